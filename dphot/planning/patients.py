"""The patients of one simulated study, dealt to sites and strata and summarised as sites do."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from dphot.numeric import Floats
from dphot.planning.pilot import Pilot, usable
from dphot.planning.population import Guess, Population, populations
from dphot.planning.question import Scenario
from dphot.planning.resampling import Pools
from dphot.privacy.site_summary import SiteSummary, empty_summary
from dphot.privacy.strata.means import means_summary
from dphot.privacy.summary import GroupSummary, Summary
from dphot.study.definition import Study

# Well above the limit on variables. Resampling then ties only one pair in a thousand.
_POOL_ROWS = 1000


@dataclass(frozen=True, eq=False)
class _Normals:
    """A stratum of normal patients, for the methods that need only their moments."""

    study: Study
    groups: list[Population]

    def draw(self, n: tuple[int, int], rng: np.random.Generator) -> SiteSummary:
        summary = Summary(
            *(
                group.sample(size, rng) if size else GroupSummary.empty(self.study.d)
                for group, size in zip(self.groups, n, strict=True)
            )
        )
        return summary if self.study.exact_counts else means_summary(summary)


@dataclass(frozen=True, eq=False)
class Patients:
    """`shares` has each group's chance of each of `strata`, and last, of a row that is unusable."""

    study: Study
    strata: list[Pools | _Normals]
    shares: Floats

    def draw(self, n: tuple[int, int], rng: np.random.Generator) -> SiteSummary:
        if self.study.exact_counts:
            # Such a study has no strata, and its totals do not depend on the sites.
            return self.strata[0].draw(n, rng)
        sizes = rng.multinomial(n, self.shares).T[:-1].tolist()
        parts = (
            stratum.draw((first, second), rng)
            for stratum, (first, second) in zip(self.strata, sizes, strict=True)
            if first or second
        )
        return sum(parts, empty_summary(self.study))


def patients_of(scenario: Scenario, rng: np.random.Generator) -> Patients:
    """Every site is as likely as any other, and without a pilot so is every stratum."""
    study, guess = scenario.study, scenario.guess
    strata: list[Pools | _Normals]
    if isinstance(guess, Pilot):
        # A method that is only compared may drop rows that the study's own keeps.
        kept = [[rows[usable(study, rows)] for rows in pair] for pair in guess.strata]
        strata = [Pools(study, *pair) for pair in kept]
        shares = np.array([list(map(len, pair)) for pair in kept]) / guess.n
    else:
        source = (
            Pools(study, *normal_pools(guess, rng))
            if study.method == "ranks"
            else _Normals(study, populations(study, guess))
        )
        strata = [source] * study.stratum_count
        shares = np.full((len(strata), 2), 1 / len(strata))
    shares = np.tile(shares.T, scenario.sites) / scenario.sites
    unusable = np.maximum(1 - shares.sum(axis=1), 0)
    return Patients(study, strata * scenario.sites, np.column_stack([shares, unusable]))


def normal_pools(guess: Guess, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Two groups of rows that rank as the guessed normal patients do.

    A random pool's θ would be off by some 0.03, which a large study would take for an effect. So
    the second group is the whole numbers, which stand for its quantiles, and the first has its own
    quantiles' places among them. A place counts only to the nearest half. Each rounding error is
    carried to the next place, so θ is off by about 1/rows², and is exactly 0 where it should be.
    """
    quantiles = ndtri((np.arange(_POOL_ROWS) + 0.5) / _POOL_ROWS)[:, None]
    halves = 2 * _POOL_ROWS * ndtr(quantiles + guess.difference / guess.sd)
    places = (np.diff(np.rint(halves.cumsum(axis=0)), axis=0, prepend=0) - 1) / 2
    # Rows are matched up as in a normal sample that has exactly the guessed correlation.
    sample = rng.standard_normal(places.shape)
    white = np.linalg.qr(sample - sample.mean(axis=0)).Q
    order = (white @ np.linalg.cholesky(guess.correlation).T).argsort(axis=0).argsort(axis=0)
    return np.take_along_axis(places, order, axis=0), order.astype(np.float64)
