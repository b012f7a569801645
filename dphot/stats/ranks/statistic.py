"""The test of `ranks` when the correlations are unknown.

Each variable's T is standardised, and the statistic is the vector's length in a norm between the
Euclidean one and the largest entry. The first has its longest tail when all variables move
together, and the second when none do. Between them the null law hardly depends on the
correlations, so assuming the worst costs little.
"""

import math

import numpy as np

from dphot.numeric import Floats
from dphot.stats import bootstrap
from dphot.stats.ranks.model import RankRelease

NORM = 4
# T moves in steps of up to 2, and is skewed where values are rare. As in Bernstein's inequality,
# this much of |T| is added to its variance. That matches half a step at z = 2, and a Poisson
# law's skew further out.
_COARSENESS = 0.5
# Raises every critical value a little, for correlations between those that are simulated.
_MARGIN = 0.02


def calibrated_statistic(
    release: RankRelease, draws: int, rng: np.random.Generator
) -> tuple[float, Floats]:
    """The statistic, and sorted draws from its worst null law."""
    terms, variances = release.terms, release.null_variances()
    d, noise = len(variances), terms.noise.variance
    total = variances + noise
    # Noise dilutes skew. A bound that ignores ties covers skew anyway, which leaves only the steps.
    exposed = variances / total if release.variances else 1 / (1 + noise)
    observed = terms.values**2 / (total + _COARSENESS * exposed * np.abs(terms.values))

    # The variables are copies of this many independent ones. Those of most variance share a copy.
    factors = sorted({1, min(2, d), math.isqrt(d), d})
    place = np.argsort(np.argsort(variances))
    parts = []
    for count in bootstrap.batches(draws, d):
        z, g = terms.noise.simulate(count, rng), rng.standard_normal((count, d))
        drawn = (np.sqrt(variances) * g[:, place * k // d] + z for k in factors)
        parts.append([_squared_length(u**2 / total) for u in drawn])
    worst = np.sort(np.concatenate(parts, axis=1)).max(axis=0)
    return float(_squared_length(observed)), worst * (1 + _MARGIN)


def _squared_length(squares: Floats) -> Floats:
    length: Floats = (squares ** (NORM / 2)).sum(axis=-1) ** (2 / NORM)
    return length
