"""What a study with private counts knows of its sizes, and what that does to an interval."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from dphot.numeric import Floats
from dphot.stats import bootstrap
from dphot.stats.model import CubeNoise, Noisy, Sizes
from dphot.study.definition import Study
from dphot.study.limits import MIN_GROUP

# An estimate is T/W, and both are noisy. This part of α goes to W, whose noise is shared by all
# variables and matters only for large differences.
_WEIGHT_SHARE = Decimal("0.2")
# Standard errors by which ΣW is raised where it bounds a variance, and lowered where it only
# sets degrees of freedom and allowances.
_RAISED, _LOWERED = 2, 1
# The release of sizes has this many for each comparison.
_ENTRIES = 3


@dataclass(frozen=True)
class NoisyCounts:
    """Estimates of n₁, n₂ and ΣW, none below 0. Each is half of the sum of two noisy entries."""

    n: tuple[float, ...]
    weight: float
    noise: CubeNoise

    @property
    def error(self) -> float:
        return size_error(self.noise)

    def imbalance(self, weight: float) -> float:
        """1 − ΣW/ΣM. By Cauchy and Schwarz, the strata's own imbalance averages no more."""
        return 1 - weight / max(sum(self.n) - weight, weight, 1)

    def rank_variance(self, weight: float) -> float:
        """The null variance without ties, if every stratum had the same mix of the groups."""
        return weight * (2 - self.imbalance(weight)) / 3

    def cautious_sizes(self, d: int) -> Sizes:
        """Each number errs on the side that makes the test and the intervals conservative."""
        most = self.weight + _RAISED * self.error + 1
        least = max(self.weight - _LOWERED * self.error, MIN_GROUP)
        return Sizes(d, most, least, len(self.n) * most, self.imbalance(least), len(self.n) == 1)

    def simulate_errors(self, draws: int, rng: np.random.Generator) -> Floats:
        """The largest error in any comparison's ΣW."""
        entries = self.noise.simulate(draws, rng).reshape(draws, -1, _ENTRIES)
        errors: Floats = np.abs(entries[..., :2].mean(axis=2)).max(axis=1)
        return errors


class NoisyCount(NoisyCounts):
    """One sample's size, which is its ΣW too. Its reference is like a group without end."""

    @property
    def error(self) -> float:
        return math.sqrt(self.noise.variance)

    def imbalance(self, weight: float) -> float:
        return 1

    def rank_variance(self, weight: float) -> float:
        return weight

    def simulate_errors(self, draws: int, rng: np.random.Generator) -> Floats:
        return self.noise.simulate(draws, rng)[:, 0]


def read_counts(sizes: Noisy) -> list[NoisyCounts]:
    """What the release of sizes says of each comparison."""
    if len(sizes.values) == 1:
        size = max(sizes.values.item(), 0)
        return [NoisyCount((size,), size, sizes.noise)]
    return [
        NoisyCounts(
            (max((both + difference) / 2, 0), max((both - difference) / 2, 0)),
            max((both - uneven) / 2, 0),
            sizes.noise,
        )
        for both, difference, uneven in sizes.values.reshape(-1, _ENTRIES).tolist()
    ]


def level_sizes(counts: Sequence[NoisyCounts]) -> tuple[float, ...]:
    """Each level's size. Every comparison has its own estimate of the last."""
    last = statistics.fmean(each.n[-1] for each in counts)
    return *(size for each in counts for size in each.n[:-1]), last


def typical(counts: Sequence[NoisyCounts]) -> NoisyCounts:
    """The comparison of middle weight, by which ε is divided."""
    return sorted(counts, key=lambda each: each.weight)[len(counts) // 2]


def size_error(noise: CubeNoise) -> float:
    """The standard error of a group's size, given the noise on the release of sizes."""
    return math.sqrt(noise.variance / 2)


def size_standard_error(study: Study, spent: Mapping[str, float]) -> float | None:
    """Of the sizes in a test's result, if it says what they cost."""
    draws, on_sizes, on_terms = (
        study.noise_draws,
        spent.get("group sizes"),
        spent.get("differences"),
    )
    if study.uses_signs and not study.keeps_incomplete:
        # Here n is the weight that comes with the terms.
        return math.sqrt(CubeNoise(2, 2 / on_terms, draws).variance) if on_terms else None
    if not on_sizes:
        return None
    if study.one_sample:
        return math.sqrt(CubeNoise(1, 1 / on_sizes, draws).variance)
    return size_error(CubeNoise(_ENTRIES * (len(study.levels) - 1), 1 / on_sizes, draws))


def divide_alpha(alpha: Decimal, draws: int) -> tuple[Decimal, Decimal, int]:
    """The part of α for T and the part for W, and enough draws for a quantile at either."""
    of_weight = alpha * _WEIGHT_SHARE
    return alpha - of_weight, of_weight, max(draws, math.ceil(1 / of_weight))


def weight_margin(errors: Floats, alpha: Decimal) -> float:
    return bootstrap.upper_quantile(np.abs(errors), alpha)


def ratio_intervals(
    terms: Floats, weights: Floats, margins: Floats, growth: Floats, limit: float
) -> tuple[Floats, Floats, Floats]:
    """Fieller's intervals for T/W within ±`limit`: the estimates, and their reach down and up.

    An interval spans every δ with (T − δW)² ≤ margin² + growth·δ². When W is lost in its noise,
    that is the whole range, or all of it on one side.
    """
    rows = np.array([terms, np.maximum(weights, 0), margins, growth]).T.tolist()
    estimate, low, high = np.array([_ratio(t, w, m, g, limit) for t, w, m, g in rows]).T
    return estimate, estimate - low, high - estimate


def _ratio(t: float, w: float, margin: float, growth: float, limit: float) -> tuple[float, ...]:
    estimate = min(max(t / max(w, 1), -limit), limit)
    # Noise can put T beyond what any δ explains. It then counts as the most that W allows.
    ends = _ends(t, w, margin, growth, limit) or _ends(estimate * w, w, margin, growth, limit)
    return estimate, min(estimate, *ends), max(estimate, *ends)


def _ends(t: float, w: float, margin: float, growth: float, limit: float) -> list[float]:
    """The ends of the range that satisfy the inequality, and the roots between them."""
    ends = [end for end in (-limit, limit) if (t - end * w) ** 2 <= margin**2 + growth * end**2]
    a, c = w * w - growth, t * t - margin**2
    discriminant = a * margin**2 + growth * t * t
    if discriminant > 0:
        # This form of the roots stays accurate when a is near 0.
        far = t * w + math.copysign(math.sqrt(discriminant), t * w)
        ends += [root for root in (c / far, far / a if a else math.inf) if abs(root) <= limit]
    return ends
