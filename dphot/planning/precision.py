"""The plan of a description, which has no power: how wide its intervals will be."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from dphot.console.progress import Report
from dphot.errors import InputError
from dphot.methods import describe
from dphot.methods.federation import MemoryFederation
from dphot.numeric import Floats
from dphot.planning.arguments import per_level, require
from dphot.planning.assumptions import by_level, on_pilot_rows
from dphot.planning.described import NOISY, Described, checked_sizes, doubts, named, other_patients
from dphot.planning.guessed_rows import POOL_ROWS, quantiles, with_steps
from dphot.planning.guesses import checked_spreads, refuse_absent
from dphot.planning.inputs import read_sizes
from dphot.planning.outcome import GroupForecast, VariableForecast
from dphot.planning.pilot import read_pilot
from dphot.planning.plan import Plan
from dphot.planning.population import bounds_of
from dphot.planning.resampling import Pools
from dphot.planning.steps import chances, proportions
from dphot.privacy.noise.randomness import seeded_randomness
from dphot.results.numbers import listed
from dphot.results.outcome import Interval
from dphot.study.definition import Study

_OFTEN_LOST = 0.1
_MUCH_CLIPPED = 0.05
_MOST_NAMED = 4
# Its multiples, less their whole parts, are spread evenly over any run of rows.
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class Cohort:
    """Each level's size, the rows that its patients are drawn from, and those rows' chances."""

    n: tuple[int, ...]
    rows: list[Floats]
    chances: list[Floats]
    notes: tuple[str, ...]
    pilot_rows: tuple[int, ...] | None = None


def read_cohort(
    study: Study,
    mean: object,
    sd: object,
    bounded: bool,
    patients: Any,
    ratio: object,
    pilot: object,
    described: Described | None,
) -> Cohort:
    if patients is None and not described:
        raise InputError('Give the number of patients. A plan for method = "describe" needs it.')
    if pilot is not None:
        if not study.d:
            raise InputError("A count alone needs only the number of patients. Leave out pilot.")
        table = read_pilot(study, pilot)
        n, _ = read_sizes(study, patients, ratio, table.n)
        even = [np.full(size, 1 / size) for size in table.n]
        return Cohort(n, table.groups, even, tuple(on_pilot_rows(study, table)), table.n)

    means, sds = (per_level(*given, study, study.levels) for given in ((mean, "mean"), (sd, "sd")))
    shares, usual = np.ones_like(means), None
    notes = ["No value is taken to be missing. A variable that fewer patients have is less sure."]
    if described:
        if patients is None or (ratio is None and np.ndim(np.array(patients, object)) == 0):
            usual = checked_sizes(study, described.n.value)
        if patients is None and usual:
            patients = usual if ratio is None else usual[0]
        means, sds, notes = _take(study, described, means, sds, usual)
        known = np.maximum(described.present.value, 1) / np.maximum(described.n.value, 1)[:, None]
        shares = np.fmin(known, 1)
    else:
        refuse_absent(mean=(mean, study.d), sd=(sd, ~proportions(study)))
    n, _ = read_sizes(study, patients, ratio, usual)
    pools = [
        _guessed(study, *level, bounded)
        for level in zip(study.levels, means, sds, shares, strict=True)
    ]
    return Cohort(
        n,
        [rows for rows, _ in pools],
        [each for _, each in pools],
        tuple(notes if study.d or described else ()),
    )


def _take(
    study: Study, described: Described, means: Floats, sds: Floats, sizes: tuple[int, ...] | None
) -> tuple[Floats, Floats, list[str]]:
    takes_mean, takes_sd = np.isnan(means), np.isnan(sds) & ~proportions(study)
    described.require(study, (takes_mean | takes_sd).any(axis=0), "mean and sd")
    spreads = np.where(described.lost_sd, described.sd.high, described.sd.value)
    noisy = []
    if sizes and np.any(described.n.margin > NOISY * described.n.value):
        noisy.append(f"the numbers of patients, by up to ±{described.n.margin.max():,.0f}")
    lost = []
    for what, takes, gone, estimates in (
        ("mean", takes_mean, described.lost, described.mean),
        ("SD", takes_sd, described.lost_sd, described.sd),
    ):
        lost += named(study, what, (takes & gone).any(axis=0))
        noisy += named(
            study, what, (takes & ~gone & (estimates.margin > NOISY * spreads)).any(axis=0)
        )
    taken = [f"{by_level(study, sizes, 'patients')}, for sizes that you left out"] if sizes else []
    taken += [
        "each variable's share of the patients, and the means and SDs that you left out"
    ] * bool(study.d)
    what = "; ".join(taken) or "nothing that you did not override"
    notes = [
        f'Taken from the description "{described.source.study}": {what}.',
        *doubts(noisy, lost),
        *other_patients(study, described),
    ]
    return (
        np.where(takes_mean, described.means(study), means),
        np.where(takes_sd, spreads, sds),
        notes,
    )


def _guessed(
    study: Study, level: str, mean: Floats, sd: Floats, present: Floats, bounded: bool
) -> tuple[Floats, Floats]:
    """Each variable is described on its own, so it does not matter how rows are matched up."""
    where = f' of "{level}"' if len(study.levels) > 1 else ""
    require(mean, True, f"mean{where}", study)
    require(sd, ~proportions(study), f"sd{where}", study)
    sd = checked_spreads(study, mean, sd, bounded)
    rows, places = quantiles(study, mean, sd, bounded=bounded), np.arange(POOL_ROWS)[:, None]
    rows, shares = with_steps(study, rows, np.tile(places, study.d), chances(study, mean, sd))
    rows[(np.arange(len(rows)) * _GOLDEN % 1)[:, None] >= present] = np.nan
    return rows, shares


def forecast(
    study: Study, cohort: Cohort, runs: int, rng: np.random.Generator, report: Report
) -> Plan:
    pools, randomness = Pools(study, *cohort.rows, chances=cohort.chances), seeded_randomness(rng)
    counts, widths = np.zeros(len(cohort.n)), np.zeros((len(cohort.n), study.d, 4))
    for run in range(runs):
        report("Simulating describe", run / runs)
        federation = MemoryFederation(study, {"simulated": pools.draw(cohort.n, rng)}, randomness)
        for k, group in enumerate(describe.release(study, federation).values()):
            counts[k] += _half(group.n)
            for j, (name, row) in enumerate(group.variables.items()):
                lost = _half(row.mean) >= 0.999 * study.variables[name].half_range
                widths[k, j] += *map(_half, (row.present, row.mean, row.sd)), lost
    groups = {}
    for k, level in enumerate(study.levels):
        exact = _without_privacy(study, cohort.rows[k], cohort.chances[k], cohort.n[k])
        variables = {
            name: VariableForecast(
                present=present, mean=mean, sd=sd, mean_without_privacy=free, lost=lost
            )
            for name, (present, mean, sd, lost), free in zip(
                study.variables, (widths[k] / runs).tolist(), exact, strict=True
            )
        }
        groups[level] = GroupForecast(
            n=cohort.n[k], half_width=float(counts[k] / runs), variables=variables, runs=runs
        )
    return Plan(
        definition=study,
        solve="precision",
        target_power=None,
        methods={},
        groups=groups,
        advice=(*cohort.notes, *_advice(study, cohort, widths[..., 3] / runs)),
        pilot_rows=cohort.pilot_rows,
    )


def _half(interval: Interval) -> float:
    return (interval.high - interval.low) / 2


def _without_privacy(study: Study, rows: Floats, shares: Floats, n: int) -> Iterator[float | None]:
    """The half-width of each mean's t interval, on unclipped values."""
    for column in rows.T:
        has = ~np.isnan(column)
        count = float(n * shares[has].sum())
        if round(count, 6) < 2:
            yield None
            continue
        mean = np.average(column[has], weights=shares[has])
        variance = np.average((column[has] - mean) ** 2, weights=shares[has])
        yield float(stdtrit(count - 1, 1 - float(study.alpha) / 2) * np.sqrt(variance / count))


def _advice(study: Study, cohort: Cohort, lost: Floats) -> Iterator[str]:
    if often := named(study, "mean", (lost >= _OFTEN_LOST).any(axis=0)):
        yield (
            f"Noise will often hide {often[0]} altogether, in at least one group. Describe fewer "
            "variables or larger groups, or spend more ε."
        )
    low, high = bounds_of(study)
    outside = [
        c @ ((rows < low) | (rows > high))
        for rows, c in zip(cohort.rows, cohort.chances, strict=True)
    ]
    clipped = [
        f"{share:.0%} of {name}"
        for name, share in zip(study.variables, np.max(outside, axis=0), strict=True)
        if share >= _MUCH_CLIPPED
    ]
    if clipped:
        yield (
            f"Tight bounds clip up to {listed(clipped, _MOST_NAMED)}. The means and SDs will be "
            "those of the clipped values."
        )
