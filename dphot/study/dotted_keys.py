"""Seeing that TOML has split a name at its dots, as it does with `blood.pressure = {}`."""

from collections.abc import Mapping, Sequence

from dphot.text import quoted

_OF_COLUMNS = ("variables", "groups", "strata", "include")
_OF_LABELS = ("labels", "counts_as")


def dotted_name(data: object, place: Sequence[int | str], problem: str) -> str | None:
    """The column or label that was likely meant, where `problem` was found at `place`."""
    keys = [str(key) for key in place]
    if len(keys) < 2 or keys[0] not in _OF_COLUMNS:
        return None
    for key in keys:
        data = data.get(key) if isinstance(data, Mapping) else None
    if not isinstance(data, Mapping):
        return None
    if len(keys) == 2:
        unknown = [key for key in data if f"unknown key {quoted(str(key))}" in problem]
        if not unknown or not isinstance(data[unknown[0]], Mapping):
            return None
        return ".".join([keys[1], str(unknown[0]), *_deeper(data[unknown[0]])])
    if len(keys) == 3:
        return ".".join([*keys[1:], *_deeper(data)])
    if len(keys) == 4 and keys[2] in _OF_LABELS and data:
        return ".".join([keys[3], *(_deeper(data, to_value=True))])
    return None


def _deeper(table: object, *, to_value: bool = False) -> list[str]:
    """The name's further parts. A column's ends at its settings, and a label's at its value."""
    parts = []
    while isinstance(table, Mapping) and table:
        key, table = next(iter(table.items()))
        if not to_value and (key in _OF_LABELS or not isinstance(table, Mapping)):
            break
        parts.append(str(key))
    return parts
