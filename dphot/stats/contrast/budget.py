"""How `contrast` divides ε, from public numbers alone.

Any division is private and holds the level. The constants here affect only power and the width
of the intervals.
"""

import math
from fractions import Fraction

from dphot.stats.contrast.model import CubeNoise, Sizes

_STEPS = 1000
_TYPICAL_VARIANCE = 0.25
_TOLERATED_GROWTH = 0.1
_MOST_ON_COVARIANCE = 0.5


def divide_budget(epsilon: Fraction, sizes: Sizes, draws: int) -> dict[str, Fraction]:
    """The ε of each kind of query that is worth asking. The parts add up to `epsilon`."""
    d, whole = sizes.d, float(epsilon)
    contrast_noise = CubeNoise(d, 2 / whole, draws).variance
    if sizes.squares * d ** (2 / 3) < contrast_noise:
        # Even the largest possible variance hides under the noise.
        return {"contrast": epsilon}

    # ‖w‖₁²/‖w‖² is about 0.8d for a direction of chance, and scales up the spread's noise.
    spread_error = max(1, 0.8 * d) * _square_error(2, whole, draws)
    # This nearly minimises contrast_noise/(1 − share)² + 0.8·spread_error/share.
    odds = math.sqrt(0.4 * spread_error / contrast_noise)
    share = odds / (1 + 1.5 * odds)
    overhead = contrast_noise / (1 - share) ** 2 + spread_error / share

    shares = _covariance_shares(whole, sizes, draws, overhead) if d > 1 else {}
    # A single variable's moments are its spread.
    shares["spread" if d > 1 else "moments"] = share * (1 - sum(shares.values()))
    parts = {kind: epsilon * math.ceil(part * _STEPS) / _STEPS for kind, part in shares.items()}
    return {"contrast": epsilon - sum(parts.values()), **parts}


def _covariance_shares(
    epsilon: float, sizes: Sizes, draws: int, overhead: float
) -> dict[str, float]:
    """Shares for the moments and the products, which grow smoothly as the noise recedes.

    `overhead` is what noise would add to the test's variance if neither were bought.
    """
    d, squares = sizes.d, sizes.squares
    growth = _TOLERATED_GROWTH * (1 + _TYPICAL_VARIANCE * squares / overhead)
    spare = min(1 - (1 + growth) ** -0.5, _MOST_ON_COVARIANCE)

    # This division balances the two releases' errors in the centred matrix.
    moments = spare * 2 / (2 + math.sqrt(d))
    products = spare - moments
    blur = 2 * math.sqrt(d) * 2 * _square_error(d * (d - 1) // 2, products * epsilon, draws)
    if blur < d * squares / 3 and sizes.weight >= 4 * d:
        return {"moments": moments, "products": products}
    if squares - 6 * _square_error(2 * d, spare * epsilon, draws) > overhead / 2:
        return {"moments": spare}
    return {}


def _square_error(length: int, epsilon: float, draws: int) -> float:
    """The noise's standard deviation on a sum of squares, whose terms lie in [0, 1]."""
    return math.sqrt(CubeNoise(length, 1 / epsilon, draws).variance)
