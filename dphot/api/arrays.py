"""Arrays and data frames from Python callers, checked and made into float matrices."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dphot.errors import InputError
from dphot.numeric import Floats
from dphot.study.limits import MIN_GROUP
from dphot.text import quoted


@dataclass(frozen=True, eq=False, repr=False)
class Samples:
    """Two groups' rows, with the same columns in the same order. NaN is a missing value."""

    x: Floats
    y: Floats
    names: list[str]


def read_samples(x: Any, y: Any, *, fewest: int = MIN_GROUP, gaps: bool = False) -> Samples:
    """Rows are patients. Two data frames are matched by column name.

    A missing value is an error, unless `gaps` allows it.
    """
    first, second = _matrix(x, "x", fewest, gaps), _matrix(y, "y", fewest, gaps)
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


def _matrix(table: Any, which: str, fewest: int, gaps: bool) -> Floats:
    try:
        array = np.asarray(table)
        if gaps and array.dtype.kind == "O":
            array = np.where(is_missing(array), np.nan, array)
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
    if len(rows) < fewest:
        raise InputError(f"{which} has fewer than {fewest} patients.")
    if np.ma.isMaskedArray(table):
        rows = np.where(np.ma.getmaskarray(table).reshape(rows.shape), np.nan, rows)
    if (bad := np.isinf(rows) if gaps else ~np.isfinite(rows)).any():
        row, column = np.argwhere(bad)[0]
        raise InputError(
            f"{which}[{row}, {column}] is NaN, infinite or masked. Leave out incomplete rows "
            'first, or use method="ranks" with incomplete="drop" or "keep".'
            if not gaps
            else f"{which}[{row}, {column}] is infinite. Make it NaN if it is missing."
        )
    return rows


def is_missing(cells: NDArray[Any]) -> NDArray[np.bool_]:
    """Which cells are None, NaN, or a missing value of pandas. The text "None" is a label."""
    absent = np.isin(cells.astype(str), ["None", "nan", "<NA>", "NaT"])
    absent[absent] = [not isinstance(cell, str) for cell in cells[absent]]
    return absent


def read_bounds(bounds: Any, names: Sequence[str]) -> dict[str, dict[str, float]]:
    """One (min, max) pair for all variables, or a pair each, as a study's `variables` table."""
    if bounds is None:
        raise InputError('bounds must be given, as (min, max). Only method="ranks" needs none.')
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
