"""Many simulated studies of one kind, through the code that real studies run."""

import hashlib
import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.power.populations import Pair
from dphot.methods.federation import MemoryFederation
from dphot.methods.table import run_method
from dphot.numeric import Floats, Integers
from dphot.planning.resampling import Pools
from dphot.planning.simulation import Rate
from dphot.privacy.noise.randomness import Randomness
from dphot.privacy.queries import rules
from dphot.privacy.queries.query import Query
from dphot.privacy.site_summary import SiteSummary
from dphot.privacy.summary import SCALE
from dphot.stats.model import CubeNoise
from dphot.study.definition import Study

BOOTSTRAP = 199

PAPER, AGGREGATOR, SITES = "paper", "contrast, aggregator", "contrast, sites"
WITHIN, PRIVATE = "contrast, within-site", "contrast, private counts"
RANKS, KEEP = "ranks", "ranks, keep"
DESCRIBE, ONE_DRAW = "describe", ", one draw"
_OPTIONS: Mapping[str, Mapping[str, Any]] = {
    PAPER: {"method": "paper"},
    AGGREGATOR: {"method": "contrast", "noise": "aggregator"},
    SITES: {"method": "contrast", "noise": "sites"},
    WITHIN: {"method": "contrast", "design": "within-site"},
    PRIVATE: {"method": "contrast", "counts": "private"},
    RANKS: {"method": "ranks"},
    PRIVATE + ONE_DRAW: {"method": "contrast", "counts": "private", "colluders": 0},
    RANKS + ONE_DRAW: {"method": "ranks", "colluders": 0},
    KEEP: {"method": "ranks", "incomplete": "keep"},
    DESCRIBE: {"method": "describe"},
    DESCRIBE + ONE_DRAW: {"method": "describe", "colluders": 0},
}
METHODS = PAPER, AGGREGATOR, SITES

Draw = Callable[[np.random.Generator], Sequence[SiteSummary]]
"""Makes one study's data: a summary for each site."""


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Each run's p-value, and whether its intervals all held the true differences."""

    pvalues: Floats
    covered: Floats

    def rejected(self, alpha: float = 0.05) -> Rate:
        return Rate(int((self.pvalues <= alpha).sum()), len(self.pvalues))

    @property
    def missed(self) -> Rate:
        return Rate(int((self.covered == 0).sum()), len(self.covered))


class QuickRandomness(random.Random):
    """Seeded, and without the checks on arguments, which take half of the samplers' time."""

    def randrange(self, stop: int) -> int:  # type: ignore[override]
        bits = (stop - 1).bit_length()
        while (drawn := self.getrandbits(bits)) >= stop:
            pass
        return drawn


class QuickFederation(MemoryFederation):
    """Noise from the continuous limit of the lattice, which halves the time of a large grid."""

    def __init__(
        self, study: Study, summaries: Mapping[str, SiteSummary], randomness: Randomness
    ) -> None:
        super().__init__(study, summaries, randomness)
        self._rng = np.random.default_rng(randomness.getrandbits(128))

    def total(self, query: Query) -> Integers:
        study = self._study
        noise = [
            CubeNoise(length, float(scale), study.noise_draws).simulate(1, self._rng)[0]
            for length, scale in rules.noise_scales(study, query)
        ]
        terms = [rules.evaluate(study, query, summary) for summary in self._summaries.values()]
        total: Integers = np.sum(terms, axis=0) + np.rint(np.concatenate(noise)).astype(np.int64)
        return total


def make_study(method: str, d: int, epsilon: float, **options: Any) -> Study:
    return Study.parse(
        {
            "name": "benchmark",
            "epsilon": epsilon,
            "bootstrap": BOOTSTRAP,
            "groups": {"column": "group", "levels": ["first", "second"]},
            "variables": {f"x{j}": {"min": -1, "max": 1} for j in range(d)},
            **_OPTIONS[method],
            **options,
        }
    )


def groups_of(count: int) -> dict[str, Any]:
    return {"column": "group", "levels": [f"level {k}" for k in range(count)]}


def with_gaps(rows: Floats) -> Floats:
    """The same law for each variable, but every other one is missing in half of the rows."""
    odd = np.arange(rows.shape[1]) % 2 == 1
    return np.concatenate([rows, np.where(odd, np.nan, rows)])


def generator(label: object) -> np.random.Generator:
    """Seeded by the label's hash, so that a cell's result does not depend on which others run."""
    return np.random.default_rng(int.from_bytes(hashlib.sha256(repr(label).encode()).digest()))


def run_trials(
    studies: Sequence[Study],
    draw: Draw,
    runs: int,
    label: object,
    truth: Floats | float = 0,
    federation: type[MemoryFederation] = MemoryFederation,
) -> list[Outcomes]:
    """Put each of `runs` data sets through every study."""
    rng = generator(label)
    randomness = QuickRandomness(rng.bytes(32))
    results = np.empty((len(studies), 2, runs))
    for run in range(runs):
        sites = {f"site {number}": summary for number, summary in enumerate(draw(rng))}
        for result, study in zip(results, studies, strict=True):
            found = run_method(study, federation(study, sites, randomness), randomness).inference
            result[:, run] = found.pvalue, found.covers(truth)
    return [Outcomes(*result) for result in results]


def run_pair(
    studies: Sequence[Study], pair: Pair, n: tuple[int, int], runs: int, label: object
) -> list[Outcomes]:
    """Trials on groups of these sizes, drawn from the pair of populations."""
    (study, *others) = studies
    if study.exact_counts:
        return run_trials(studies, lambda rng: [pair.draw(n, rng)], runs, label, pair.difference)
    assert not others, "each method with private counts has a summary of its own"
    pools = Pools(study, pair.first / SCALE, pair.second / SCALE)
    truth = pair.theta if study.method == "ranks" else pair.difference
    return run_trials(
        studies, lambda rng: [pools.draw(n, rng)], runs, label, truth, QuickFederation
    )
