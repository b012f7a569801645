"""Patients per group for 80% power in the paper's simulation."""

import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple

from benchmarks.power.populations import papers_simulation
from benchmarks.power.report import Part, Report
from benchmarks.power.search import Needed, patients_needed
from benchmarks.power.trials import AGGREGATOR, METHODS, PAPER, SITES, make_study, run_pair
from dphot.planning.simulation import Rate

_REQUIRED_SAVING = {AGGREGATOR: 6.5, SITES: 5}


class Cell(NamedTuple):
    d: int
    epsilon: float
    method: str


def _measure(cell: Cell, runs: int) -> Needed:
    studies, pair = [make_study(cell.method, cell.d, cell.epsilon)], papers_simulation(cell.d)

    def power(n: int, count: int) -> Rate:
        return run_pair(studies, pair, (n, n), count, (cell, n, count))[0].rejected()

    return patients_needed(power, runs)


def _report(results: Mapping[Cell, Needed]) -> Report:
    rows, misses = [], []
    for d, epsilon in dict.fromkeys(cell[:2] for cell in results):
        needed = {method: results[Cell(d, epsilon, method)] for method in METHODS}
        row = [str(d), str(epsilon)]
        row += map(str, needed.values())
        for method, required in _REQUIRED_SAVING.items():
            saving = needed[PAPER].n / needed[method].n
            error = math.hypot(needed[PAPER].relative_error, needed[method].relative_error)
            row.append(f"{saving:.1f} ± {saving * error:.1f}")
            if saving < (required if d >= 10 and epsilon <= 1 else 1 - 3 * error):
                misses.append(f"{method} saves only {saving:.1f} times at d = {d}, ε = {epsilon}")
        rows.append(row)
    return Report(["d", "ε", *METHODS, "saving, aggregator", "saving, sites"], rows, misses)


PATIENTS = Part(
    "Patients per group for 80% power",
    [Cell(*cell) for cell in itertools.product((1, 10, 30), (0.1, 0.5, 1, 5), METHODS)],
    [Cell(10, 0.5, method) for method in METHODS],
    _measure,
    _report,
)
