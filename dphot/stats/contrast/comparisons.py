"""`contrast` for three or more groups: how it divides ε, and its test.

The comparisons share the last group, and no release says how strongly that ties them. So the test
assumes the worst correlation, and needs only each term's own variance.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from dphot.numeric import Floats
from dphot.stats.contrast.budget import MOST_ON_COVARIANCE, TYPICAL_VARIANCE, Price, in_steps
from dphot.stats.counts import NoisyCounts
from dphot.stats.model import CubeNoise, Noisy
from dphot.stats.norm import norm_test

# Standard errors of noise that are added to a released variance.
_RAISED = 2
# A group that misses a patient at the far bound loses up to this much of T, and its square of the
# variance. So this much of |T| makes good whatever variance the sample can have missed.
_REACH = 2.0
_SHARES_TRIED = 10


def divide_budget(
    epsilon: Fraction, terms: int, counts: NoisyCounts, variances: Price, draws: int
) -> dict[str, Fraction]:
    """Whichever share for the variances leaves the test the least variance, on typical data."""
    whole, bound = float(epsilon), counts.cautious_sizes(terms).squares
    noise = CubeNoise(terms, 2 / whole, draws).variance

    def predicted(share: float) -> float:
        raised = _RAISED * variances.error(share * whole, draws) if share else math.inf
        return noise / (1 - share) ** 2 + min(bound, TYPICAL_VARIANCE * bound + raised)

    share = min(np.linspace(0, MOST_ON_COVARIANCE, _SHARES_TRIED + 1).tolist(), key=predicted)
    return in_steps(epsilon, {"moments": share} if share else {})


def calibrated_statistic(
    counts: Sequence[NoisyCounts],
    terms: Noisy,
    variances: Noisy | None,
    draws: int,
    rng: np.random.Generator,
) -> tuple[float, Floats]:
    """The statistic, and sorted draws from its worst null law."""
    d, noise = len(terms.values) // len(counts), terms.noise.variance
    upper = np.repeat([each.cautious_sizes(d).squares for each in counts], d)
    if variances is None:
        # The bound covers skew, which leaves only the steps. Noise smooths those.
        return norm_test(terms, upper, _REACH / (1 + noise), draws, rng)
    error = math.sqrt(variances.noise.variance)
    upper = np.minimum(upper, np.maximum(variances.values, 0) + _RAISED * error)
    return norm_test(terms, upper, _REACH * upper / (upper + noise), draws, rng)
