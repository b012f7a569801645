"""Exact geometric and discrete Laplace noise, in integer arithmetic.

The method is that of Canonne, Kamath and Steinke, "The Discrete Gaussian for Differential
Privacy" (2020). No float takes part, so no rounding pattern can betray the value underneath.
"""

from fractions import Fraction

from dphot.privacy.noise.randomness import Randomness


def _sample_bernoulli_exp(numerator: int, denominator: int, randomness: Randomness) -> bool:
    """True with probability exp(−γ), for γ = numerator/denominator in [0, 1]."""
    # The first k at which a coin of bias γ/k fails is odd with probability Σ (−γ)ʲ/j!.
    k = 1
    while randomness.randrange(denominator * k) < numerator:
        k += 1
    return k % 2 == 1


def sample_geometric(scale: Fraction, randomness: Randomness) -> int:
    """An integer k ≥ 0 with P(k) ∝ exp(−k/scale)."""
    top, bottom = scale.numerator, scale.denominator
    remainder = randomness.randrange(top)
    while not _sample_bernoulli_exp(remainder, top, randomness):
        remainder = randomness.randrange(top)
    multiple = 0
    while _sample_bernoulli_exp(1, 1, randomness):
        multiple += 1
    return (remainder + multiple * top) // bottom


def sample_discrete_laplace(scale: Fraction, randomness: Randomness) -> int:
    """An integer z with P(z) ∝ exp(−|z|/scale).

    Added to each entry of an integer vector whose L1 sensitivity is Δ, it gives
    (Δ/scale)-differential privacy.
    """
    while True:
        size = sample_geometric(scale, randomness)
        if randomness.getrandbits(1):
            return size
        if size:  # zero has only one sign
            return -size
