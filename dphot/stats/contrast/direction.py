"""The direction in which the released contrast stands out most from chance.

The test measures the variance along this direction afresh, so a poor choice costs power and
never the level.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from dphot.numeric import Floats, upper_triangle
from dphot.stats.model import Noisy, Sizes, Variances

# The variance that two patients at a far bound would add. A small group can easily miss them.
_MISSED_VARIANCE = 8
# Every entry of a direction adds noise to the spread, and the small ones add little signal. Where
# the spread is costly, all are cut by this part of the largest. On survey comparisons outside the
# benchmark, any cut from 0.15 to 0.3 gained three points of power.
_TRIM = 0.2


@dataclass(frozen=True, eq=False)
class Direction:
    """Hotelling's direction w = Au, where A stands in for the inverse of u's covariance Σ.

    `total` bounds the variance that all directions have between them, trace(AΣ), in the unit of
    the variance along w/‖w‖. `spectrum` is there when A was fitted to the products: it holds
    eigenvalues at least as large and as concentrated as V's.
    """

    w: Floats
    total: float = math.inf
    spectrum: Floats | None = None


def choose_direction(
    sizes: Sizes, contrast: Noisy, variances: Variances | None, products: Noisy | None
) -> Direction:
    """Use as much of the covariance as was released and stands clear of its noise."""
    # A contrast of exactly zero points nowhere, and any direction will do.
    u = contrast.values if contrast.values.any() else np.ones(sizes.d)
    noise = contrast.noise.variance
    if variances is None:
        return Direction(u, sizes.d * (sizes.squares + noise))
    ridge = noise + _MISSED_VARIANCE * max(sizes.imbalance, 0)
    upper = variances.raised(sizes)
    diagonal = _shrunk(upper, variances.errors)
    if products is None:
        w = u / (diagonal + ridge)
        return Direction(w, float(((upper + noise) / (diagonal + ridge)).sum() * (w @ u) / (w @ w)))

    off_diagonal, blur = _covariances(products, variances, sizes)
    values, vectors = np.linalg.eigh(off_diagonal)
    clear = (vectors * (values - np.clip(values, -blur, blur))) @ vectors.T
    values, vectors = np.linalg.eigh(clear + np.diag(diagonal))
    # Noise can push an eigenvalue to 0, and the direction would then follow that accident.
    values = np.maximum(np.abs(values), min(blur / 2, diagonal.min()))
    w = vectors @ (u @ vectors / (values + ridge))
    return Direction(w, spectrum=_concentrated_spectrum(off_diagonal + np.diag(upper), blur))


def trimmed(direction: Direction) -> Direction:
    w = direction.w
    return replace(direction, w=np.sign(w) * np.maximum(np.abs(w) - _TRIM * np.abs(w).max(), 0))


def _shrunk(estimates: Floats, errors: Floats) -> Floats:
    """Estimates drawn towards their mean, as far as noise explains their differences."""
    noise = float(np.square(errors).mean())
    kept = 1 - noise / max(float(estimates.var(ddof=1)), noise)
    shrunk: Floats = kept * estimates + (1 - kept) * estimates.mean()
    return shrunk


def _covariances(products: Noisy, variances: Variances, sizes: Sizes) -> tuple[Floats, float]:
    """The estimate of V off its diagonal, and about the spectral norm of its noise."""
    d, means = sizes.d, variances.means
    rows, columns = upper_triangle(d, 1)
    matrix = np.zeros((d, d))
    centred = products.values - sizes.squares * means[rows] * means[columns]
    matrix[rows, columns] = matrix[columns, rows] = centred
    # The edge of Wigner's semicircle for the products, and the error of centring on noisy means.
    edge = 4 * products.noise.variance + variances.noise.variance * (means @ means)
    return matrix, math.sqrt(d * edge)


def _concentrated_spectrum(covariance: Floats, blur: float) -> Floats:
    """The eigenvalues from the largest down, each raised for noise, until the trace is used up."""
    raised = np.maximum(np.linalg.eigvalsh(covariance)[::-1], 0) + blur / math.sqrt(len(covariance))
    spectrum: Floats = np.diff(np.minimum(raised.cumsum(), covariance.trace()), prepend=0)
    return spectrum
