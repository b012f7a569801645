"""Coverage of the intervals of `describe`, and the width of a count alone."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.power.populations import NULLS
from benchmarks.power.report import ALPHAS, Part, Report, error_report
from benchmarks.power.trials import (
    DESCRIBE,
    ONE_DRAW,
    QuickRandomness,
    generator,
    groups_of,
    make_study,
    with_gaps,
)
from dphot.methods import describe
from dphot.methods.federation import MemoryFederation
from dphot.planning.resampling import Pools
from dphot.planning.simulation import Rate
from dphot.privacy.descriptives import Descriptives
from dphot.privacy.summary import SCALE

_SIZES = (0, 8, 60, 500, 20_000)
_EPSILONS = (0.1, 1, 5, 10**6)
_KINDS = "uniform", "perfectly correlated", "skewed", "rare binary", "piled at a bound"
_COUNT_EPSILON, _WIDEST_COUNT = 0.1, 45


class Cell(NamedTuple):
    data: str
    d: int
    epsilon: float
    alpha: float
    method: str


class Found(NamedTuple):
    """How often each group's interval of each kind missed, and the widest count's half-width."""

    missed: dict[tuple[str, int], Rate]
    widest: float


_COUNT_ALONE = Cell("uniform", 0, _COUNT_EPSILON, 0.05, DESCRIBE)


def _cells() -> Iterator[Cell]:
    yield _COUNT_ALONE
    for i, data in enumerate(_KINDS):
        for j, epsilon in enumerate(_EPSILONS):
            method = DESCRIBE + ONE_DRAW * (i % 2)
            yield Cell(data, 1 + (i + j) % 2, epsilon, ALPHAS[(i + j // 2) % 2], method)


def _measure(cell: Cell, runs: int) -> Found:
    """One study has a group of every size. Its last variable is judged."""
    study = make_study(
        cell.method, cell.d, cell.epsilon, alpha=cell.alpha, groups=groups_of(len(_SIZES))
    )
    rows = NULLS[cell.data](max(cell.d, 1)).first[:, : cell.d] / SCALE
    pools, rng = Pools(study, *[with_gaps(rows)] * len(_SIZES)), generator(cell)
    randomness, widest = QuickRandomness(rng.bytes(32)), 0.0
    missed: Counter[tuple[str, int]] = Counter()
    for _ in range(runs):
        summary = pools.draw(_SIZES, rng)
        assert isinstance(summary, Descriptives)
        groups = describe.release(study, MemoryFederation(study, {"site": summary}, randomness))
        for n, present, group in zip(_SIZES, summary.present, groups.values(), strict=True):
            judged = {"n": (group.n, float(n))}
            if cell.d:
                last, values = group.variables[f"x{cell.d - 1}"], rows[:, -1]
                judged["present"] = last.present, present[-1]
                judged["mean"] = last.mean, float(np.mean(values))
                judged["sd"] = last.sd, float(np.std(values))
            for what, (interval, truth) in judged.items():
                missed[what, n] += not interval.low <= truth <= interval.high
            widest = max(widest, (group.n.high - group.n.low) / 2)
    return Found({key: Rate(count, runs) for key, count in missed.items()}, widest)


def _report(results: Mapping[Cell, Found]) -> Report:
    errors = {
        (what, n, cell): [("misses", cell.alpha, rate)]
        for cell, found in results.items()
        for (what, n), rate in found.missed.items()
    }
    report, widest = error_report(errors, lambda key: key[0]), results[_COUNT_ALONE].widest
    width = f"A count alone at ε = {_COUNT_EPSILON} has a 95% interval of at most ±{widest:g}."
    return replace(
        report,
        remarks=[*report.remarks, width],
        misses=[*report.misses, *[width] * (widest > _WIDEST_COUNT)],
    )


_CELLS = list(_cells())
DESCRIPTIONS = Part("Coverage of describe", _CELLS, [_COUNT_ALONE, _CELLS[15]], _measure, _report)
