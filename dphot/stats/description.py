"""A group's count, and each variable's count, mean and SD, from their noisy sums.

Values lie in [−1, 1]. Each interval has its own level 1 − α. One of a count allows for the noise.
One of a mean or a variance is for the population. It holds every value that a score test would
keep, where the test's variance is the most that such a population could have had.
"""

import math
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from statistics import NormalDist

import numpy as np

from dphot.stats import bootstrap
from dphot.stats.model import CubeNoise, Noisy

Estimate = tuple[float, float, float]
"""A value, and its interval's two ends."""

# The noise's quantiles are then good to about half a percent, and are raised by four times that.
_FEWEST_DRAWS, _MARGIN = 100_000, 0.02
# A variance is raised by this many times z of its noise's standard errors, as in `contrast`.
_NOISE_ALLOWANCE = 0.5


@dataclass(frozen=True)
class Described:
    present: Estimate
    mean: Estimate
    sd: Estimate


@dataclass(frozen=True)
class _Margins:
    """`error` is the noise's standard error on a count. Σx² has the same, and Σx twice that.

    `count` is a count's margin, and `z` that of any other sum in its own standard errors.
    """

    error: float
    count: float
    z: float


def describe_group(released: Noisy, alpha: Decimal, draws: int) -> tuple[Estimate, list[Described]]:
    """From one block of the `describe` query."""
    noise = released.noise
    error = math.sqrt(noise.variance) / 2
    alone, mixed = _quantiles(noise.length, noise.draws, alpha, max(draws, _FEWEST_DRAWS))
    margins = _Margins(error, alone * error * (1 + _MARGIN), mixed * (1 + _MARGIN))
    n = _count(released.values[0] / 2, margins, math.inf)
    present, sums, squares = released.values[1:].reshape(3, -1).tolist()
    return n, [
        Described(_count(p / 2, margins, n[0]), *_moments(p / 2, s, q / 2, margins))
        for p, s, q in zip(present, sums, squares, strict=True)
    ]


@cache
def _quantiles(length: int, copies: int, alpha: Decimal, draws: int) -> tuple[float, float]:
    """Standardised: of one entry's noise, and the most of any sum of up to three and a normal."""
    noise, rng = CubeNoise(length, 1, copies), np.random.default_rng(0)
    entries = noise.simulate(draws, rng, entries=3) / math.sqrt(noise.variance)
    alone = bootstrap.upper_quantile(np.abs(entries[:, 0]), alpha)
    three = bootstrap.upper_quantile(np.abs(entries.sum(axis=1)) / math.sqrt(3), alpha)
    return alone, max(alone, three, -NormalDist().inv_cdf(float(alpha) / 2))


def _count(noisy: float, margins: _Margins, most: float) -> Estimate:
    """Whole numbers. The estimate is at most `most`, so that no part outnumbers its whole."""
    estimate = min(max(round(noisy), 0), most)
    # Noise far below 0 must not leave "0 to 0", which would read as exact.
    low, high = math.ceil(noisy - margins.count), math.floor(max(noisy, 0) + margins.count)
    return estimate, max(min(low, estimate), 0), max(high, estimate)


def _moments(
    p: float, total: float, squares: float, margins: _Margins
) -> tuple[Estimate, Estimate]:
    z, noise = margins.z, margins.error**2
    centre = total / max(p, 1)
    mean = _within(centre, -1, 1)
    scatter = squares - 2 * mean * total + mean**2 * p
    sd = math.sqrt(_within(scatter / max(p - 1, 1), 0, max(p, 2) / max(p - 1, 1)))
    if p <= max(z * margins.error, 1):
        return (mean, -1, 1), (sd, 0, max(sd, 1))

    most = p + margins.count
    raised = _NOISE_ALLOWANCE * z * math.sqrt(noise * (1 + 16 * mean**2 + mean**4))
    sampling = min(max(scatter, 0) + raised, most)

    def reach(to_bound: float) -> float:
        # A mean that is t further on could come of a share t/to_bound of patients at the bound.
        slope = most * to_bound + 2 * abs(mean) * noise
        return _reach(p, z, sampling + noise * (4 + mean**2), slope, noise)

    low, high = max(mean - reach(1 + mean), -1), min(mean + reach(1 - mean), 1)
    return (mean, low, high), (sd, *_sd_ends(p, scatter, (mean, low, high), sd, margins))


def _sd_ends(
    p: float, scatter: float, mean: Estimate, sd: float, margins: _Margins
) -> tuple[float, float]:
    """A square (x − μ)² with mean v has a variance of at most v times the largest square."""
    z, noise, most = margins.z, margins.error**2, p + margins.count
    estimate, low, high = mean
    furthest = max(-low, high)
    largest = (1 + furthest) ** 2

    def variance(v: float) -> float:
        return most * largest * v + noise * (1 + 16 * furthest**2 + max(furthest**2, v) ** 2)

    least = max(scatter / p, 0)
    # About the true mean, the squares are larger by its distance from the estimate.
    top = least + max(estimate - low, high - estimate) ** 2
    slope = most * largest + 2 * max(furthest**2, top) * noise
    bottom = least - z * math.sqrt(variance(least)) / p
    top += _reach(p, z, variance(top), slope, noise)
    return min(math.sqrt(_within(bottom, 0, 1)), sd), max(math.sqrt(min(top, 1)), sd)


def _reach(p: float, z: float, constant: float, slope: float, curve: float) -> float:
    """The t > 0 at which (pt)² = z²·(constant + slope·t + curve·t²), given that p² > z²·curve."""
    a = (p / z) ** 2 - curve
    return (slope + math.sqrt(slope**2 + 4 * a * constant)) / (2 * a) if a > 0 else math.inf


def _within(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
