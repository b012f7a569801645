"""The test of `contrast`: a statistic whose null law is bounded whatever the covariance.

The released contrast u has covariance V + τ²I, where V is unknown. For any direction w, even
one chosen from u, Cauchy and Schwarz give

    (wᵀu)² / wᵀ(V + τ²I)w  ≤  uᵀ(V + τ²I)⁻¹u,

and the right side's law hardly depends on V. So one released variance, along w, does the work
of a whole matrix. docs/contrast.md has the argument in full.
"""

import math
from dataclasses import dataclass

import numpy as np

from dphot.stats import bootstrap
from dphot.stats.contrast_model import Noisy, Sizes, Variances
from dphot.summary import Floats

# The null is simulated at these distances from the released variance, in its standard errors.
_PLAUSIBLE = (-4, -2, 0, 2, 4)
# Raises every critical value by enough to spend about 0.9α, for sums that are not quite normal.
_MARGIN = 0.06


@dataclass(frozen=True, eq=False)
class Spread:
    """The released variance of y = wᵀx/‖w‖₁, for a direction w.

    `fitted` counts the dimensions in which w was fitted to the sample's covariance.
    """

    direction: Floats
    variance: Variances
    fitted: int


def calibrated_statistic(
    sizes: Sizes, contrast: Noisy, spread: Spread | None, draws: int, rng: np.random.Generator
) -> tuple[float, Floats]:
    """The statistic, and sorted draws from the worst null law that the release leaves open."""
    null = _NullContrasts.simulate(sizes, contrast, draws, rng)
    if spread is None:
        statistic, laws = _against_any_variance(sizes, contrast, null)
        allowance = np.zeros(draws)
    else:
        statistic, laws, allowance = _against_spread(sizes, contrast, spread, null, rng)
    if sizes.d > 1:
        weight = _weight_of_largest(sizes, contrast, laws, null.largest)
        statistic = max(statistic, weight * float(np.abs(contrast.values).max()) ** 2)
        laws = np.maximum(laws, weight * null.largest**2)
    worst = np.sort(laws).max(axis=0)
    return statistic, worst * (1 + _MARGIN / math.sqrt(sizes.d)) + allowance


@dataclass(frozen=True, eq=False)
class _NullContrasts:
    """What the statistics need of each simulated noise vector z and standard normal vector g."""

    zz: Floats
    gz: Floats
    gg: Floats
    largest: Floats
    """‖√C·g + z‖∞. No covariance gives a larger law, by Šidák's inequality."""
    aligned: Floats
    """‖√C·g₁·1 + z‖², for variables that are all the same one."""

    @classmethod
    def simulate(
        cls, sizes: Sizes, contrast: Noisy, draws: int, rng: np.random.Generator
    ) -> "_NullContrasts":
        parts = []
        for count in bootstrap.batches(draws, sizes.d):
            z = contrast.noise.simulate(count, rng)
            g = rng.standard_normal(z.shape)
            widest = math.sqrt(sizes.squares) * g
            aligned = widest[:, :1] + z
            largest = np.abs(widest + z).max(axis=1)
            sums = np.vecdot(z, z), np.vecdot(g, z), np.vecdot(g, g)
            parts.append([*sums, largest, np.vecdot(aligned, aligned)])
        return cls(*np.concatenate(parts, axis=1))

    def squared_length(self, variance: float | Floats) -> Floats:
        """‖√v·g + z‖²."""
        return variance * self.gg + 2 * np.sqrt(variance) * self.gz + self.zz


def _against_any_variance(
    sizes: Sizes, contrast: Noisy, null: _NullContrasts
) -> tuple[float, Floats]:
    """‖u‖², whose upper tail is longest for identical variables, and lower for independent."""
    unit = sizes.squares + contrast.noise.variance
    laws = np.array([null.aligned, null.squared_length(sizes.squares)])
    return float(contrast.values @ contrast.values) / unit, laws / unit


def _against_spread(
    sizes: Sizes, contrast: Noisy, spread: Spread, null: _NullContrasts, rng: np.random.Generator
) -> tuple[float, Floats, Floats]:
    """The studentised contrast along w, its null laws, and an allowance for each quantile."""
    w, released, draws = spread.direction, spread.variance, len(null.zz)
    # Variances of y become variances along the unit vector w/‖w‖.
    stretch = float(np.abs(w).sum() ** 2 / (w @ w))
    ceiling = stretch * sizes.squares
    estimate, error = stretch * released.estimates.item(), stretch * released.errors.item()
    mean = released.means.item()

    def denominator(variance: float | Floats) -> Floats:
        raised = np.minimum(np.maximum(variance, 0) + error, ceiling)
        return np.asarray(raised + contrast.noise.variance)

    squared = float((w @ contrast.values) ** 2 / (w @ w))
    observed = float(denominator(estimate))

    on_sum, on_doubled = released.noise.simulate(draws, rng).T
    noise = stretch * (on_doubled / 2 - 2 * mean * on_sum - on_sum**2 / sizes.squares)
    # At worst all of the variance is the smaller group's, which has the fewest patients to show it.
    within = rng.chisquare(sizes.weight - spread.fitted, draws) / sizes.weight
    centre = max(estimate - squared / sizes.patients, 0)
    v = np.unique(np.clip(centre + error * np.array(_PLAUSIBLE), 0, ceiling))[:, np.newaxis]
    lengths = null.squared_length(v)
    between = (v * null.gg + np.sqrt(v) * null.gz) ** 2 / (lengths * sizes.patients)
    laws = lengths / denominator(v * within + between + noise)

    # With probability q, a group misses all of the ln(1/q) patients that it should have at the
    # far bound. That shifts the contrast and leaves no trace in the variance. Between equal
    # groups such errors cancel, unless the groups are tiny.
    missed = np.log((draws + 1) / np.arange(draws, 0, -1)) * (1 + abs(mean))
    exposure = min(max(sizes.imbalance, 4 / sizes.weight), 1)
    return squared / observed, laws, exposure * stretch * missed**2 / observed


def _weight_of_largest(sizes: Sizes, contrast: Noisy, laws: Floats, largest: Floats) -> float:
    """The factor under which ‖u‖∞² takes a small part of α.

    It finds a shift in few variables when cube noise dominates. It assumes the largest possible
    variance, so its part fades as sampling error takes over.
    """
    reach = 2.3 + sizes.squares / contrast.noise.variance / 3
    typical = float((laws.mean(axis=1) + 2 * laws.std(axis=1)).max())
    return typical / float(largest.mean() + reach * largest.std()) ** 2
