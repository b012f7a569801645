"""Simultaneous intervals for the differences in means that `contrast` estimates."""

import math
from decimal import Decimal

import numpy as np

from dphot.numeric import Floats
from dphot.stats import bootstrap
from dphot.stats.counts import NoisyCounts, divide_alpha, ratio_intervals, weight_margin
from dphot.stats.model import CubeNoise, Noisy, Sizes, Variances

# Widens every interval a little, for sums that are not quite normal.
_MARGIN = 0.02
# A variance is raised by this many times z of its noise's standard errors. The noise is as often
# high as low, so half of the interval's own z is enough in the benchmark's `level` part.
_NOISE_ALLOWANCE = 0.5


def margins(
    sizes: Sizes,
    contrast: Noisy,
    variances: Variances | None,
    alpha: Decimal,
    draws: int,
    rng: np.random.Generator,
) -> Floats:
    """How far each entry of the contrast may lie from its mean. Over W, it is half an interval."""
    tail = float(alpha) / sizes.d
    if variances is None:
        upper, reach = np.full(sizes.d, sizes.squares), np.ones(sizes.d)
    else:
        upper, reach = _upper_variances(sizes, contrast, variances, tail), variances.reach
    return simultaneous(upper, reach, contrast.noise, alpha, draws, rng)[1]


def private_intervals(
    counts: NoisyCounts,
    contrast: Noisy,
    variances: Variances | None,
    alpha: Decimal,
    draws: int,
    rng: np.random.Generator,
) -> tuple[Floats, Floats, Floats]:
    """The estimates when W is noisy, and how far each interval reaches down and up."""
    d = len(contrast.values)
    of_terms, of_weight, draws = divide_alpha(alpha, draws)
    spans = margins(counts.cautious_sizes(d), contrast, variances, of_terms, draws, rng)
    growth = np.full(d, weight_margin(counts.simulate_errors(draws, rng), of_weight) ** 2)
    # Two means in [−1, 1] differ by at most 2.
    return ratio_intervals(contrast.values, np.full(d, counts.weight), spans, growth, limit=2)


def simultaneous(
    upper: Floats,
    reach: Floats,
    noise: CubeNoise,
    alpha: Decimal,
    draws: int,
    rng: np.random.Generator,
) -> tuple[float, Floats]:
    """The quantile of the largest standardised error, and the margins for these variances.

    It is simulated for independent variables. By Šidák's inequality, no correlation among them
    makes simultaneous coverage lower.
    """
    errors = np.sqrt(upper + noise.variance)
    largest = []
    for count in bootstrap.batches(draws, len(upper)):
        z = noise.simulate(count, rng)
        drawn = np.sqrt(upper) * rng.standard_normal(z.shape) + z
        largest.append(np.abs(drawn / errors).max(axis=1))
    quantile = bootstrap.upper_quantile(np.concatenate(largest), alpha)
    # The rule of three: a group can miss every one of ln(1/tail) patients due at the far bound.
    missed = reach * math.log(float(alpha) / len(upper))
    return quantile, np.hypot(quantile * errors * (1 + _MARGIN), missed)


def _upper_variances(sizes: Sizes, contrast: Noisy, variances: Variances, tail: float) -> Floats:
    """Each variable's variance in the contrast, raised for its noise and its sampling error."""
    from scipy.special import ndtri, stdtrit  # slow to load, and `paper` does not need it

    z = -float(ndtri(tail / 2))
    # The released variance holds the squared difference too. Take out the part that is certain.
    certain = np.maximum(np.abs(contrast.values) - z * math.sqrt(contrast.noise.variance), 0)
    within = np.maximum(variances.estimates - certain**2 / sizes.dilution, 0)
    freedom = sizes.weight - 1
    student = (float(stdtrit(freedom, tail / 2)) / z) ** 2 * sizes.weight / freedom
    upper: Floats = np.minimum(
        within * student + _NOISE_ALLOWANCE * z * variances.errors, sizes.squares
    )
    return upper
