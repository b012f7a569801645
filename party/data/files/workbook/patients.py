"""Which of the rows under a sheet's header are patients'."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from dphot.errors import InputError
from dphot.numeric import Integers
from dphot.text import quoted
from party.data.cells import column_key
from party.data.files.batch import FilePass
from party.data.files.edges import Edges, Header, Row
from party.data.files.workbook.sheet import Place, Sheet
from party.data.files.workbook.summaries import find_summaries


@dataclass(frozen=True, eq=False, repr=False)
class PatientRows:
    sheet: Sheet
    title: str
    header: Header
    positions: Mapping[str, int]
    file_pass: FilePass
    origin: str

    def choose(self, edges: Edges) -> tuple[Integers, list[str]]:
        """The rows' numbers, and warnings. `edges` notes the rows that are left out."""
        rows, skip_last = self._filled(), self.file_pass.data.skip_last
        first = edges.head(self._rows(rows[: edges.head_rows]))
        rows = np.concatenate([_numbers(first), rows[edges.head_rows :]])
        # A stated number counts from the very last row, whatever that is.
        if skip_last is not None:
            rows = self._without_foot(rows, edges)
        measured = {self.positions[name]: name for name in self.file_pass.wanted.numbers}
        found = find_summaries(
            self.sheet, self.title, rows.tolist(), self._table(), self._offered()
        )
        summaries = np.array(sorted(found.rows), np.int64)
        for row in self._rows(summaries):
            edges.skip(row, "a summary")
        rows = np.setdiff1d(rows, summaries, assume_unique=True)
        if skip_last is None:
            rows = self._without_foot(rows, edges)
        watched = {index: self._texts(index, rows) for index in edges.judge.watched}
        suspects = self._rows(rows[edges.judge.suspects(watched, len(rows))])
        others = _numbers(row for row in suspects if not edges.keeps(row))
        rows = np.setdiff1d(rows, others, assume_unique=True)

        def places(cells: Iterable[Place]) -> list[str]:
            """The first in each column."""
            left = set(others.tolist())
            tops = {i: r for r, i in sorted(cells, reverse=True) if r not in left and i in measured}
            return [f"{self.origin} {tops[i]}, column {quoted(measured[i])}" for i in sorted(tops)]

        if skip_last != 0 and (doubtful := places(found.doubtful)):
            raise InputError(
                f"{doubtful[0]}: is a formula over other rows, so the row could be a patient's or "
                "a summary. Remove it, or set skip_last under [data] in the site file. If it is a "
                "patient's, enter their own value or none."
            )
        return rows, [
            f"{place}: is a formula over other rows. The privacy guarantee needs each patient's "
            "values to stay in one row, so enter this patient's own value or none."
            for place in places([*found.imputed, *found.doubtful])
        ]

    def _offered(self) -> set[int]:
        """The columns of all offered measurements, so that every study skips the same rows."""
        wanted = self.file_pass.wanted
        keys = set(map(column_key, [*wanted.numbers, *(wanted.offered or wanted).numbers]))
        return {index for index, name in enumerate(self.header.cells) if column_key(name) in keys}

    def _filled(self) -> Integers:
        """A formula with no result may stand for a value, so in a used column it fills its row."""
        sheet, used = self.sheet, set(self.positions.values())
        unknown = [
            row
            for (row, column), formula in sheet.formulas.items()
            if formula.result == "absent" and column in used
        ]
        rows = sheet.rows[np.diff(sheet.rows, prepend=0) > 0]
        rows = np.union1d(rows, np.array(unknown, np.int64))
        return rows[rows > self.header.last]

    def _without_foot(self, rows: Integers, edges: Edges) -> Integers:
        last = edges.foot(self._rows(rows[-edges.foot_rows :]))
        return np.concatenate([rows[: -edges.foot_rows], _numbers(last)])

    def _rows(self, numbers: Integers) -> list[Row]:
        return [Row(number, self._cells(number)) for number in numbers.tolist()]

    def _cells(self, row: int) -> list[str]:
        cells = self.sheet.line(row)
        cells += [""] * (len(self.header.cells) - len(cells))
        for index in range(len(cells)):
            if (formula := self.sheet.formulas.get((row, index))) and formula.result == "absent":
                cells[index] = "#N/A"
        return cells

    def _texts(self, index: int, rows: Integers) -> pl.Series:
        cells = self.sheet.in_column(index, rows).tolist()
        return pl.Series(list(map(self.sheet.text, cells)), dtype=pl.String)

    def _table(self) -> range:
        """The columns that no unnamed one sets apart from those in use."""
        named = [bool(name.strip()) for name in self.header.cells]
        used = list(self.positions.values()) or [named.index(True)]
        left, right = min(used), max(used)
        while left > 0 and named[left - 1]:
            left -= 1
        while right + 1 < len(named) and named[right + 1]:
            right += 1
        return range(left, right + 1)


def _numbers(rows: Iterable[Row]) -> Integers:
    return np.array([row.number for row in rows], np.int64)
