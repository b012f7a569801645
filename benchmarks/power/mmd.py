"""dpMMD, from its formula: Kim and Schrab, "Differentially Private Permutation Tests" (2023).

The statistic is the plug-in maximum mean discrepancy. With a kernel in [0, 1], one patient moves it
by at most Δ = √2/min(n₁, n₂). It and each of its permuted copies get Laplace noise of scale 2Δ/ε.
The test needs all rows in one place, has exact group sizes, and gives only a decision.
"""

import math

import numpy as np

from dphot.numeric import Floats

BANDWIDTHS = (0.25, 0.5)
"""The Gaussian kernel's σ over √d, where the bounds are ±1."""

_TOLERANCE = 1e-3


def features(rows: Floats, bandwidth: float) -> Floats:
    """Φ with ΦΦᵀ within 0.001 of the kernel matrix in every entry, by pivoted Cholesky."""
    factor, left = np.empty((0, len(rows))), np.ones(len(rows))
    while left[pivot := int(left.argmax())] > _TOLERANCE:
        distances = np.square(rows - rows[pivot]).mean(axis=1)
        kernel = np.exp(-distances / (2 * bandwidth**2))
        column = (kernel - factor[:, pivot] @ factor) / math.sqrt(left[pivot])
        factor, left = np.vstack([factor, column]), left - column**2
    return np.ascontiguousarray(factor.T)


def pvalue(
    first: Floats, second: Floats, epsilon: float, permutations: int, rng: np.random.Generator
) -> float:
    """From the two groups' rows of features."""
    n, m = len(first), len(second)
    if not n or not m:
        return 1.0
    weights = np.tile(np.repeat([1 / n, -1 / m], [n, m]), (permutations + 1, 1))
    rng.permuted(weights[1:], axis=1, out=weights[1:])
    statistics = np.linalg.norm(weights @ np.concatenate([first, second]), axis=1)
    noisy = statistics + rng.laplace(0, 2 * math.sqrt(2) / (min(n, m) * epsilon), len(weights))
    return float(np.mean(noisy >= noisy[0]))
