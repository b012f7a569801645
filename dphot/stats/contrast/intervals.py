"""Simultaneous intervals for the differences in means that `contrast` estimates."""

import math
from decimal import Decimal

import numpy as np

from dphot.numeric import Floats
from dphot.stats import bootstrap
from dphot.stats.contrast.model import Noisy, Sizes, Variances

# Widens every interval a little, for sums that are not quite normal.
_MARGIN = 0.02
# A variance is raised by this many times z of its noise's standard errors. The noise is as often
# high as low, so half of the interval's own z is enough in the benchmark's `level` part.
_NOISE_ALLOWANCE = 0.5


def half_widths(
    sizes: Sizes,
    contrast: Noisy,
    variances: Variances | None,
    alpha: Decimal,
    draws: int,
    rng: np.random.Generator,
) -> Floats:
    """Half of each interval, for variables that are independent.

    By Šidák's inequality, no correlation among them makes simultaneous coverage lower.
    """
    tail = float(alpha) / sizes.d
    if variances is None:
        upper, reach = np.full(sizes.d, sizes.squares), np.ones(sizes.d)
    else:
        upper, reach = _upper_variances(sizes, contrast, variances, tail), 1 + abs(variances.means)
    errors = np.sqrt(upper + contrast.noise.variance)
    largest = []
    for count in bootstrap.batches(draws, sizes.d):
        noise = contrast.noise.simulate(count, rng)
        drawn = np.sqrt(upper) * rng.standard_normal(noise.shape) + noise
        largest.append(np.abs(drawn / errors).max(axis=1))
    normal = bootstrap.upper_quantile(np.concatenate(largest), alpha) * errors
    # The rule of three: a group can miss every one of ln(1/tail) patients due at the far bound.
    widths: Floats = np.hypot(normal * (1 + _MARGIN), reach * math.log(tail)) / sizes.weight
    return widths


def _upper_variances(sizes: Sizes, contrast: Noisy, variances: Variances, tail: float) -> Floats:
    """Each variable's variance in the contrast, raised for its noise and its sampling error."""
    from scipy.special import ndtri, stdtrit  # slow to load, and `paper` does not need it

    z = -float(ndtri(tail / 2))
    # The released variance holds the squared difference too. Take out the part that is certain.
    certain = np.maximum(np.abs(contrast.values) - z * math.sqrt(contrast.noise.variance), 0)
    within = np.maximum(variances.estimates - certain**2 / sizes.patients, 0)
    freedom = sizes.weight - 1
    student = (float(stdtrit(freedom, tail / 2)) / z) ** 2 * sizes.weight / freedom
    upper: Floats = np.minimum(
        within * student + _NOISE_ALLOWANCE * z * variances.errors, sizes.squares
    )
    return upper
