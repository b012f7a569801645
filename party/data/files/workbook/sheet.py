"""A sheet's cells, in the one form that old and new workbooks are both brought into."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dphot.numeric import Floats, Integers
from party.data.files.workbook.number_formats import Shown, date_text

LAST_ROW = 2**20
COLUMNS = 2**14

Place = tuple[int, int]
"""A row, counted from 1 as the user sees it, and a column, counted from 0."""


class Area(NamedTuple):
    """A rectangle of cells, with all four of its edges."""

    top: int
    left: int
    bottom: int
    right: int


class Formula(NamedTuple):
    text: str
    written_at: Place
    """Where the text's references hold. Cells that share a formula move them along."""
    result: Literal["stored", "absent", "doubtful"]
    """Doubtful is a result that the file's writer also puts where it has computed nothing."""


@dataclass(frozen=True, eq=False, repr=False)
class Sheet:
    """Only filled cells are held, in reading order, so one far from the rest costs nothing."""

    rows: Integers
    columns: Integers
    values: NDArray[np.object_]
    """An error such as #DIV/0! is its text."""
    numeric: NDArray[np.bool_]
    shown: NDArray[np.int8]
    from_1904: bool
    formulas: Mapping[Place, Formula]
    merged: Sequence[Area]
    totals: Sequence[Area] = ()
    """The totals row of each of Excel's tables."""
    names: Mapping[str, Area] = field(default_factory=dict)
    """What "bmi" or "table1[bmi]" stands for in a formula, in lower case."""

    def in_row(self, row: int) -> range:
        """The indices of a row's cells."""
        return range(*np.searchsorted(self.rows, [row, row + 1]))

    def at(self, row: int, column: int) -> int:
        """The index of a cell, or -1 if it is empty."""
        return next((cell for cell in self.in_row(row) if self.columns[cell] == column), -1)

    def in_column(self, column: int, rows: Integers) -> Integers:
        """The index of the column's cell in each of these rows, or -1."""
        cells = np.flatnonzero(self.columns == column)
        if not len(cells):
            return np.full(len(rows), -1, np.int64)
        nearest = cells[np.searchsorted(self.rows[cells], rows).clip(max=len(cells) - 1)]
        return np.where(self.rows[nearest] == rows, nearest, -1)

    def line(self, row: int) -> list[str]:
        texts = {int(self.columns[cell]): self.text(cell) for cell in self.in_row(row)}
        return [texts.get(column, "") for column in range(max(texts, default=-1) + 1)]

    def numbers(self, cells: Integers) -> Floats:
        """NaN where there is no cell, or it holds a text or a date."""
        held = (cells >= 0) & self.numeric[cells] & (self.shown[cells] < Shown.DATE)
        numbers = np.full(len(cells), np.nan)
        numbers[held] = self.values[cells[held]]
        return numbers

    def text(self, cell: int) -> str:
        value = self.values[cell] if cell >= 0 else ""
        if isinstance(value, str):
            return value
        if isinstance(value, float):
            if (shown := int(self.shown[cell])) >= Shown.DATE:
                return date_text(value, Shown(shown), self.from_1904)
            return str(value).removesuffix(".0")
        return f"{value} 00:00:00" if type(value) is datetime.date else str(value)


def filled(values: NDArray[np.object_]) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which values are more than white space, and which are numbers."""
    types = np.fromiter(map(type, values), object, len(values))
    held = np.not_equal(types, np.array(str))
    texts = np.flatnonzero(~held)
    numeric = held.copy()
    others = np.flatnonzero(held & np.not_equal(types, np.array(float)))
    numeric[others] = [isinstance(value, int) for value in values[others]]
    held[texts] = [bool(text.strip()) for text in values[texts]]
    return held, numeric


def column_index(letters: str) -> int:
    """The place of a column, from 0.

    >>> column_index("A"), column_index("ab")
    (0, 27)
    """
    return sum((ord(c) - 64) * 26**power for power, c in enumerate(reversed(letters.upper()))) - 1


def column_letters(index: int) -> str:
    """What a column is called in an address.

    >>> column_letters(0), column_letters(27)
    ('A', 'AB')
    """
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)


def place(reference: str) -> Place:
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]), column_index(letters.replace("$", ""))


def area(reference: str) -> Area:
    """From an address or a range of them.

    >>> area("$B$2:C7")
    Area(top=2, left=1, bottom=7, right=2)
    """
    first, _, last = reference.partition(":")
    return Area(*place(first), *place(last or first))
