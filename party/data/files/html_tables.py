"""The tables of a web page as rows of texts, with each cell in the column where it shows."""

import math
import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

from party.data.files.edges import Row

MAX_CELLS = 5_000_000

_BREAKS = frozenset({"br", "p", "div", "li"})
_UNSHOWN = frozenset({"script", "style"})
_SECTIONS = frozenset({"thead", "tbody", "tfoot"})


class TooLarge(Exception):
    """The page, or what its spans expand to, would take too much memory."""


@dataclass
class Table:
    rows: list[Row] = field(default_factory=list)
    """Those that are filled. A cell that spans rows stands in each."""
    stored: dict[tuple[int, int], float] = field(default_factory=dict)
    """By row and column, the numbers that Excel or LibreOffice gives in full."""
    spans: dict[int, set[int]] = field(default_factory=dict)
    """For a row, the columns that share a filled cell with another."""
    closed: bool = False


class _Builder:
    """End tags of cells and rows may be left out, so each start also ends what is open."""

    def __init__(self) -> None:
        self.table = Table()
        self.text: list[str] | None = None
        self._attributes: dict[str, str | None] = {}
        self._cells: list[str] | None = None
        self._number = 0
        self._hanging: dict[int, tuple[int, str]] = {}
        """For a column, the last row of a cell from above, and its text."""

    def start_row(self) -> None:
        self._cells = []
        self._number += 1

    def start_cell(self, attributes: dict[str, str | None]) -> None:
        if self._cells is None:
            self.start_row()
        self.text, self._attributes = [], attributes

    def end_cell(self) -> int:
        """Returns the number of cells added."""
        if self.text is None or self._cells is None:
            return 0
        cells, before = self._cells, len(self._cells)
        text, self.text = " ".join("".join(self.text).split()), None
        while (above := self._from_above(len(cells))) is not None:
            cells.append(above)
        columns = range(len(cells), len(cells) + max(1, self._span("colspan", 1000)))
        cells += [text, *[""] * (len(columns) - 1)]
        if text and len(columns) > 1:
            self.table.spans.setdefault(self._number, set()).update(columns)
        # A rowspan of 0 reaches the section's end.
        if (height := self._span("rowspan", 65534)) != 1:
            last = self._number + (height or MAX_CELLS) - 1
            self._hanging |= {column: (last, cells[column]) for column in columns}
        # A percentage is stored as a fraction, and read as it shows.
        stored = self._attributes.get("x:num") or self._attributes.get("sdval")
        if stored and not re.search("[%/:]|[0-9]-", text):
            self._store(columns[0], stored)
        return len(cells) - before

    def end_row(self) -> int:
        added = self.end_cell()
        if (cells := self._cells) is None:
            return 0
        self._hanging = {c: cell for c, cell in self._hanging.items() if cell[0] >= self._number}
        own = len(cells)
        cells += [self._from_above(c) or "" for c in range(own, max(self._hanging, default=-1) + 1)]
        if own and any(cells):
            self.table.rows.append(Row(self._number, cells))
        self._cells = None
        return added + len(cells) - own

    def end_section(self) -> None:
        self._hanging.clear()

    def _from_above(self, column: int) -> str | None:
        last, text = self._hanging.get(column, (0, ""))
        return text if last >= self._number else None

    def _span(self, name: str, most: int) -> int:
        digits = re.match(r"\s*([0-9]{1,9})", self._attributes.get(name) or "")
        return min(int(digits[1]), most) if digits else 1

    def _store(self, column: int, text: str) -> None:
        try:
            if math.isfinite(number := float(text)):
                self.table.stored[self._number, column] = number
        except ValueError:
            return


class Tables(HTMLParser):
    """Collects every table. One inside another's cell is a table of its own."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[Table] = []
        self._open: list[_Builder] = []
        self._unshown = False
        self._room = MAX_CELLS

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self._spend(100)
            self._open.append(_Builder())
            self.tables.append(self._open[-1].table)
        elif tag in _UNSHOWN:
            self._unshown = True
        elif self._open:
            self._end(tag)
            if tag == "tr":
                self._open[-1].start_row()
            elif tag in ("td", "th"):
                self._open[-1].start_cell(dict(attrs))
            elif tag == "sup":
                # Otherwise 12 with the footnote mark 1 would be 121.
                self.handle_data("^")

    def handle_endtag(self, tag: str) -> None:
        if tag in _UNSHOWN:
            self._unshown = False
        elif self._open:
            self._end(tag)
            if tag == "table":
                self._open.pop().table.closed = True

    def handle_data(self, data: str) -> None:
        if self._open and not self._unshown and (text := self._open[-1].text) is not None:
            text.append(data)

    def _end(self, tag: str) -> None:
        builder = self._open[-1]
        if tag in ("td", "th"):
            self._spend(builder.end_cell())
        elif tag in ("tr", "table") or tag in _SECTIONS:
            self._spend(builder.end_row())
            if tag in _SECTIONS:
                builder.end_section()
        elif tag in _BREAKS:
            self.handle_data(" ")

    def _spend(self, cells: int) -> None:
        self._room -= cells
        if self._room < 0:
            raise TooLarge
