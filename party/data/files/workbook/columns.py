"""The cells of one used column, with the checks that only a workbook needs."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from dphot.errors import InputError
from dphot.numeric import Floats, Integers
from dphot.text import label_key, quoted
from party.data.files.workbook.number_formats import Shown
from party.data.files.workbook.sheet import Area, Sheet


@dataclass(frozen=True, eq=False, repr=False)
class Column:
    sheet: Sheet
    origin: str
    name: str
    index: int
    rows: Integers
    """The patients' rows."""
    first_row: int
    """The first row below the header."""

    def place(self, row: int) -> str:
        return f"{self.origin} {row}, column {quoted(self.name)}"

    def refuse_uncomputed(self) -> None:
        if not self.sheet.formulas:
            return
        formulas = ((row, self.sheet.formulas.get((row, self.index))) for row in self.rows.tolist())
        results = {row: formula.result for row, formula in formulas if formula}
        if absent := [row for row, result in results.items() if result == "absent"]:
            raise InputError(
                f"{self.place(absent[0])}: is a formula with no stored result, since it was not "
                "computed. Open the workbook in a spreadsheet program and save it."
            )
        if set(results.values()) == {"doubtful"}:
            raise InputError(
                f"{self.place(min(results))}: is a formula that was not computed: the program "
                "that wrote it stored 0 for every formula of the column. Open the workbook in a "
                "spreadsheet program, recalculate it with Ctrl+Shift+F9 (Ctrl+Alt+F9 in Excel) "
                "and save it as .xlsx. If they are all 0, paste them as values."
            )

    def labels(self) -> pl.Series:
        """A label that is merged over several rows is that of each."""
        cells = self.sheet.in_column(self.index, self.rows)
        for merged, anchor, covered in self._merged():
            if merged.left != self.index:
                continue
            shown = label_key(self.sheet.text(anchor))
            for row, cell in zip(self.rows[covered], cells[covered], strict=True):
                if cell >= 0 and label_key(hidden := self.sheet.text(cell)) != shown:
                    raise InputError(
                        f"{self.place(row)}: holds {quoted(hidden)} under a merged cell that shows "
                        f"{quoted(self.sheet.text(anchor))}. Unmerge it, and fill in each row."
                    )
            cells[covered] = anchor
        return pl.Series(list(map(self.sheet.text, cells.tolist())), dtype=pl.String)

    def measurements(self) -> tuple[Floats, pl.Series]:
        """The cells that are stored as numbers, and the others as text."""
        cells = self.sheet.in_column(self.index, self.rows)
        for merged, anchor, covered in self._merged():
            rows = self.rows[covered]
            beside = merged.left != self.index
            # A remark such as "not done" across several columns leaves the others blank.
            if (cells[covered] < 0).any() and (self.sheet.numeric[anchor] or not beside):
                raise InputError(
                    f"{self.place(rows[cells[covered] < 0][0])}: is merged with another cell, so "
                    "it is not clear whose value it shows. Unmerge it, and fill in or empty each."
                )
        numbers = self.sheet.numbers(cells)
        texts = np.full(len(cells), None, object)
        others = np.flatnonzero(np.isnan(numbers) & (cells >= 0))
        texts[others] = [self.sheet.text(cell) for cell in cells[others].tolist()]
        return numbers, pl.Series(texts.tolist(), dtype=pl.String)

    def cautions(self) -> list[str]:
        cells = self.sheet.in_column(self.index, self.rows)
        cells = cells[cells >= 0]
        if not (self.sheet.numeric[cells] & (self.sheet.shown[cells] == Shown.PERCENT)).any():
            return []
        return [
            f"The column {quoted(self.name)} has cells shown as percentages, and 5% is read as "
            "0.05. If the study counts in percent, set factor = 100 for it."
        ]

    def _merged(self) -> list[tuple[Area, int, slice]]:
        """Each filled merged cell in the column, the cell that it shows, and which of `rows`."""
        found = []
        for merged in self.sheet.merged:
            if merged.left <= self.index <= merged.right and merged.top >= self.first_row:
                covered = slice(*np.searchsorted(self.rows, [merged.top, merged.bottom + 1]))
                if (anchor := self.sheet.at(merged.top, merged.left)) >= 0:
                    found.append((merged, anchor, covered))
        return found
