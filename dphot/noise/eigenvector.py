"""The paper's algorithm Sample: the exponential mechanism on the unit sphere.

This is the only noise that is drawn in floating point.
"""

import math

import numpy as np

from dphot.noise.source import Source, sample_normal, sample_uniform
from dphot.summary import Floats

_PROPOSALS_AT_ONCE = 4


def sample_eigenvector(matrix: Floats, epsilon: float, source: Source) -> Floats:
    """A unit vector u with density ∝ exp(ε/4 · uᵀCu), for a symmetric matrix C.

    It is Kent, Ganeiber and Mardia's rejection sampler, with an angular Gaussian proposal of
    density ∝ (uᵀΩu)^(−q/2). The target is divided by that density, so the acceptance
    probability has (uᵀΩu)^(q/2) as a factor, where the paper prints it as a divisor.
    """
    q = len(matrix)
    eigenvalues, basis = np.linalg.eigh(matrix)
    # In the eigenvectors' basis, A and Ω are diagonal.
    a = epsilon / 4 * (eigenvalues[-1] - eigenvalues)
    b = _solve_b(a)
    spread = (1 + 2 * a / b) ** -0.5
    log_m = (q * math.log(q / b) - (q - b)) / 2
    while True:
        proposals = sample_normal(_PROPOSALS_AT_ONCE * q, source).reshape(-1, q) * spread
        for z, coin in zip(proposals, sample_uniform(_PROPOSALS_AT_ONCE, source), strict=True):
            squares = z * z
            norm = float(squares.sum())
            energy = float(squares @ a) / norm
            if math.log(coin) < q / 2 * math.log1p(2 * energy / b) - energy - log_m:
                vector: Floats = basis @ z / math.sqrt(norm)
                return vector


def _solve_b(a: Floats) -> float:
    """The b in [1, q] with Σ 1/(b + 2aᵢ) = 1.

    The envelope holds for every b in (0, q]; this one only makes acceptance likeliest, so a
    rough root does no harm. Newton's method on the sum's reciprocal approaches it from below.
    """
    doubled = 2 * a
    b = 1.0
    while True:
        terms = 1 / (b + doubled)
        total = float(terms.sum())
        step = total * (total - 1) / float(terms @ terms)
        b = min(b + step, len(a))
        if not step > 0.1 * b:
            return b
