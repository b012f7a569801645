"""Running every cell. Each task draws from its own seed, whichever worker takes it."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np
from scipy.special import chdtri

from aggregator.reproduce import designs, printed
from aggregator.reproduce.designs import Cell
from dphot.console.progress import Report
from dphot.numeric import Floats
from dphot.planning.simulation import Rate, simulate
from dphot.planning.workers import Map
from dphot.privacy.noise.randomness import seeded_randomness
from dphot.privacy.summary import Summary

_Done = TypeVar("_Done")

# The worked example is cheap, and its quantile plot needs the tail.
_EXAMPLE_RUNS_PER_RUN = 10
_FIRST_LOOK = 40
# From below the paper's 10², where `contrast` already has power.
_COARSE_SIZES = (10, 32, 100, 320, 1000, 3200, 10_000, 32_000, 100_000)
# A curve is flat outside this range of power, and wherever it moves less than the range's start.
_RISING = (0.15, 0.99)


@dataclass(frozen=True)
class Settings:
    """`runs` stand behind a table's cell, and `curve_runs` behind a rising point of a curve."""

    runs: int
    curve_runs: int
    seed: int


FULL = Settings(runs=printed.RUNS, curve_runs=250, seed=0)
QUICK = Settings(runs=20, curve_runs=10, seed=0)


@dataclass(frozen=True, eq=False)
class Findings:
    """Rejections by cell and rule, and the worked example's statistics by ε."""

    settings: Settings
    rates: dict[tuple[Cell, str], Rate]
    example: dict[float, Floats]

    def curve(self, design: str, method: str, d: int, epsilon: float) -> dict[float, Rate]:
        """Power by group size."""
        wanted = Cell(design, method, 1, d, epsilon, 0)
        points = {c.n: rate for (c, _), rate in self.rates.items() if replace(c, n=0) == wanted}
        return {n: points[n] for n in sorted(points)}


def settings_of(design: str) -> Iterator[tuple[int, float]]:
    return itertools.product(printed.DIMENSIONS[design], printed.EPSILONS[design])


def chi_squared_threshold(d: int) -> float:
    return float(chdtri(d, float(printed.ALPHA)))


def _run_cells(cells: Sequence[Cell], seed: Sequence[int]) -> list[tuple[bool, bool]]:
    """One run of every cell: whether the bootstrap and the asymptotic rule reject its release."""
    rng = np.random.default_rng(seed)
    source = seeded_randomness(rng)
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
    source = seeded_randomness(rng)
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
        label = f"{number}/5 {name}"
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

    curves = [
        [Cell(design, method, 1, d, epsilon, n) for n in _COARSE_SIZES if n >= 3 * d]
        for design, d, epsilon in grid
        for method in designs.METHODS
    ]
    points = [cell for curve in curves for cell in curve]
    first_look = min(_FIRST_LOOK, settings.curve_runs)
    count(3, "The power curves", points, first_look)
    power = {cell: rates[cell, "bootstrap"].value for cell in points}
    rising = [cell for cell in points if _RISING[0] < power[cell] < _RISING[1]]
    between = [
        replace(left, n=int(float(f"{math.sqrt(left.n * right.n):.2g}")))
        for curve in curves
        for left, right in itertools.pairwise(curve)
        if abs(power[right] - power[left]) > _RISING[0]
    ]
    count(4, "More runs where a curve rises", rising, settings.curve_runs - first_look)
    count(5, "More points where a curve rises", between, settings.curve_runs)
    return Findings(settings, dict(rates), dict(zip(printed.EXAMPLE, example.T, strict=True)))
