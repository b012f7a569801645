"""Type-1 error and the intervals' coverage, on data chosen to break them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.power.populations import EFFECTS, NULLS, UNEQUAL, nhanes
from benchmarks.power.report import ALPHAS, Part, Report, error_report, errors_of
from benchmarks.power.trials import (
    AGGREGATOR,
    ONE_DRAW,
    PAPER,
    PRIVATE,
    RANKS,
    SITES,
    Outcomes,
    make_study,
    run_pair,
    run_trials,
)
from dphot.privacy.site_summary import SiteSummary, summarise_rows
from dphot.privacy.summary import SCALE

_EPSILONS = (0.1, 0.5, 1, 5)
_SIZES = ((30, 30), (100, 1000), (1000, 1000), (10**4, 10**5), (10**5, 10**5))
_REAL_SIZES = ((30, 30), (100, 1000), (400, 4000), (2000, 2000))
_REAL = "NHANES, split at random"
# Sampling error is at its least normal here, and has the least noise to hide under.
_CORNER = (30, 300), 5


class Cell(NamedTuple):
    """`alpha` is that of the intervals. One p-value serves the test at both levels."""

    data: str
    d: int
    n: tuple[int, int]
    epsilon: float
    alpha: float
    method: str


def _cells() -> Iterator[Cell]:
    """Every kind of data at every d and size, with ε, α and the place of the noise in rotation."""
    for i, data in enumerate([*NULLS, _REAL, *EFFECTS]):
        sizes, dimensions = (_REAL_SIZES, (1, 3, 8)) if data == _REAL else (_SIZES, (1, 3, 10, 30))
        for j, d in enumerate(dimensions):
            if d == 1 and data == "negatively correlated":
                continue
            rotated = [(n, _EPSILONS[(i + j + k) % 4]) for k, n in enumerate(sizes)]
            for k, (n, epsilon) in enumerate([*rotated, _CORNER]):
                method = (AGGREGATOR, SITES)[(i // 2 + j // 2 + k) % 2]
                yield Cell(data, d, n, epsilon, ALPHAS[(i // 4 + j + k // 2) % 2], method)


def _is_corner(cell: Cell) -> bool:
    return (cell.n, cell.epsilon) == _CORNER


def _measure(cell: Cell, runs: int) -> Outcomes:
    studies = [make_study(cell.method, cell.d, cell.epsilon, alpha=cell.alpha)]
    if cell.data != _REAL:
        return run_pair(studies, {**NULLS, **EFFECTS}[cell.data](cell.d), cell.n, runs, cell)[0]

    def split(rng: np.random.Generator) -> list[SiteSummary]:
        rows = rng.choice(nhanes(cell.d), sum(cell.n), replace=False) / SCALE
        return [summarise_rows(studies[0], [(rows[: cell.n[0]], rows[cell.n[0] :])])]

    return run_trials(studies, split, runs, cell)[0]


def _is_null(cell: Cell) -> bool:
    # Groups of unequal spread are no null for ranks, which tests for equal distributions.
    return cell.data not in EFFECTS and not (cell.method.startswith(RANKS) and cell.data in UNEQUAL)


def _report(results: Mapping[Cell, Outcomes]) -> Report:
    errors = {
        cell: errors_of(outcomes, cell.alpha, null=_is_null(cell))
        for cell, outcomes in results.items()
    }
    return error_report(errors, lambda cell: cell.data)


def _report_without_judging(results: Mapping[Cell, Outcomes]) -> Report:
    """`paper` is the published method, so its excesses are listed and fail nothing."""
    report = _report(results)
    return replace(report, misses=[], remarks=[*report.remarks, *report.misses])


_CELLS = list(_cells())
LEVEL = Part(
    "Level and coverage of contrast",
    _CELLS,
    [cell for cell in _CELLS if _is_corner(cell) and cell.d == 3],
    _measure,
    _report,
)


def _with_private_counts(method: str) -> Part:
    """The same grid, in which noise at the aggregator becomes one draw at the sites."""
    cells = [
        cell._replace(method=method + (ONE_DRAW if cell.method == AGGREGATOR else ""))
        for cell in _CELLS
    ]
    quick = [cell for cell in cells if _is_corner(cell) and cell.d == 3]
    return Part(f"Level and coverage of {method}", cells, quick, _measure, _report)


RANKS_LEVEL, PRIVATE_LEVEL = map(_with_private_counts, (RANKS, PRIVATE))

# The paper's covariance is slow to draw for many variables, so it gets only the grid's edges.
_PAPERS_CELLS = [
    cell._replace(method=PAPER)
    for cell in _CELLS
    if cell.d == 1 or _is_corner(cell) or (cell.d == 10 and cell.n == _SIZES[-1])
]
PAPERS_LEVEL = Part(
    "Level and coverage of paper",
    _PAPERS_CELLS,
    [cell for cell in _PAPERS_CELLS if _is_corner(cell) and cell.d == 1][::3],
    _measure,
    _report_without_judging,
)
