"""Finding the sheet that has the columns, and its header."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dphot.errors import InputError
from dphot.text import name_key, quoted
from party.data.columns import listing
from party.data.files.batch import FilePass
from party.data.files.edges import Header, Row, find_header, searched_rows
from party.data.files.header import best_header
from party.data.files.workbook.book import Book
from party.data.files.workbook.sheet import LAST_ROW


class SheetTop(NamedTuple):
    title: str
    header: Header
    above: Sequence[Row]

    @property
    def cells(self) -> Sequence[str]:
        return self.header.cells


def find_table(book: Book, file_pass: FilePass) -> SheetTop:
    """The one sheet that has the columns."""
    titles, last = _titles(book, file_pass), min(searched_rows(file_pass.data), LAST_ROW)
    first = file_pass.data.header_line or 1
    tops = []
    for title in titles:
        sheet = book.sheet(title, last if len(titles) > 1 else LAST_ROW)
        numbers = np.unique(sheet.rows[: sheet.in_row(last).stop]).tolist()
        rows = [Row(number, sheet.line(number)) for number in numbers if number >= first]
        if header := find_header(rows, file_pass):
            tops.append(SheetTop(title, header, [r for r in rows if r.number < header.first]))
    complete = [top.title for top in tops if not file_pass.wanted.absent_from(top.cells)]
    if len(complete) > 1:
        raise InputError(
            f"{file_pass.path}: the sheets {listing(complete)} all have these columns. Set sheet "
            "under [data] in the site file."
        )
    if (top := best_header(tops, file_pass.wanted)) is None:
        raise InputError(
            f"{file_pass.path}: is empty. It needs a header and a row for each patient."
        )
    return top


def _titles(book: Book, file_pass: FilePass) -> list[str]:
    stated = file_pass.data.sheet
    if stated is None:
        return [title for title, visible in book.visible.items() if visible]
    if chosen := [title for title in book.visible if name_key(title) == name_key(stated)]:
        return chosen
    raise InputError(
        f"{file_pass.path}: has no sheet {quoted(stated)}. Its sheets are: "
        f"{listing(list(book.visible))}."
    )
