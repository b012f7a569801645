"""The classical two-sample Hotelling test."""

from dataclasses import dataclass

import numpy as np

from dphot.errors import InputError
from dphot.numeric import Floats

_SINGULAR = 1e-12


@dataclass(frozen=True)
class HotellingResult:
    """T² as `statistic`, and its p-value from the F distribution with `df` degrees of freedom."""

    statistic: float
    pvalue: float
    df: tuple[int, int]
    n: tuple[int, int]


def pool(n: tuple[int, int], covariances: Floats) -> Floats:
    """The pooled covariance of two groups."""
    pooled: Floats = ((n[0] - 1) * covariances[0] + (n[1] - 1) * covariances[1]) / (sum(n) - 2)
    return pooled


def hotelling(n: tuple[int, int], difference: Floats, covariances: Floats) -> HotellingResult:
    """The test from the group sizes, the difference in means and both covariances."""
    from scipy.special import fdtrc  # slow to load, and no private test needs it

    d, total = len(difference), sum(n)
    if total - 2 < d:
        raise InputError(
            f"The covariance is singular: {d} variables need at least {d + 2} patients, "
            f"not {total}."
        )
    pooled = pool(n, covariances)
    spread = np.sqrt(np.diag(pooled))
    if not spread.all():
        raise InputError(
            f"The covariance is singular: variable {int(spread.argmin()) + 1} is constant in "
            "both groups. Leave it out."
        )
    # On the correlation scale, the verdict does not depend on the variables' units.
    values, vectors = np.linalg.eigh(pooled / np.outer(spread, spread))
    if values[0] <= _SINGULAR * values[-1]:
        raise InputError(
            "The covariance is singular: one variable is a linear combination of others. "
            "Leave it out."
        )
    t2 = n[0] * n[1] / total * float(((difference / spread @ vectors) ** 2 / values).sum())
    df = (d, total - d - 1)
    return HotellingResult(t2, float(fdtrc(*df, t2 * df[1] / (d * (total - 2)))), df, n)
