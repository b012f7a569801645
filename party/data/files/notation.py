"""Working out whether a column writes 1,234.5 or 1.234,5, from the file's own numbers."""

import re
from collections.abc import Iterable, Sequence
from functools import cache

from dphot.errors import InputError
from dphot.text import quoted, tidy
from party.data.cells import PLAIN_NUMBER
from party.data.config import DataConfig
from party.data.mapping import Measure
from party.data.number_texts import NumberTexts, Place

EITHER = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
"""A number whose one mark could be of either kind."""

_proves_point = re.compile(rf"(?!{EITHER})(?=.*[.]){PLAIN_NUMBER}").fullmatch
_OTHER = {".": ",", ",": "."}
_FIX = 'Set decimal = "." or decimal = "," in the site file, for that variable or under [data].'


class ReadAgain(Exception):
    """A column turns out to have decimal commas, and the file must be read again from its start."""


class ColumnNotation:
    """One column has one decimal mark. It is taken to be a point until a number shows otherwise."""

    def __init__(self, stated: str | None, thousands: str | None) -> None:
        self.decimal = stated or "."
        self.stated = self.settled = stated is not None
        self.borrowed = False
        """Whether the mark is that of the other columns, since no number of this one shows it."""
        self.fractional = False
        self.grouping_seen = False
        # The first number like 1,234 that was read as a fraction, and as thousands.
        self.doubt = self.grouped = ""
        self.pointed_code = False
        """Whether a text such as 9.000 has passed for a code, which it is only with a point."""
        self._thousands = thousands
        self._witness = "other numbers of the column have a decimal point"

    def look_ahead(self, cells: Iterable[str]) -> None:
        """Settle on the point early if these cells prove it, which lets a reader go faster."""
        self.settled = self.settled or any(map(_proves_point, cells))

    def read(self, text: str, place: Place) -> float | None:
        """The number that a cell holds, or None if it holds none."""
        text = tidy(text).replace("’", "'")
        value = _parse(text, self.decimal, self._thousands)
        other = _parse(text, _OTHER[self.decimal], self._thousands)
        if value is None and other is not None:
            self._change_mark(f"{place()}: {quoted(text)}")
            return self.read(text, place)
        if value is not None and other is None:
            self.settled = True
            self.grouping_seen |= _OTHER[self.decimal] in text
        elif value != other and not self.stated:
            if self.decimal in text:
                self.doubt = self.doubt or f"{place()}: {quoted(text)}"
            else:
                self.grouped = self.grouped or f"{place()}: {quoted(text)}"
        return value

    @property
    def depends_on_mark(self) -> bool:
        """Whether a number has been read that the other mark would change."""
        return bool(self.doubt or self.grouped or self.pointed_code)

    def take_comma(self, witness: str) -> bool:
        """Returns whether a number has been read that this changes."""
        misread = self.depends_on_mark
        self.decimal, self.settled, self._witness = ",", True, witness
        self.doubt = self.grouped = ""
        self.pointed_code = False
        # What was read stays read unless the file is read again.
        self.fractional = self.fractional and not misread
        return misread

    def _change_mark(self, cell: str) -> None:
        if self.stated:
            raise InputError(
                f"{cell} does not fit the site file, by which the decimal mark is "
                f'"{self.decimal}". Fix the number, or decimal and thousands in the site file.'
            )
        if self.settled:
            raise InputError(
                f'{cell} has "{_OTHER[self.decimal]}" as its decimal mark, but {self._witness}. '
                "Write all of a column's numbers the same way."
            )
        if self.take_comma(f"{cell} has a decimal comma"):
            raise ReadAgain


class Notation:
    """How one file writes its numbers.

    A number such as 1,234 shows no decimal mark. It is read by the mark in force, and `confirm`
    refuses the file at its end unless other numbers have settled the matter: those of its column,
    or else those of all other columns alike.
    """

    def __init__(self, data: DataConfig, measures: Sequence[Measure] = ()) -> None:
        self.trusts_point = False
        """Set by a reader in whose format 1.234 needs no proof, such as comma-separated text."""
        self._data = data
        self._columns: dict[str, ColumnNotation] = {}
        # A column can be offered twice, with its mark stated once.
        for measure in sorted(measures, key=lambda measure: measure.decimal is None):
            self.of(measure.column, measure.decimal)
        self.texts = {measure.name: NumberTexts(measure) for measure in measures}

    def of(self, column: str, decimal: str | None = None) -> ColumnNotation:
        if column not in self._columns:
            thousands = self._data.thousands
            usual = self._data.decimal or _OTHER.get(thousands or "")
            self._columns[column] = ColumnNotation(decimal or usual, thousands)
        return self._columns[column]

    def confirm(self) -> list[str]:
        """Raise if a number could have been meant another way. Returns what to warn of."""
        columns = list(self._columns.values())
        marks = {column.decimal for column in columns if column.settled and not column.stated}
        unproved = [c for c in columns if not c.settled and c.depends_on_mark]
        if unproved and marks == {","}:
            for column in unproved:
                column.take_comma("other columns have a decimal comma")
                column.borrowed = True
            raise ReadAgain
        doubts = []
        if marks != {"."}:
            doubts = [c.grouped or ("" if self.trusts_point else c.doubt) for c in unproved]
        if not any(column.grouping_seen for column in columns):
            # Among numbers such as 1.25, a lone 1,234 is as likely to be a slip of the finger.
            doubts += [column.grouped for column in columns if column.fractional]
        if doubt := next(filter(None, doubts), None):
            raise InputError(f"{doubt} could have a decimal mark or a thousands separator. {_FIX}")
        cautions = []
        for texts in self.texts.values():
            texts.confirm()
            cautions += texts.cautions()
        return cautions + [
            f"{column.grouped} is read as thousands, going by the decimal mark of the other "
            "columns. If it is a fraction, set decimal for that variable in the site file."
            for column in columns
            if column.grouped and (column.borrowed or not column.settled)
        ]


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
