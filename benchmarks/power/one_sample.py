"""Level and coverage of one sample and of pairs, on the hostile kinds of data."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from benchmarks.power.populations import EFFECTS, NULLS, UNEQUAL
from benchmarks.power.report import ALPHAS, Part, Report, error_report, errors_of
from benchmarks.power.trials import (
    KEEP,
    PAPER,
    PRIVATE,
    RANKS,
    SITES,
    Outcomes,
    make_study,
    run_trials,
    with_gaps,
)
from dphot.numeric import Floats
from dphot.planning.resampling import Pools
from dphot.privacy.summary import SCALE

# Sizes and ε. The first two have the least normal sampling error, and the least noise to hide it.
_SETTINGS = ((30, 5), (200, 10**6), (300, 1), (5000, 5))
_KINDS = [*(kind for kind in NULLS if kind not in UNEQUAL), *EFFECTS]


class Cell(NamedTuple):
    data: str
    d: int
    n: int
    epsilon: float
    alpha: float
    method: str


def _cells() -> Iterator[Cell]:
    """Every kind of data, size and method, with d and α in rotation."""
    for i, data in enumerate(_KINDS):
        for j, (n, epsilon) in enumerate(_SETTINGS):
            for k, method in enumerate((PAPER, SITES, PRIVATE, RANKS)):
                # `paper` is slow to draw for many variables.
                d = ((1, 2, 3) if method == PAPER else (1, 3, 10))[(i + j + k) % 3]
                kept = method == RANKS and d > 1 and (i + j) % 2
                alpha = ALPHAS[(i + j + k // 2) % 2]
                yield Cell(data, d, n, epsilon, alpha, KEEP if kept else method)


def _population(cell: Cell) -> tuple[Floats, Floats]:
    """The rows and the references.

    An effect is tested against the other group's mean. Signs are taken of the change between two
    patients' values, which is what leaves skewed and rare values a null.
    """
    pair = {**NULLS, **EFFECTS}[cell.data](cell.d)
    rows = pair.first / SCALE
    if not cell.method.startswith(RANKS):
        return rows, np.rint(pair.second.mean(axis=0)) / SCALE
    change = (rows - np.random.default_rng(0).permutation(pair.second) / SCALE) / 2
    return change if cell.data in EFFECTS else np.concatenate([change, -change]), np.zeros(cell.d)


def _measure(cell: Cell, runs: int) -> Outcomes:
    rows, references = _population(cell)
    variables = {f"x{j}": {"min": -1, "max": 1, "reference": r} for j, r in enumerate(references)}
    study = make_study(
        cell.method, cell.d, cell.epsilon, alpha=cell.alpha, groups=None, variables=variables
    )
    truth = (np.sign(rows) if study.uses_signs else rows - references).mean(axis=0)
    pools = Pools(study, with_gaps(rows) if study.keeps_incomplete else rows)
    return run_trials([study], lambda rng: [pools.draw((cell.n,), rng)], runs, cell, truth)[0]


def _report(results: Mapping[Cell, Outcomes]) -> Report:
    errors = {
        cell: errors_of(outcomes, cell.alpha, null=cell.data not in EFFECTS)
        for cell, outcomes in results.items()
    }
    return error_report(errors, lambda cell: RANKS if cell.method == KEEP else cell.method)


_CELLS = list(_cells())
ONE_SAMPLE = Part("Level and coverage of one sample", _CELLS, _CELLS[64:68], _measure, _report)
