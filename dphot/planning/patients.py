"""The patients of one simulated study, dealt to sites and strata and summarised as sites do."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from dphot.methods.release import references
from dphot.numeric import Floats
from dphot.planning.guessed_rows import guessed_pools
from dphot.planning.pilot import Pilot, usable
from dphot.planning.population import Population, populations
from dphot.planning.question import Scenario
from dphot.planning.resampling import Pools
from dphot.planning.steps import stepped
from dphot.privacy.site_summary import SiteSummary, add_summaries, summary_of_sums
from dphot.privacy.summary import GroupSummary
from dphot.stats.bootstrap import matrix_root
from dphot.study.definition import Study


@dataclass(frozen=True, eq=False)
class _Normals:
    """A stratum of normal patients, for the methods that need only their moments."""

    study: Study
    groups: list[Population]

    def draw(self, n: Sequence[int], rng: np.random.Generator) -> SiteSummary:
        sums = [
            group.sample(size, rng) if size else GroupSummary.empty(self.study.d)
            for group, size in zip(self.groups, n, strict=True)
        ]
        return self.summary(sums)

    def summary(self, sums: Sequence[GroupSummary]) -> SiteSummary:
        present = np.full((self.study.d, len(sums)), [group.n for group in sums]).T
        return summary_of_sums(self.study, sums, present)


@dataclass(frozen=True, eq=False)
class Patients:
    """`shares` has each group's chance of each of `strata`, and last, of a row that is unusable."""

    study: Study
    strata: list[Pools | _Normals]
    shares: Floats

    def draws(
        self, n: Sequence[int], count: int, rng: np.random.Generator
    ) -> Iterator[SiteSummary]:
        """The patients of so many studies."""
        source = self.strata[0]
        if not (self.study.exact_counts and isinstance(source, _Normals)):
            return (self.draw(n, rng) for _ in range(count))
        groups = zip(source.groups, n, strict=True)
        samples = (group.samples(size, count, rng) for group, size in groups)
        return (source.summary(sums) for sums in zip(*samples, strict=True))

    def expected_estimate(self) -> Floats | None:
        """The exact mean of a method's estimate, where the bounds are ±1, if it is known."""
        source = self.strata[0]
        if not (self.study.exact_counts and isinstance(source, _Normals)):
            return None
        first, *second = (group.seen.mean for group in source.groups)
        return first - (second[0] if second else references(self.study))

    def sampling_root(self, n: Sequence[int]) -> Floats | None:
        """R such that the estimate's sampling error is normal with covariance RᵀR, if it is so."""
        source = self.strata[0]
        if not (self.study.exact_counts and isinstance(source, _Normals)):
            return None
        groups = list(zip(source.groups, n, strict=True))
        if not all(group.has_normal_mean(size) for group, size in groups):
            return None
        covariance = sum(group.seen.root.T @ group.seen.root / size for group, size in groups)
        return matrix_root(np.asarray(covariance))

    def draw(self, n: Sequence[int], rng: np.random.Generator) -> SiteSummary:
        if self.study.exact_counts:
            # Such a study has no strata, and its totals do not depend on the sites.
            return self.strata[0].draw(n, rng)
        sizes = rng.multinomial(n, self.shares).T[:-1].tolist()
        parts = (
            stratum.draw(counts, rng)
            for stratum, counts in zip(self.strata, sizes, strict=True)
            if any(counts)
        )
        return add_summaries(self.study, parts)


def patients_of(scenario: Scenario, rng: np.random.Generator) -> Patients:
    """Every site is as likely as any other, and without a pilot so is every stratum."""
    study, guess = scenario.study, scenario.guess
    strata: list[Pools | _Normals]
    if isinstance(guess, Pilot):
        # A method that is only compared may drop rows that the study's own keeps.
        kept = [[rows[usable(study, rows)] for rows in groups] for groups in guess.strata]
        strata = [Pools(study, *groups) for groups in kept]
        shares = np.array([list(map(len, groups)) for groups in kept]) / guess.n
    else:
        source = (
            guessed_pools(study, guess, rng)
            if study.ranks_rows or stepped(study).any()
            else _Normals(study, populations(study, guess))
        )
        strata = [source] * study.stratum_count
        shares = np.full((len(strata), len(study.levels)), 1 / len(strata))
    shares = np.tile(shares.T, scenario.sites) / scenario.sites
    unusable = np.maximum(1 - shares.sum(axis=1), 0)
    return Patients(study, strata * scenario.sites, np.column_stack([shares, unusable]))
