"""Hotelling's test with no privacy, for data that is already in one Python process."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dphot.api.samples import NanPolicy, read_samples
from dphot.api.variables import read_references
from dphot.errors import InputError
from dphot.stats.hotelling import HotellingResult, hotelling


def hotelling_test(
    x: ArrayLike | Mapping[Any, ArrayLike],
    y: ArrayLike | None = None,
    *,
    reference: ArrayLike | Mapping[Any, float] | None = None,
    nan_policy: NanPolicy = "raise",
) -> HotellingResult:
    """Hotelling's test of equal means in two groups, or of one sample's means, with no privacy.

    Raises InputError for values that are not finite numbers and for a singular covariance.

    Args:
        x, y: Arrays or data frames with a row for each patient and a column for each variable.
            `x` may also be a dict of the two groups.
        reference: With `y` left out, the means to test against: one number, one for each
            variable, or a dict by column. For pairs, give `after - before` and 0.
        nan_policy: "omit" leaves out each row that has a missing value.

    >>> import dphot
    >>> result = dphot.hotelling_test([[1, 2], [2, 1], [3, 4]], [[4, 3], [5, 7], [7, 6]])
    >>> round(result.statistic, 3), round(result.pvalue, 3)
    (10.02, 0.152)
    >>> round(dphot.hotelling_test([1, 2, 6], reference=0).statistic, 3)
    3.857
    """
    samples = read_samples(x, y, nan_policy=nan_policy or "raise")
    groups = samples.groups
    if not samples.names:
        raise InputError("x needs a row for each patient and a column for each variable.")
    if len(groups) > 2:
        raise InputError(
            f"hotelling_test compares two groups, and x has {len(groups)}. Choose two, or use "
            'private_test with method="ranks".'
        )
    references = read_references(samples, reference)
    # Centring on one row keeps a constant column exactly constant, and scaling avoids overflow.
    centred = [rows - rows[0] for rows in groups]
    unit = np.max([np.abs(rows).max(axis=0) for rows in centred], axis=0)
    unit[unit == 0] = 1
    if references is None:
        difference = groups[0][0] - groups[1][0] + centred[0].mean(axis=0) - centred[1].mean(axis=0)
    else:
        difference = groups[0][0] - references + centred[0].mean(axis=0)
    covariances = np.array([np.atleast_2d(np.cov(rows / unit, rowvar=False)) for rows in centred])
    named = samples.named_by_series or any(table.columns for table in samples.tables)
    n = tuple(map(len, groups))
    return hotelling(n, difference / unit, covariances, samples.names if named else ())
