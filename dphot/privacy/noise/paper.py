"""The paper's algorithms PS and ED, on the scale where every bound is ±1 (m = 1).

Neighbours differ in one patient's measurements, and the group sizes are public. A group's mean
costs ε/4. Its covariance costs up to 0.289 ε (0.5 ε when d = 1), more than the ε/4 that ED is
given, because a centred matrix moves further than ED assumes. A patient is in one group only,
so `privatize_statistics` as a whole costs at most 0.75 ε. ED is not private at its nominal ε,
and must not be used alone.

One sample has no second group to pay for, so `privatize_sample` gives its mean ε/2, and its
covariance at most 0.48 ε.
"""

import math
from fractions import Fraction

import numpy as np

from dphot.numeric import Floats
from dphot.privacy.noise.eigenvector import sample_eigenvector, sample_trials
from dphot.privacy.noise.laplace import sample_discrete_laplace
from dphot.privacy.noise.randomness import Randomness
from dphot.privacy.summary import SCALE, GroupSummary, Summary

# Rounding to this grid adds at most d steps, under 10⁻⁷, to the eigenvalues' sensitivity.
_EIGENVALUE_GRID = 2**32
# At d = 1 ED costs twice what it is given, and that rounding on top, so a quarter is too much.
_SAMPLE_ED_SHARE = Fraction(24, 100)


def sum_noise_scale(d: int, epsilon: Fraction) -> Fraction:
    """The Laplace scale on a group's sums: one patient moves each of d by 2, and ε/4 is spent."""
    return 2 * d / (epsilon / 4)


def privatize_statistics(
    total: Summary, epsilon: Fraction, randomness: Randomness
) -> tuple[Floats, Floats]:
    """PS: both groups' noisy means, shaped (2, d), and covariances, shaped (2, d, d)."""
    scale = sum_noise_scale(total.d, epsilon)
    means = [_privatize_mean(group, scale, randomness) for group in total.groups]
    covariances = [_ed(group, epsilon / 4, randomness) for group in total.groups]
    return np.array(means), np.array(covariances)


def sample_noise_scale(d: int, epsilon: Fraction) -> Fraction:
    """The Laplace scale on one sample's sums, on which ε/2 is spent."""
    return 2 * d / (epsilon / 2)


def sample_scatter_error(d: int, epsilon: Fraction) -> float:
    """The standard deviation of the noise on each eigenvalue of one sample's nΣ̂."""
    return d * math.sqrt(2) * float(2 / _ed_part(d, epsilon * _SAMPLE_ED_SHARE))


def privatize_sample(
    sample: GroupSummary, epsilon: Fraction, randomness: Randomness
) -> tuple[Floats, Floats]:
    """PS for one sample: its noisy mean, shaped (1, d), and covariance, shaped (1, d, d)."""
    mean = _privatize_mean(sample, sample_noise_scale(len(sample.sums), epsilon), randomness)
    return np.array([mean]), np.array([_ed(sample, epsilon * _SAMPLE_ED_SHARE, randomness)])


def _privatize_mean(group: GroupSummary, on_sums: Fraction, randomness: Randomness) -> Floats:
    scale = SCALE * on_sums
    noisy = [value + sample_discrete_laplace(scale, randomness) for value in group.sums.tolist()]
    return np.array([value / (group.n * SCALE) for value in noisy])


def _scaled_matrix(group: GroupSummary) -> Floats:
    """C₁ = nΣ̂/d, which one patient moves by at most 8/√3 in nuclear norm (4 when d = 1)."""
    return group.covariance() * (group.n / len(group.sums))


def _ed_part(d: int, epsilon: Fraction) -> Fraction:
    """What ED gives to the eigenvalues together, and to each eigenvector."""
    return epsilon if d == 1 else epsilon / (d + 1)


def _ed(group: GroupSummary, epsilon: Fraction, randomness: Randomness) -> Floats:
    d = len(group.sums)
    matrix = _scaled_matrix(group)
    part = _ed_part(d, epsilon)
    values = _privatize_eigenvalues(matrix, part, randomness)
    vectors = _privatize_eigenvectors(matrix, float(part), randomness)
    root = vectors.T * np.sqrt(values * (d / group.n))
    covariance: Floats = root @ root.T
    return covariance


def _privatize_eigenvalues(matrix: Floats, epsilon: Fraction, randomness: Randomness) -> Floats:
    scale = _EIGENVALUE_GRID * 2 / epsilon
    noisy = [
        abs(round(value * _EIGENVALUE_GRID) + sample_discrete_laplace(scale, randomness))
        for value in np.linalg.eigvalsh(matrix)[::-1].tolist()
    ]
    return np.array([value / _EIGENVALUE_GRID for value in noisy])


def _privatize_eigenvectors(matrix: Floats, epsilon: float, randomness: Randomness) -> Floats:
    """Orthonormal rows, each sampled in the space that those before it leave free."""
    vectors = []
    free = np.eye(len(matrix))
    trials = sample_trials(len(matrix), randomness)
    while len(free) > 1:
        u = sample_eigenvector(free.dot(matrix).dot(free.T), epsilon, trials)
        vectors.append(u.dot(free))
        # The reflection that takes u to an axis takes the other axes to u's complement.
        u[0] += math.copysign(1, u[0])
        free = free[1:] - u[1:, np.newaxis] * (u.dot(free) / abs(u[0]))
    return np.vstack([*vectors, free])
