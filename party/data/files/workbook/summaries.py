"""Rows that sum up other rows by formulas, and so are no patients.

A row is judged by the form of its own cells, and never by what a patient's row holds.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from party.data.files.edges.words import plain_id
from party.data.files.workbook.references import references
from party.data.files.workbook.sheet import Area, Place, Sheet, column_letters

_AGGREGATE = re.compile(
    r"\b(?:(?:AVERAGE|COUNT|SUM|MIN|MAX|STDEV|VAR|QUARTILE|PERCENTILE|MODE|CONFIDENCE)[A-Z.]*"
    r"|MEDIAN|SUBTOTAL|AGGREGATE|(?:GEO|HAR|TRIM)MEAN|LARGE|SMALL|AVEDEV|DEVSQ|SKEW|KURT"
    r"|[TFZ]\.?TEST|CORREL|PEARSON)\("
)
_CONDITIONAL = re.compile(r"IFS?\(|SUMPRODUCT\(")
# Such as =MAX(A$1:A6)+1, which numbers the patients.
_COUNTER = re.compile(r"\)\s*\+\s*1\s*$|^\s*1\s*\+")
_NUMBER = re.compile(r"\s*[<>+-]?\s*[0-9][0-9.,]*\s*")
_MOST_CAPTIONS = 3


@dataclass
class Summaries:
    rows: set[int] = field(default_factory=set)
    imputed: list[Place] = field(default_factory=list)
    """Measurements of a patient that are made from other rows."""
    doubtful: list[Place] = field(default_factory=list)
    """The same, in a row that could as well be a summary."""


def find_summaries(
    sheet: Sheet, title: str, body: Sequence[int], table: range, measured: Collection[int]
) -> Summaries:
    """Among the rows of `body`, in the columns of `table`, of which some are `measured`."""
    found, own = Summaries(), set(body)
    for totals in sheet.totals:
        if totals.top in own and totals.left < table.stop and totals.right >= table.start:
            found.rows.add(totals.top)
    columns = {index: _Column(sheet, title, table, index) for index in table if sheet.formulas}
    by_row = defaultdict(list)
    for row, index in sheet.formulas:
        if row in own and index in table:
            by_row[row].append(columns[index])
    for row in sorted(by_row.keys() - found.rows):
        summing = {c.index: areas for c in by_row[row] if (areas := c.summed(row, found.rows))}
        if not summing:
            continue
        entered = list(_entered(sheet, row, table, summing, measured))
        if len(entered) < len(summing) and not any(index in measured for index in entered):
            found.rows.add(row)
        else:
            places = [(row, index) for index in summing if index in measured]
            (found.imputed if len(entered) > len(summing) else found.doubtful).extend(places)
    return found


class _Column:
    def __init__(self, sheet: Sheet, title: str, table: range, index: int) -> None:
        self._sheet, self._title, self._table, self.index = sheet, title, table, index
        self._own_letters = re.compile(rf"(?<![A-Z]){column_letters(index)}\$?[0-9]")

    def summed(self, row: int, summary_rows: Collection[int]) -> list[Area]:
        """What the row's formula refers to, if it sums up other rows."""
        formula = self._sheet.formulas[row, self.index]
        aggregates = _AGGREGATE.search(formula.text)
        in_column = formula.written_at[1] != self.index or self._own_letters.search(formula.text)
        # This quick look spares most of the formulas that every patient has a closer one.
        if not (aggregates or in_column or summary_rows) or _COUNTER.search(formula.text):
            return []
        areas = self._references(row)
        others = [area for area in areas if not area.top <= row <= area.bottom]
        if any(area.top < area.bottom for area in areas if area.top <= row <= area.bottom):
            return []
        # Such as the difference of two means.
        if others and all(a.top in summary_rows and a.bottom in summary_rows for a in others):
            return areas if len(others) == len(areas) else []
        if _several_rows([area for area in others if self._covers(area)]):
            return areas if aggregates or len(others) == len(areas) else []
        # A patient's formula may look beside the table, or set their own value against others'.
        inside = [a for a in others if a.left < self._table.stop and a.right >= self._table.start]
        uses_own = len(others) < len(areas) and not _CONDITIONAL.search(formula.text)
        return areas if aggregates and _several_rows(inside) and not uses_own else []

    def _references(self, row: int) -> list[Area]:
        at = (row, self.index)
        return list(references(self._sheet.formulas[at], at, self._title, self._sheet.names))

    def _covers(self, area: Area) -> bool:
        return area.left <= self.index <= area.right


def _several_rows(areas: Sequence[Area]) -> bool:
    return len({row for area in areas for row in (area.top, area.bottom)}) > 1


def _entered(
    sheet: Sheet, row: int, table: range, summing: dict[int, list[Area]], measured: Collection[int]
) -> Iterator[int]:
    """The columns in which a row has more than a summary would: a few captions and its group."""
    criteria = {
        area.left
        for index, areas in summing.items()
        if _CONDITIONAL.search(sheet.formulas[row, index].text)
        for area in areas
    }
    # Only over its own column does a formula outweigh an id: a patient's may count earlier visits.
    over_itself = any(
        all(area.left <= index <= area.right for area in areas) for index, areas in summing.items()
    )
    captions = 0
    for cell in sheet.in_row(row):
        index = int(sheet.columns[cell])
        if index not in table or (row, index) in sheet.formulas:
            continue
        if not sheet.numeric[cell] and not _NUMBER.fullmatch(sheet.text(cell)):
            is_id = not over_itself and index not in criteria and plain_id(sheet.text(cell))
            if (captions := captions + 1) > _MOST_CAPTIONS or is_id:
                yield index
        elif index in measured or index not in criteria:
            yield index
