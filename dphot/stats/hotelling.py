"""The classical Hotelling test, of two groups or of one sample."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dphot.errors import InputError
from dphot.numeric import Floats
from dphot.text import quoted

_SINGULAR = 1e-12


@dataclass(frozen=True)
class HotellingResult:
    """T² as `statistic`, and its p-value from the F distribution with `df` degrees of freedom."""

    statistic: float
    pvalue: float
    df: tuple[int, int]
    n: tuple[int, ...]


def pool(n: tuple[int, ...], covariances: Floats) -> Floats:
    """The pooled covariance of two groups, or one sample's own."""
    if len(n) == 1:
        own: Floats = covariances[0]
        return own
    pooled: Floats = ((n[0] - 1) * covariances[0] + (n[1] - 1) * covariances[1]) / (sum(n) - 2)
    return pooled


def hotelling(
    n: tuple[int, ...], difference: Floats, covariances: Floats, names: Sequence[str] = ()
) -> HotellingResult:
    """The test from each group's size and covariance, and the difference in means.

    One sample's difference is from its reference. The variables' `names` serve the errors.
    """
    from scipy.special import fdtrc  # slow to load, and no private test needs it

    d, total = len(difference), sum(n)
    freedom = total - len(n)
    if freedom < d:
        raise InputError(
            f"The covariance is singular: {d} variables need at least {d + len(n)} patients, "
            f"not {total}."
        )
    shown = [f"the column {quoted(name)}" for name in names]
    shown = shown or [f"variable {j + 1}" for j in range(d)]
    pooled = pool(n, covariances)
    spread = np.sqrt(np.diag(pooled))
    if not spread.all():
        raise InputError(
            f"The covariance is singular: {shown[spread.argmin()]} is constant"
            f"{' in both groups' if len(n) == 2 else ''}. Leave it out."
        )
    # On the correlation scale, the verdict does not depend on the variables' units.
    values, vectors = np.linalg.eigh(pooled / np.outer(spread, spread))
    if values[0] <= _SINGULAR * values[-1]:
        raise InputError(
            "The covariance is singular: one variable is a linear combination of others. "
            f"Leave out {shown[np.abs(vectors[:, 0]).argmax()]}."
        )
    weight = n[0] * n[1] / total if len(n) == 2 else total
    t2 = weight * float(((difference / spread @ vectors) ** 2 / values).sum())
    df = (d, freedom - d + 1)
    return HotellingResult(t2, float(fdtrc(*df, t2 * df[1] / (d * freedom))), df, n)
