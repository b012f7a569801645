"""Numbers as a caller gives them: one for all, or one for each variable or level."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dphot.errors import InputError
from dphot.numeric import Floats
from dphot.study.definition import Study
from dphot.text import label_key, name_key, quoted, suggestion


def whole(value: Any, what: str, least: int, most: int) -> int:
    if not is_number(value) or not least <= value <= most or value % 1:
        raise InputError(f"{what} must be a whole number from {least:,} to {most:,}.")
    return int(value)


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def floats(value: object, what: str) -> Floats:
    try:
        array = np.array(value, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must hold only numbers, in rows of equal length.") from None
    if not np.isfinite(array).all():
        raise InputError(f"{what} must hold only finite numbers.")
    return array


def per_variable(value: Any, what: str, study: Study) -> Floats:
    """One number for all variables, or one each: in order, or by name. One left out is NaN."""
    if value is None:
        return np.full(study.d, np.nan)
    if not hasattr(value, "items"):
        array = floats(value, what)
        if array.shape not in ((), (study.d,)):
            raise InputError(
                f"{what} needs one number for all variables, or one for each of the {study.d}."
            )
        return np.full(study.d, array)
    names = {name_key(name): name for name in study.variables}
    given = {}
    for key, number in value.items():
        name = names.get(name_key(str(key)))
        if name is None:
            hint = suggestion(str(key), [*study.variables, *study.levels])
            raise InputError(f"{what}: the study has no variable {quoted(str(key))}.{hint}")
        if name in given:
            raise InputError(f"{what}: {quoted(name)} is given twice.")
        given[name] = number
    ordered = per_variable([given.get(name, 0) for name in study.variables], what, study)
    return np.where([name in given for name in study.variables], ordered, np.nan)


def per_level(value: Any, what: str, study: Study, levels: Sequence[str]) -> Floats:
    """A row of `per_variable` for each of these levels: the same for all, or from a dict."""
    if not _is_by_level(value, study):
        return np.tile(per_variable(value, what, study), (len(levels), 1))
    known, given = {label_key(level): level for level in levels}, {}
    for key, row in value.items():
        level = known.get(label_key(str(key)))
        if level is None and label_key(str(key)) == label_key(study.levels[-1]):
            raise InputError(
                f"{what}: {quoted(str(key))} is the last level, with which the others are "
                "compared. Leave it out."
            )
        if level is None:
            hint = suggestion(str(key), levels)
            raise InputError(f"{what}: the study has no level {quoted(str(key))}.{hint}")
        if level in given:
            raise InputError(f"{what}: {quoted(level)} is given twice.")
        given[level] = row
    return np.array([per_variable(given.get(level), what, study) for level in levels])


def _is_by_level(value: Any, study: Study) -> bool:
    """A key that names both a level and a variable, and has one number, is the variable."""
    if not study.groups or not hasattr(value, "items"):
        return False
    levels, names = set(map(label_key, study.levels)), set(map(name_key, study.variables))
    return any(
        isinstance(row, Mapping)
        or (label_key(str(key)) in levels and not (name_key(str(key)) in names and is_number(row)))
        for key, row in value.items()
    )


def require(values: Floats, needed: Any, what: str, study: Study) -> None:
    """Raise if a variable that is needed was left out."""
    for name, missing in zip(study.variables, np.isnan(values) & needed, strict=True):
        if missing:
            raise InputError(f"{what}: {quoted(name)} is missing. Give every variable's.")
