"""Running every cell. Each task draws from its own seed, whichever worker takes it."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np
from scipy.special import chdtri

from aggregator.reproduce import designs, printed
from aggregator.reproduce.designs import Cell
from dphot.noise.source import seeded_source
from dphot.progress import Report
from dphot.simulation import Rate, simulate
from dphot.summary import Floats, Summary
from dphot.workers import Map

_Done = TypeVar("_Done")

# The worked example is cheap, and its quantile plot needs the tail.
_EXAMPLE_RUNS_PER_RUN = 10
_FIRST_LOOK = 40
# A power that its first runs put outside this range is on a flat part of its curve.
_RISING = (0.15, 0.99)


@dataclass(frozen=True)
class Settings:
    """`runs` stand behind a table's cell, and `curve_runs` behind a rising point of a curve."""

    runs: int
    curve_runs: int
    points_per_decade: int
    seed: int


FULL = Settings(runs=printed.RUNS, curve_runs=400, points_per_decade=4, seed=0)
QUICK = Settings(runs=20, curve_runs=10, points_per_decade=2, seed=0)


@dataclass(frozen=True, eq=False)
class Findings:
    """Rejections by cell and rule, and the worked example's statistics by ε."""

    settings: Settings
    rates: dict[tuple[Cell, str], Rate]
    example: dict[float, Floats]

    def curve(self, design: str, method: str, d: int, epsilon: float) -> dict[float, Rate]:
        """Power by group size."""
        return {
            n: self.rates[Cell(design, method, 1, d, epsilon, n), "bootstrap"]
            for n in curve_sizes(d, self.settings)
        }


def settings_of(design: str) -> Iterator[tuple[int, float]]:
    return itertools.product(printed.DIMENSIONS[design], printed.EPSILONS[design])


def curve_sizes(d: int, settings: Settings) -> list[int]:
    """Up to the paper's 10⁵, from below its 10² where `contrast` already has power."""
    steps = settings.points_per_decade
    sizes = (int(float(f"{10 ** (k / steps):.2g}")) for k in range(steps, 5 * steps + 1))
    return [n for n in sizes if n >= 3 * d]


def chi_squared_threshold(d: int) -> float:
    return float(chdtri(d, float(printed.ALPHA)))


def _run_cells(cells: Sequence[Cell], seed: Sequence[int]) -> list[tuple[bool, bool]]:
    """One run of every cell: whether the bootstrap and the asymptotic rule reject its release."""
    rng = np.random.default_rng(seed)
    source = seeded_source(rng)
    sizes, most = {cell.n for cell in cells}, max(cell.d for cell in cells)
    first, second = (designs.draw_moments(sizes, most, rng) for _ in range(2))
    decisions = []
    for cell in cells:
        study = designs.study_for(cell.method, cell.d, cell.epsilon)
        test = simulate(study, designs.summary_for(cell, first[cell.n], second[cell.n]), source)
        decisions.append((test.reject, test.statistic > chi_squared_threshold(cell.d)))
    return decisions


def run_example(seed: Sequence[int]) -> list[list[float]]:
    """Some runs of the worked example: the statistic of each, at each ε."""
    rng = np.random.default_rng(seed)
    source = seeded_source(rng)
    studies = [designs.study_for("paper", 1, epsilon) for epsilon in printed.EXAMPLE]
    summaries = (
        Summary.of(
            designs.draw_example(rng), designs.draw_example(rng), studies[0].variables.values()
        )
        for _ in range(_EXAMPLE_RUNS_PER_RUN)
    )
    return [[simulate(study, data, source).statistic for study in studies] for data in summaries]


def run_all(settings: Settings, spread: Map, report: Report) -> Findings:
    rates: dict[tuple[Cell, str], Rate] = defaultdict(Rate)

    def stage(
        number: int, name: str, task: Callable[[Sequence[int]], _Done], runs: int
    ) -> Iterator[_Done]:
        label = f"{number}/4 {name}"
        report(label, 0)
        seeds = [(settings.seed, number, run) for run in range(runs)]
        for done, outcome in enumerate(spread(task, seeds), 1):
            report(label, done / runs)
            yield outcome

    def count(number: int, name: str, cells: list[Cell], runs: int) -> None:
        for decisions in stage(number, name, partial(_run_cells, cells), runs if cells else 0):
            for cell, (bootstrap, asymptotic) in zip(cells, decisions, strict=True):
                rates[cell, "bootstrap"] += Rate(int(bootstrap), 1)
                if not cell.a:
                    rates[cell, "asymptotic"] += Rate(int(asymptotic), 1)

    example = np.concatenate(list(stage(1, "The worked example", run_example, settings.runs)))
    grid = [(design, *pair) for design in printed.DIMENSIONS for pair in settings_of(design)]
    nulls = [
        Cell(design, "paper", 0, d, epsilon, n)
        for design, d, epsilon in grid
        for n in printed.SIZES
    ]
    count(2, "The type-1-error tables", nulls, settings.runs)

    points = [
        Cell(design, method, 1, d, epsilon, n)
        for design, d, epsilon in grid
        for method in designs.METHODS
        for n in curve_sizes(d, settings)
    ]
    first_look = min(_FIRST_LOOK, settings.curve_runs)
    count(3, "The power curves", points, first_look)
    rising = [cell for cell in points if _RISING[0] < rates[cell, "bootstrap"].value < _RISING[1]]
    count(4, "The curves' rising parts", rising, settings.curve_runs - first_look)
    return Findings(settings, dict(rates), dict(zip(printed.EXAMPLE, example.T, strict=True)))
