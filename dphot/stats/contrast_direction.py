"""The direction in which the released contrast stands out most from chance.

The test measures the variance along this direction afresh, so a poor choice costs power and
never the level.
"""

import math

import numpy as np

from dphot.stats.contrast_model import Noisy, Sizes, Variances
from dphot.summary import Floats, upper_triangle

# The variance that two patients at a far bound would add. A small group can easily miss them.
_MISSED_VARIANCE = 8


def choose_direction(
    sizes: Sizes, contrast: Noisy, variances: Variances | None, products: Noisy | None
) -> Floats:
    """Hotelling's direction (V + τ²I)⁻¹u, with as much of V as stands clear of its noise."""
    if variances is None:
        return contrast.values
    ridge = contrast.noise.variance + _MISSED_VARIANCE * max(sizes.imbalance, 0)
    diagonal = _shrunk_variances(variances, sizes)
    if products is None:
        return contrast.values / (diagonal + ridge)
    covariances, blur = _shrunk_covariances(products, variances, sizes)
    values, vectors = np.linalg.eigh(covariances + np.diag(diagonal))
    values = np.maximum(np.abs(values), min(blur / 2, diagonal.min()))
    direction: Floats = vectors @ (contrast.values @ vectors / (values + ridge))
    return direction


def _shrunk_variances(variances: Variances, sizes: Sizes) -> Floats:
    """Variances drawn towards their mean, as far as noise explains their differences."""
    raised = variances.raised(1, sizes)
    noise = float(np.square(variances.errors).mean())
    kept = 1 - noise / max(float(raised.var(ddof=1)), noise)
    shrunk: Floats = kept * raised + (1 - kept) * raised.mean()
    return shrunk


def _shrunk_covariances(
    products: Noisy, variances: Variances, sizes: Sizes
) -> tuple[Floats, float]:
    """V off its diagonal, less what noise could explain, and the spectral norm of that noise."""
    d, means = sizes.d, variances.means
    rows, columns = upper_triangle(d, 1)
    matrix = np.zeros((d, d))
    centred = products.values - sizes.squares * means[rows] * means[columns]
    matrix[rows, columns] = matrix[columns, rows] = centred
    # The edge of Wigner's semicircle for the products, and the error of centring on noisy means.
    blur = math.sqrt(d * (4 * products.noise.variance + variances.noise.variance * (means @ means)))
    values, vectors = np.linalg.eigh(matrix)
    values = np.sign(values) * np.maximum(np.abs(values) - blur, 0)
    return (vectors * values) @ vectors.T, blur
