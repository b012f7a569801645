"""Patients in all for 80% power on real cohorts, resampled and dealt to three sites."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.power import mmd
from benchmarks.power.real_data import COHORTS, Cohort
from benchmarks.power.report import Part, Report
from benchmarks.power.search import Needed, patients_needed
from benchmarks.power.trials import (
    BOOTSTRAP,
    PAPER,
    PRIVATE,
    RANKS,
    SITES,
    WITHIN,
    generator,
    make_study,
    run_trials,
)
from dphot.errors import InputError
from dphot.planning.resampling import Pools
from dphot.planning.simulation import Rate
from dphot.privacy.site_summary import SiteSummary

_EPSILON, _ALPHA, _SITE_COUNT = 1, 0.05, 3
_MMD = "dpMMD"
_METHODS = PAPER, SITES, WITHIN, PRIVATE, RANKS, _MMD
_LEAST_SAVING, _MOST_COST = 1.6, 1.25

Power = Callable[[int, int], Rate]


class Cell(NamedTuple):
    cohort: str
    method: str


def power_of(method: str, cohort: Cohort, label: object) -> Power:
    """Each patient's group and site are drawn too, so the groups' sizes vary as they would."""
    first, second = cohort.groups()
    study = make_study(method, first.shape[1], _EPSILON)
    pools, mix = Pools(study, first, second), len(first) / (len(first) + len(second))
    chances = np.tile([mix, 1 - mix], _SITE_COUNT) / _SITE_COUNT

    def power(n: int, runs: int) -> Rate:
        def draw(rng: np.random.Generator) -> list[SiteSummary]:
            return [
                pools.draw((x, y), rng)
                for x, y in rng.multinomial(n, chances).reshape(-1, 2).tolist()
            ]

        try:
            return run_trials([study], draw, runs, (label, n, runs))[0].rejected()
        except InputError:  # so few patients that a group is empty
            return Rate(0, runs)

    return power


def _power_of_mmd(cohort: Cohort, bandwidth: float, label: object) -> Power:
    first, second = cohort.groups()
    features = mmd.features(np.clip(np.concatenate([first, second]), -1, 1), bandwidth)

    def power(n: int, runs: int) -> Rate:
        rng, hits = generator((label, bandwidth, n, runs)), 0
        for _ in range(runs):
            rows = rng.integers(len(features), size=n)
            x, y = features[rows[rows < len(first)]], features[rows[rows >= len(first)]]
            hits += mmd.pvalue(x, y, _EPSILON, BOOTSTRAP, rng) <= _ALPHA
        return Rate(hits, runs)

    return power


def _measure(cell: Cell, runs: int) -> Needed:
    cohort = COHORTS[cell.cohort]
    if cell.method != _MMD:
        return patients_needed(power_of(cell.method, cohort, cell), runs)
    return min(patients_needed(_power_of_mmd(cohort, b, cell), runs) for b in mmd.BANDWIDTHS)


def _mean_ratio(pairs: Sequence[tuple[Needed, Needed]]) -> tuple[float, str]:
    """The geometric mean, and how it is shown."""
    ratio = math.prod(top.n / bottom.n for top, bottom in pairs) ** (1 / len(pairs))
    error = math.hypot(*(each.relative_error for pair in pairs for each in pair)) / len(pairs)
    return ratio, f"{ratio:.2f} ± {ratio * error:.2f}"


def _report(results: Mapping[Cell, Needed]) -> Report:
    cohorts = list(dict.fromkeys(cell.cohort for cell in results))
    methods = list(dict.fromkeys(cell.method for cell in results))
    rows = [[name, *(str(results[Cell(name, method)]) for method in methods)] for name in cohorts]

    def ratio(top: str, bottom: str) -> tuple[float, str]:
        return _mean_ratio([(results[Cell(c, top)], results[Cell(c, bottom)]) for c in cohorts])

    compared = (SITES, RANKS), (PRIVATE, WITHIN), (PAPER, RANKS), (RANKS, _MMD)
    remarks = [f"{a} over {b}: {ratio(a, b)[1]}" for a, b in compared if {a, b} <= set(methods)]
    misses = [
        f"ranks needs more patients than contrast on {name}"
        for name in cohorts
        if results[Cell(name, RANKS)].n > results[Cell(name, SITES)].n
    ]
    if len(cohorts) < len(COHORTS):
        remarks.append("The means are judged only on all five cohorts. Set DPHOT_TEST_DATA.")
    else:
        if ratio(SITES, RANKS)[0] < _LEAST_SAVING:
            misses.append(f"ranks saves under {_LEAST_SAVING} times over contrast")
        if ratio(PRIVATE, WITHIN)[0] > _MOST_COST:
            misses.append(f"private counts cost contrast over {_MOST_COST} times the patients")
    return Report(["cohort", *methods], rows, misses, remarks)


_AVAILABLE = [name for name, cohort in COHORTS.items() if cohort.available]
REAL_COHORTS = Part(
    "Patients in all for 80% power on real cohorts at ε = 1",
    [Cell(name, method) for name in _AVAILABLE for method in _METHODS],
    [Cell(_AVAILABLE[0], method) for method in (SITES, RANKS)],
    _measure,
    _report,
)
