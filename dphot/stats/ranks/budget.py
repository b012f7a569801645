"""How `ranks` divides ε, from released numbers alone.

Any division is private and holds the level. The constants here affect only power and the width
of the intervals.
"""

import math
from fractions import Fraction

from dphot.stats.contrast.budget import MOST_ON_COVARIANCE, Price, Prices, in_steps
from dphot.stats.counts import NoisyCounts
from dphot.stats.model import CubeNoise

# The sizes are taken this many standard errors low, so that noise alone seldom buys anything.
_DOUBT = 2
# Variances help only where there are ties, and the products only where there is correlation.
# Where there is neither, they may raise the test's variance by this much: 2% more patients.
_TOLERATED_GROWTH = 0.04
# The test adds two errors to a released variance. At four, ties can at least halve the bound.
_ERRORS_IN_BOUND = 4
# The products have by far the most entries. The other two share the rest.
_JOINT_SHARES = {"moments": 0.25, "products": 0.5, "spread": 0.25}
# The spread's error, scaled up by about d, must be under this part of the variance, and the
# products' spectral noise under that. Otherwise the test that ignores correlation is stronger.
_SPREAD_CLEAR, _PRODUCTS_CLEAR = 0.05, 0.5
# With fewer pairs than this for each variable, a fitted matrix is too far from the true one.
_PAIRS_PER_VARIABLE = 25


def divide_budget(
    epsilon: Fraction, d: int, counts: NoisyCounts, moments: Price, joint: Prices | None, draws: int
) -> dict[str, Fraction]:
    """The ε of each release that is worth asking. `joint` is there if the products may be."""
    whole, weight = float(epsilon), max(counts.weight - _DOUBT * counts.error, 0)
    variance = counts.rank_variance(weight)
    growth = _TOLERATED_GROWTH * (1 + variance / CubeNoise(d, 2 / whole, draws).variance)
    spare = min(1 - (1 + growth) ** -0.5, MOST_ON_COVARIANCE)

    if joint and weight >= _PAIRS_PER_VARIABLE * d:
        shares = {kind: spare * share for kind, share in _JOINT_SHARES.items()}
        spread = d * joint.spread.error(shares["spread"] * whole, draws)
        blur = 2 * math.sqrt(d) * joint.products.error(shares["products"] * whole, draws)
        if spread < _SPREAD_CLEAR * variance and blur < _PRODUCTS_CLEAR * variance:
            return in_steps(epsilon, shares)
    if _ERRORS_IN_BOUND * moments.error(spare * whole, draws) < variance:
        return in_steps(epsilon, {"moments": spare})
    return {"contrast": epsilon}
