"""Working out whether a file writes 1,234.5 or 1.234,5, from its own numbers."""

import re
from collections.abc import Callable, Iterable
from functools import cache

from dphot.errors import InputError
from dphot.text import quoted, tidy
from party.data.cells import PLAIN_NUMBER
from party.data.config import DataConfig

_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_OTHER = {".": ",", ",": "."}
_FIX = 'Set decimal = "." or decimal = "," under [data] in the site file.'

EITHER_WITH_POINT = r"^[+-]?[1-9][0-9]{0,2}[.][0-9]{3}$"


class DecimalComma(Exception):
    """The file turns out to have decimal commas, and must be read again from its start."""


class Notation:
    """One file has one decimal mark. It is taken to be a point until a number shows otherwise.

    A number such as 1,234 shows nothing. It is read by the mark in force, and `confirm` refuses
    the file at its end unless other numbers have settled the matter.
    """

    def __init__(self, data: DataConfig) -> None:
        stated = data.decimal or _OTHER.get(data.thousands or "")
        self.decimal: str = stated or "."
        self.settled = stated is not None
        self.trusts_point = False
        """Set by a reader in whose format 1.234 needs no proof, such as comma-separated text."""
        self._stated = stated is not None
        self._thousands = data.thousands
        self._comma_witness = ""
        self._grouping_seen = False
        # Each column's first number like 1,234 that was read as a fraction, and as thousands.
        self._doubts: dict[str, str] = {}
        self._grouped: dict[str, str] = {}
        self.fractional: set[str] = set()
        """The columns in which a number with a fraction has been seen."""

    def look_ahead(self, cells: Iterable[str]) -> None:
        """Settle on the point early if these cells prove it, which lets a reader go faster."""
        self.settled = self.settled or any(
            "." in cell and re.fullmatch(PLAIN_NUMBER, cell) and not _EITHER.fullmatch(cell)
            for cell in cells
        )

    def read(self, text: str, column: str, place: Callable[[], str]) -> float | None:
        """The number that a cell holds, or None if it holds none."""
        text = tidy(text).replace("’", "'")
        value = _parse(text, self.decimal, self._thousands)
        other = _parse(text, _OTHER[self.decimal], self._thousands)
        if value is None and other is not None:
            self._change_mark(f"{place()}: {quoted(text)}")
        elif value is not None and other is None:
            self.settled = True
            self._grouping_seen |= _OTHER[self.decimal] in text
        elif value != other and not self._stated:
            doubts = self._doubts if self.decimal in text else self._grouped
            trusted = self.trusts_point and self.decimal == "." and "." in text
            if column not in doubts and not trusted:
                doubts[column] = f"{place()}: {quoted(text)}"
        return value

    def confirm(self) -> None:
        """Raise if a number of the file could have been meant another way."""
        doubts = [] if self.settled else [*self._doubts.values(), *self._grouped.values()]
        if not self._grouping_seen:
            # Among numbers such as 1.25, a lone 1,234 is as likely to be a slip of the finger.
            doubts += [cell for name, cell in self._grouped.items() if name in self.fractional]
        if doubts:
            raise InputError(
                f"{doubts[0]} could have a decimal mark or a thousands separator. {_FIX}"
            )

    def _change_mark(self, cell: str) -> None:
        if self._stated:
            raise InputError(
                f"{cell} does not fit the site file, by which the decimal mark is "
                f'"{self.decimal}". Fix the number, or decimal and thousands under [data].'
            )
        if self.settled:
            found = self._comma_witness or "other numbers of the file have a decimal point"
            raise InputError(
                f'{cell} has "{_OTHER[self.decimal]}" as its decimal mark, but {found}. '
                "Write all numbers the same way."
            )
        self.decimal, self.settled = ",", True
        self._comma_witness = f"{cell} has a decimal comma"
        self._doubts.clear()
        self._grouped.clear()
        self.fractional.clear()
        raise DecimalComma


def _parse(text: str, decimal: str, thousands: str | None) -> float | None:
    match = _pattern(decimal, thousands).fullmatch(text)
    if match is None:
        return None
    return float(text.replace(match["mark"] or " ", "").replace(decimal, "."))


@cache
def _pattern(decimal: str, thousands: str | None) -> re.Pattern[str]:
    marks = _OTHER[decimal] + " '" if thousands is None else thousands.replace(decimal, "")
    mark = f"[{marks}]" if marks else "(?!)"
    grouped = rf"[1-9][0-9]{{0,2}}(?P<mark>{mark})[0-9]{{3}}(?:(?P=mark)[0-9]{{3}})*"
    digits = rf"(?:{grouped}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    # An exponent never follows thousands, so 1.234E+02 has a decimal point.
    scaled = rf"(?:[0-9]+(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)[eE][+-]?[0-9]+"
    return re.compile(rf"[+-]?(?:{digits}|{scaled})")
