"""The paper's algorithm Sample: the exponential mechanism on the unit sphere.

This is the only noise that is drawn in floating point.
"""

import math
from collections.abc import Iterator

import numpy as np

from dphot.numeric import Floats
from dphot.privacy.noise.randomness import Randomness, sample_normal, sample_uniform

Trials = Iterator[tuple[Floats, float]]


def sample_trials(d: int, randomness: Randomness) -> Trials:
    """Fresh randomness for each trial of the sampler: d normals, and the log of a uniform.

    It is drawn in batches, since one ED release needs only a few trials of each dimension.
    """
    while True:
        normals = sample_normal(2 * d * d, randomness).reshape(-1, d)
        yield from zip(normals, np.log(sample_uniform(2 * d, randomness)).tolist(), strict=True)


def sample_eigenvector(matrix: Floats, epsilon: float, trials: Trials) -> Floats:
    """A unit vector u with density ∝ exp(ε/4 · uᵀCu), for a symmetric matrix C.

    It is Kent, Ganeiber and Mardia's rejection sampler, with an angular Gaussian proposal of
    density ∝ (uᵀΩu)^(−q/2). The target is divided by that density, so the acceptance
    probability has (uᵀΩu)^(q/2) as a factor, where the paper prints it as a divisor.
    """
    q = len(matrix)
    eigenvalues, basis = np.linalg.eigh(matrix)
    # In the eigenvectors' basis, A and Ω are diagonal.
    a = epsilon / 4 * (eigenvalues[-1] - eigenvalues)
    b = _solve_b(a.tolist())
    spread = np.sqrt(b / 2 / (b / 2 + a))
    log_m = (q * math.log(q / b) - (q - b)) / 2
    while True:
        normals, log_coin = next(trials)
        z = normals[:q] * spread
        norm = float(z.dot(z))
        energy = float(z.dot(a * z)) / norm
        if log_coin < q / 2 * math.log1p(2 * energy / b) - energy - log_m:
            vector: Floats = basis.dot(z) / math.sqrt(norm)
            return vector


def _solve_b(a: list[float]) -> float:
    """The b in [1, q] with Σ 1/(b + 2aᵢ) = 1.

    The envelope holds for every b in (0, q]; this one only makes acceptance likeliest, so a
    rough root does no harm. Newton's method on the sum's reciprocal approaches it from below.
    """
    b = max(1.0, len(a) - 2 * sum(a) / len(a))
    while True:
        terms = [1 / (b + 2 * value) for value in a]
        total = sum(terms)
        step = total * (total - 1) / math.hypot(*terms) ** 2
        b = min(b + step, len(a))
        if not step > 0.1 * b:
            return b
