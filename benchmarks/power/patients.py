"""Patients per group for 80% power in the paper's simulation."""

import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple

from scipy.special import ndtri

from benchmarks.power.populations import papers_simulation
from benchmarks.power.report import Part, Report
from benchmarks.power.trials import AGGREGATOR, METHODS, PAPER, SITES, make_study, run_pair
from dphot.planning.simulation import Rate

_POWER = 0.8
_REQUIRED_SAVING = {AGGREGATOR: 6.5, SITES: 5}
_STEP = 1.25


class Cell(NamedTuple):
    d: int
    epsilon: float
    method: str


class Needed(NamedTuple):
    n: float
    relative_error: float


def _measure(cell: Cell, runs: int) -> Needed:
    """Interpolate between two sizes, each simulated in full, whose powers lie either side."""
    studies, pair = [make_study(cell.method, cell.d, cell.epsilon)], papers_simulation(cell.d)

    def power(n: int, count: int) -> Rate:
        return run_pair(studies, pair, (n, n), count, (cell, n, count))[0].rejected()

    guess = 1000.0
    for factor, count in ((10, 10), (3, 10), (2, 20), (1.4, 20), (1.2, 40), (1.1, 80), (1.05, 80)):
        guess *= factor if power(round(guess), count).value < _POWER else 1 / factor

    n = round(guess / _STEP**0.5)
    rates = {n: power(n, runs)}
    while len({rate.value < _POWER for rate in rates.values()}) == 1:
        n = round(n * _STEP if rates[n].value < _POWER else n / _STEP)
        rates[n] = power(n, runs)
    (low, below), (high, above) = sorted(list(rates.items())[-2:])
    share = (float(ndtri(_POWER)) - below.probit) / (above.probit - below.probit)
    error = math.hypot((1 - share) * below.error, share * above.error)
    span = math.log(high / low)
    return Needed(low * math.exp(share * span), error * span / (above.value - below.value))


def _report(results: Mapping[Cell, Needed]) -> Report:
    rows, misses = [], []
    for d, epsilon in dict.fromkeys(cell[:2] for cell in results):
        needed = {method: results[Cell(d, epsilon, method)] for method in METHODS}
        row = [str(d), str(epsilon)]
        row += [f"{n:,.0f} ± {n * error:,.0f}" for n, error in needed.values()]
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
