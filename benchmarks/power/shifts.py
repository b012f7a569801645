"""Power against small shifts: beside `paper` where that is strongest, and as groups grow."""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from benchmarks.power.populations import Pair, correlated, uniform
from benchmarks.power.report import Part, Report, falls_short, shown
from benchmarks.power.trials import AGGREGATOR, PAPER, SITES, make_study, run_pair
from dphot.numeric import Floats
from dphot.planning.simulation import Rate

_EVERY, _ONE = "every variable", "one variable"
_LOW, _SHARED = "correlated, low variance", "correlated, high variance"


class Cell(NamedTuple):
    shift: str
    d: int
    n: tuple[int, int]
    epsilon: float


def _shifted(cell: Cell, noise_variance: float) -> Pair:
    """A shift that an ideal test would find a little over half of the time, under this noise."""
    d = cell.d
    rows = correlated(d) if cell.shift in (_LOW, _SHARED) else 0.8 * uniform(d)
    signs = (-1.0) ** np.arange(d)
    directions: dict[str, Floats] = {_ONE: np.eye(d)[0], _LOW: signs - signs.mean()}
    direction = directions.get(cell.shift, np.ones(d))
    covariance = np.cov(rows.T) * (1 / cell.n[0] + 1 / cell.n[1]) + noise_variance * np.eye(d)
    distance = direction @ np.linalg.solve(covariance, direction)
    shift = direction * np.sqrt((2 + 3 * np.sqrt(d)) / distance)
    return Pair.of(rows + shift / 2, rows - shift / 2)


def _compare(cell: Cell, runs: int) -> list[Rate]:
    papers_noise = sum(2 * (8 * cell.d / (cell.epsilon * n)) ** 2 for n in cell.n)
    studies = [make_study(method, cell.d, cell.epsilon) for method in (PAPER, SITES)]
    outcomes = run_pair(studies, _shifted(cell, papers_noise), cell.n, runs, cell)
    return [outcome.rejected() for outcome in outcomes]


def _report_comparison(results: Mapping[Cell, list[Rate]]) -> Report:
    rows = [
        [cell.shift, str(cell.d), "{:,} and {:,}".format(*cell.n), str(cell.epsilon)]
        + [shown(rate) for rate in rates]
        for cell, rates in results.items()
    ]
    misses = [
        f"contrast is weaker than paper at {cell}"
        for cell, (paper, contrast) in results.items()
        if falls_short(contrast, paper)
    ]
    return Report(["shift", "d", "groups", "ε", PAPER, SITES], rows, misses)


_MOST = 10**5, 10**5
_COMPARED = [
    Cell(_EVERY, 1, (100, 100), 5),
    Cell(_EVERY, 1, (100, 1000), 5),
    Cell(_EVERY, 1, _MOST, 0.1),
    Cell(_EVERY, 1, _MOST, 5),
    Cell(_EVERY, 3, _MOST, 5),
    Cell(_EVERY, 10, _MOST, 1),
    Cell(_EVERY, 10, _MOST, 5),
    Cell(_EVERY, 30, _MOST, 5),
    Cell(_ONE, 3, (300, 3000), 5),
    Cell(_ONE, 10, (3000, 3000), 1),
    Cell(_ONE, 10, _MOST, 5),
    Cell(_LOW, 3, _MOST, 5),
    Cell(_LOW, 10, (500, 500), 5),
    Cell(_LOW, 10, _MOST, 5),
    Cell(_LOW, 30, (700, 700), 5),
    Cell(_SHARED, 3, _MOST, 5),
    Cell(_SHARED, 10, (3000, 3000), 5),
    Cell(_SHARED, 30, (5000, 5000), 5),
]
COMPARISON = Part(
    "Power where the paper's test has about even odds",
    _COMPARED,
    [cell for cell in _COMPARED if cell.d <= 3 and cell.n == _MOST and cell.epsilon == 5],
    _compare,
    _report_comparison,
)


def _grow(cell: Cell, runs: int) -> list[Rate]:
    studies = [make_study(method, cell.d, cell.epsilon) for method in (AGGREGATOR, SITES)]
    outcomes = run_pair(studies, _shifted(cell, noise_variance=0), cell.n, runs, cell)
    return [outcome.rejected() for outcome in outcomes]


def _report_growth(results: Mapping[Cell, list[Rate]]) -> Report:
    rows = [[f"{cell.n[0]:,}", *map(shown, rates)] for cell, rates in results.items()]
    misses = [
        f"power falls between groups of {small.n[0]:,} and {large.n[0]:,}"
        for small, large in itertools.pairwise(results)
        if any(map(falls_short, results[large], results[small]))
    ]
    return Report(["patients per group", AGGREGATOR, SITES], rows, misses)


_GROWING = [Cell(_EVERY, 10, (n, n), 1) for n in (300, 1000, 3000, 10**4, 3 * 10**4, 10**5)]
GROWTH = Part(
    "Power at d = 10 and ε = 1 against a shift that shrinks as 1/√n",
    _GROWING,
    _GROWING[1:3],
    _grow,
    _report_growth,
)
