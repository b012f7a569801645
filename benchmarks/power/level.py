"""Type-1 error and the intervals' coverage, on data chosen to break them."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.power.populations import EFFECTS, NULLS, nhanes
from benchmarks.power.report import Part, Report, exceeds
from benchmarks.power.trials import (
    AGGREGATOR,
    PAPER,
    SITES,
    Outcomes,
    make_study,
    run_pair,
    run_trials,
)
from dphot.planning.simulation import Rate
from dphot.privacy.summary import GroupSummary, Summary

_ALPHAS = (0.05, 0.01)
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
                yield Cell(data, d, n, epsilon, _ALPHAS[(i // 4 + j + k // 2) % 2], method)


def _is_corner(cell: Cell) -> bool:
    return (cell.n, cell.epsilon) == _CORNER


def _measure(cell: Cell, runs: int) -> Outcomes:
    studies = [make_study(cell.method, cell.d, cell.epsilon, alpha=cell.alpha)]
    if cell.data != _REAL:
        return run_pair(studies, {**NULLS, **EFFECTS}[cell.data](cell.d), cell.n, runs, cell)[0]

    def split(rng: np.random.Generator) -> list[Summary]:
        rows = rng.choice(nhanes(cell.d), sum(cell.n), replace=False)
        return [Summary(*map(GroupSummary.of, np.split(rows, cell.n[:1])))]

    return run_trials(studies, split, runs, cell)[0]


def _errors(cell: Cell, outcomes: Outcomes) -> Iterator[tuple[str, float, Rate]]:
    if cell.data not in EFFECTS:
        yield from (("rejects", alpha, outcomes.rejected(alpha)) for alpha in _ALPHAS)
    yield "misses", cell.alpha, outcomes.missed


def _summarise(results: Sequence[tuple[Cell, Outcomes]]) -> list[str]:
    errors = [error for result in results for error in _errors(*result)]
    columns = [str(len(results))]
    for kind in itertools.product(("rejects", "misses"), _ALPHAS):
        rates = [rate.value for what, alpha, rate in errors if (what, alpha) == kind]
        columns.append(f"{np.mean(rates):.3f} / {max(rates):.3f}" if rates else "")
    return columns


def _report(results: Mapping[Cell, Outcomes]) -> Report:
    rows = [
        [data, *_summarise([item for item in results.items() if item[0].data == data])]
        for data in dict.fromkeys(cell.data for cell in results)
    ]
    over = [
        f"{cell.method}: {what} {rate.value:.3f} at α = {alpha} "
        f"({cell.data}, d = {cell.d}, n = {cell.n}, ε = {cell.epsilon})"
        for cell, outcomes in results.items()
        for what, alpha, rate in _errors(cell, outcomes)
        if exceeds(rate, alpha)
    ]
    runs = len(next(iter(results.values())).pvalues)
    errors = " and ".join(f"{(a * (1 - a) / runs) ** 0.5:.4f}" for a in _ALPHAS)
    header = [f"{what} at {alpha}" for what in ("rejects", "intervals miss") for alpha in _ALPHAS]
    note = f"Mean / worst cell. The standard errors of a cell at its level are {errors}."
    return Report(["data", "cells", *header], rows, over, [note])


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
