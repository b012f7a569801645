"""The K-norm mechanism for the cube, drawn exactly on the integer lattice."""

from fractions import Fraction

from dphot.privacy.noise.laplace import sample_geometric
from dphot.privacy.noise.randomness import Randomness


def sample_cube(length: int, scale: Fraction, randomness: Randomness) -> list[int]:
    """A vector z of integers with P(z) ∝ exp(−‖z‖∞/scale).

    Added to an integer vector of which one patient moves each entry by at most Δ, it gives
    (Δ/scale)-differential privacy.

    With p entries, a sum r of p + 1 geometric variables has P(r) ∝ ∏(r + j) · exp(−r/scale).
    Accepting it with probability ∏(2r + 1)/(2r + 2j) leaves P(r) ∝ (2r + 1)ᵖ exp(−r/scale).
    A uniform point of {−r…r}ᵖ then has P(z) ∝ Σ exp(−r/scale) over r ≥ ‖z‖∞, as required.
    """
    while True:
        r = sum(sample_geometric(scale, randomness) for _ in range(length + 1))
        if all(randomness.randrange(2 * (r + j)) <= 2 * r for j in range(1, length + 1)):
            return [randomness.randrange(2 * r + 1) - r for _ in range(length)]
