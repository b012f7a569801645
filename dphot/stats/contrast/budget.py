"""How `contrast` divides ε, from public numbers alone.

Any division is private and holds the level. The constants here affect only power and the width
of the intervals.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from dphot.stats.model import CubeNoise, Sizes

# Parts of ε are whole thousandths, so that they travel as short exact fractions.
_STEPS = 1000
# A little under the 1/3 of a variable that fills its bounds evenly.
TYPICAL_VARIANCE = 0.25
# Buying the covariance may raise the test's predicted variance by this much: 5% more patients.
_TOLERATED_GROWTH = 0.1
# In large samples the contrast's noise is negligible, and so the other half is plenty for it.
MOST_ON_COVARIANCE = 0.5
# A sum of d variables that move together has d times the variance, and one of independent ones
# no more than each. This compromise is checked by the benchmark's `patients` and `growth`.
_SHARED_VARIANCE_POWER = 2 / 3
# ‖w‖₁²/‖w‖² over d for a direction of chance: 2/π for normal entries, 3/4 for uniform ones, and
# more when d is small. It scales up the spread's noise.
_STRETCH_PER_VARIABLE = 0.8
# The share s should minimise noise/(1 − s)² + 0.8·error/s, whose root has
# s/(1 − s)^1.5 = √(0.4·error/noise). To first order, (1 − s)^1.5 is 1 − 1.5s.
_ERROR_WEIGHT, _CURVATURE = 0.4, 1.5
# The products are bought when their noise is under this part of the largest possible
# eigenvalue, which is the eigenvalue of d copies of a variable that fills its bounds evenly.
_CLEAR_OF_NOISE = 1 / 3
# With fewer pairs than this for each variable, a fitted matrix costs more in degrees of
# freedom than it gains.
_PAIRS_PER_VARIABLE = 4
# The intervals add about 1.5 standard errors to a released variance, so at this many errors
# the moments can shrink the bound C to about a quarter.
_ERRORS_IN_BOUND = 6


@dataclass(frozen=True)
class Price:
    """A release's length, and the sensitivity of a variance or covariance in it."""

    length: int
    sensitivity: float

    def error(self, epsilon: float, draws: int) -> float:
        """The standard deviation of the noise on each."""
        return math.sqrt(CubeNoise(self.length, self.sensitivity / epsilon, draws).variance)


@dataclass(frozen=True)
class Prices:
    moments: Price
    products: Price
    spread: Price


def exact_prices(d: int) -> Prices:
    """With exact counts. Squares are released doubled, which halves the noise on them."""
    return Prices(Price(2 * d, 1), Price(d * (d - 1) // 2, 2), Price(2, 1))


def in_steps(epsilon: Fraction, shares: Mapping[str, float]) -> dict[str, Fraction]:
    """Each share of ε as an exact fraction, and the rest for the contrast."""
    parts = {kind: epsilon * math.ceil(part * _STEPS) / _STEPS for kind, part in shares.items()}
    return {"contrast": epsilon - sum(parts.values()), **parts}


def divide_budget(
    epsilon: Fraction, sizes: Sizes, prices: Prices, draws: int
) -> dict[str, Fraction]:
    """The ε of each kind of query that is worth asking. The parts add up to `epsilon`."""
    d, whole = sizes.d, float(epsilon)
    contrast_noise = CubeNoise(d, 2 / whole, draws).variance
    if sizes.squares * d**_SHARED_VARIANCE_POWER < contrast_noise:
        # Even the largest possible variance hides under the noise.
        return {"contrast": epsilon}

    spread_error = max(1, _STRETCH_PER_VARIABLE * d) * prices.spread.error(whole, draws)
    odds = math.sqrt(_ERROR_WEIGHT * spread_error / contrast_noise)
    share = odds / (1 + _CURVATURE * odds)
    overhead = contrast_noise / (1 - share) ** 2 + spread_error / share

    shares = _covariance_shares(whole, sizes, prices, draws, overhead) if d > 1 else {}
    # A single variable's moments are its spread.
    shares["spread" if d > 1 else "moments"] = share * (1 - sum(shares.values()))
    return in_steps(epsilon, shares)


def _covariance_shares(
    epsilon: float, sizes: Sizes, prices: Prices, draws: int, overhead: float
) -> dict[str, float]:
    """Shares for the moments and the products, which grow smoothly as the noise recedes.

    `overhead` is what noise would add to the test's variance if neither were bought.
    """
    d, squares = sizes.d, sizes.squares
    growth = _TOLERATED_GROWTH * (1 + TYPICAL_VARIANCE * squares / overhead)
    spare = min(1 - (1 + growth) ** -0.5, MOST_ON_COVARIANCE)

    # This division balances the two releases' errors in the centred matrix.
    moments = spare * 2 / (2 + math.sqrt(d))
    products = spare - moments
    # The edge of Wigner's semicircle is 2√d errors.
    blur = 2 * math.sqrt(d) * prices.products.error(products * epsilon, draws)
    if blur < _CLEAR_OF_NOISE * d * squares and sizes.weight >= _PAIRS_PER_VARIABLE * d:
        return {"moments": moments, "products": products}
    # Without the products, the moments must save at least half of what noise adds anyway.
    if squares - _ERRORS_IN_BOUND * prices.moments.error(spare * epsilon, draws) > overhead / 2:
        return {"moments": spare}
    return {}
