"""The peers' ED. Each function takes the rows' shape and ε, and returns a release from rows."""

from collections.abc import Callable

import numpy as np
import opendp.prelude as dp
from diffprivlib.models.utils import covariance_eig
from opendp.extras.sklearn._make_eigendecomposition import make_private_np_eigendecomposition

from dphot.numeric import Floats

Release = Callable[[Floats], Floats]
"""From rows in [−1, 1] to their private covariance."""


def _centred(rows: Floats) -> Floats:
    """The peers take rows in the unit ball, and leave centring to their caller."""
    scaled: Floats = (rows - rows.mean(axis=0)) / np.sqrt(rows.shape[1])
    return scaled


def _covariance(values: Floats, vectors: Floats, n: int) -> Floats:
    covariance: Floats = (vectors * values) @ vectors.T * (len(values) / n)
    return covariance


def make_diffprivlib(n: int, d: int, epsilon: int) -> Release:
    def release(rows: Floats) -> Floats:
        values, vectors = covariance_eig(_centred(rows), epsilon=epsilon, norm=1)
        return _covariance(values, vectors, n)

    return release


def make_opendp(n: int, d: int, epsilon: int) -> Release:
    """The measurement is built once, so its search for a noise scale is not timed."""
    dp.enable_features("contrib", "idealized-numerics", "honest-but-curious")
    domain = dp.numpy.array2_domain(
        norm=1.0, p=2, origin=np.zeros(d), size=n, num_columns=d, nan=False, T=float
    )
    part = epsilon / (d + 1)
    measurement = make_private_np_eigendecomposition(
        domain, dp.symmetric_distance(), part, [part] * (d - 1)
    )

    def release(rows: Floats) -> Floats:
        values, vectors = measurement(_centred(rows))
        return _covariance(np.sort(np.abs(values))[::-1], vectors, n)

    return release
