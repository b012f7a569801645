"""Level and coverage of three to ten groups: hostile data, unequal groups, and empty ones."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from benchmarks.power.populations import EFFECTS, NULLS, UNEQUAL
from benchmarks.power.report import ALPHAS, Part, Report, error_report, errors_of
from benchmarks.power.trials import (
    KEEP,
    PRIVATE,
    RANKS,
    Outcomes,
    QuickFederation,
    groups_of,
    make_study,
    run_trials,
    with_gaps,
)
from dphot.planning.resampling import Pools
from dphot.privacy.summary import SCALE

_SIZES = {
    "small and unequal": (30, 100, 300),
    # The comparisons then move almost as one.
    "small last group": (300, 300, 300, 300, 30),
    "ten groups": (20, 40, 60, 80, 100, 100, 150, 200, 300, 100),
    "large": (10**4, 3 * 10**4, 10**5),
    "an empty group": (200, 0, 1000, 500),
    "an empty last group": (100, 300, 0),
}
_EPSILONS = (0.5, 5, 10**6)


class Cell(NamedTuple):
    data: str
    sizes: str
    d: int
    epsilon: float
    alpha: float
    method: str


def _cells() -> Iterator[Cell]:
    """Each kind of data meets every set of sizes, with the method, d, ε and α in rotation."""
    for i, data in enumerate([*NULLS, *EFFECTS]):
        for j, (sizes, n) in enumerate(_SIZES.items()):
            d = (1, 3, 6)[(i + j // 2) % 3] if len(n) < 5 else (1, 2)[i // 2 % 2]
            method = (PRIVATE, RANKS, PRIVATE, KEEP if d > 1 else RANKS)[(i + j) % 4]
            epsilon = _EPSILONS[(i // 3 + i + j) % 3]
            yield Cell(data, sizes, d, epsilon, ALPHAS[(i // 2 + j) % 2], method)


def _measure(cell: Cell, runs: int) -> Outcomes:
    """The last group and every other one are of the pair's second kind."""
    n, pair = _SIZES[cell.sizes], {**NULLS, **EFFECTS}[cell.data](cell.d)
    study = make_study(
        cell.method, cell.d, cell.epsilon, alpha=cell.alpha, groups=groups_of(len(n))
    )
    of_first = [k % 2 == 0 for k in range(len(n) - 1)]
    rows = [(pair.first if first else pair.second) / SCALE for first in [*of_first, False]]
    pools = Pools(study, *(map(with_gaps, rows) if study.keeps_incomplete else rows))
    truth = np.outer(of_first, pair.theta if study.ranks_rows else pair.difference).ravel()
    return run_trials(
        [study], lambda rng: [pools.draw(n, rng)], runs, cell, truth, QuickFederation
    )[0]


def _is_null(cell: Cell) -> bool:
    return cell.data not in EFFECTS and (cell.method == PRIVATE or cell.data not in UNEQUAL)


def _report(results: Mapping[Cell, Outcomes]) -> Report:
    errors = {
        cell: errors_of(outcomes, cell.alpha, null=_is_null(cell))
        for cell, outcomes in results.items()
    }
    return error_report(errors, lambda cell: f"{cell.sizes}: {cell.method.split(',')[0]}")


_CELLS = list(_cells())
GROUPS = Part("Level and coverage of many groups", _CELLS, _CELLS[24:26], _measure, _report)
