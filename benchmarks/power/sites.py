"""Sites that differ in their patients and in their mix of the groups."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from benchmarks.power.populations import Pair, uniform
from benchmarks.power.report import Part, Report, exceeds, shown
from benchmarks.power.trials import SITES, Outcomes, make_study, run_trials
from dphot.privacy.summary import Summary

# Each site's mean in every variable, and its patients in the two groups. The last has one group.
_SITES = ((0.4, (40, 10)), (0.0, (25, 25)), (-0.4, (8, 60)), (0.3, (30, 0)))
_DESIGNS = ("pooled", "within-site")


class Cell(NamedTuple):
    """`times` multiplies every count. `effect` is the true difference at every site."""

    d: int
    times: int
    epsilon: float
    effect: float = 0


def _measure(cell: Cell, runs: int) -> list[Outcomes]:
    rows = uniform(cell.d) / 2
    sites = [
        (Pair.of(rows + mean + cell.effect, rows + mean), (n[0] * cell.times, n[1] * cell.times))
        for mean, n in _SITES
    ]
    studies = [make_study(SITES, cell.d, cell.epsilon, design=design) for design in _DESIGNS]

    def draw(rng: np.random.Generator) -> list[Summary]:
        return [pair.draw(n, rng) for pair, n in sites]

    return run_trials(studies, draw, runs, cell, cell.effect)


def _report(results: Mapping[Cell, list[Outcomes]]) -> Report:
    rows, misses = [], []
    for cell, (pooled, within) in results.items():
        patients = sum(sum(n) for _, n in _SITES) * cell.times
        rates = pooled.rejected(), within.rejected(), within.rejected(0.01), within.missed
        rows.append([f"{x:,}" for x in (cell.d, patients, *cell[2:])] + list(map(shown, rates)))
        if exceeds(within.missed, 0.05):
            misses.append(f"within-site's intervals miss too often at {cell}")
        if not cell.effect and any(exceeds(within.rejected(a), a) for a in (0.05, 0.01)):
            misses.append(f"within-site does not hold its level at {cell}")
        if pooled.rejected().value < 0.5:
            misses.append(f"the sites' effects do not mislead the pooled design at {cell}")
    header = ["d", "patients", "ε", "effect", "pooled rejects", "within-site rejects"]
    return Report([*header, "at α = 0.01", "its intervals miss"], rows, misses)


_CELLS = [Cell(1, 1, 5), Cell(3, 10, 1), Cell(10, 10, 0.5), Cell(3, 100, 5), Cell(3, 10, 1, 0.1)]
SITE_EFFECTS = Part("Strong site effects", _CELLS, _CELLS[1:2], _measure, _report)
