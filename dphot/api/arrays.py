"""Arrays and data frames from Python callers, checked and made into float matrices."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dphot.errors import InputError
from dphot.numeric import Floats
from dphot.study.limits import MIN_GROUP
from dphot.text import quoted


@dataclass(frozen=True, eq=False, repr=False)
class Samples:
    """Two groups' finite rows, with the same columns in the same order."""

    x: Floats
    y: Floats
    names: list[str]


def read_samples(x: Any, y: Any) -> Samples:
    """Rows are patients. Two data frames are matched by column name."""
    first, second = _matrix(x, "x"), _matrix(y, "y")
    if first.shape[1] != second.shape[1]:
        raise InputError(
            f"x has {first.shape[1]} variables and y has {second.shape[1]}. "
            "Each needs a row for each patient and a column for each variable."
        )
    names, others = _column_names(x, "x"), _column_names(y, "y")
    if names and others:
        for name in names:
            if name not in others:
                raise InputError(f"x has the column {quoted(name)} and y does not.")
        second = second[:, [others.index(name) for name in names]]
    return Samples(first, second, names or others or [f"x{j + 1}" for j in range(first.shape[1])])


def _column_names(table: Any, which: str) -> list[str]:
    names = [str(name) for name in getattr(table, "columns", ())]
    if len(set(names)) < len(names):
        raise InputError(f"{which} has two columns of the same name.")
    return names


def _matrix(table: Any, which: str) -> Floats:
    try:
        array = np.asarray(table)
        if array.dtype.kind not in "biufO":
            raise TypeError
        rows = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{which} must hold only real numbers, none missing, in rows of equal length."
        ) from None
    if rows.ndim == 1:
        rows = rows[:, np.newaxis]
    if rows.ndim != 2 or not rows.shape[1]:
        raise InputError(f"{which} needs a row for each patient and a column for each variable.")
    if len(rows) < MIN_GROUP:
        raise InputError(f"{which} has fewer than {MIN_GROUP} patients.")
    usable = np.isfinite(rows)
    if np.ma.isMaskedArray(table):
        usable &= ~np.ma.getmaskarray(table).reshape(rows.shape)
    if not usable.all():
        row, column = np.argwhere(~usable)[0]
        raise InputError(
            f"{which}[{row}, {column}] is NaN, infinite or masked. Leave out incomplete rows first."
        )
    return rows


def read_bounds(bounds: Any, names: Sequence[str]) -> dict[str, dict[str, float]]:
    """One (min, max) pair for all variables, or a pair each, as a study's `variables` table."""
    try:
        pairs = np.asarray(bounds, np.float64)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.shape not in ((2,), (len(names), 2)):
        raise InputError(
            f"bounds must be one (min, max) pair, or one for each of the {len(names)} variables."
        )
    rows = np.broadcast_to(pairs, (len(names), 2)).tolist()
    return {name: {"min": low, "max": high} for name, (low, high) in zip(names, rows, strict=True)}


def split_by_site(samples: Samples, sites: Any) -> dict[str, tuple[Floats, Floats]]:
    """Each site's rows of x and of y, given a site label for every row."""
    try:
        of_x, of_y = (np.asarray(labels).astype(str) for labels in sites)
    except (TypeError, ValueError):
        of_x = of_y = np.empty(0, str)
    if (of_x.shape, of_y.shape) != ((len(samples.x),), (len(samples.y),)):
        raise InputError("sites must be a pair: a label for each row of x, and for each row of y.")
    return {
        str(site): (samples.x[of_x == site], samples.y[of_y == site])
        for site in np.union1d(of_x, of_y)
    }
