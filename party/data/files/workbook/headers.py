"""Finding the sheet that has the columns, and its header."""

from collections.abc import Sequence
from dataclasses import dataclass

from dphot.errors import InputError
from dphot.text import name_key, quoted
from party.data.columns import listing
from party.data.files.batch import FilePass
from party.data.files.header import SEARCHED_LINES, best_header
from party.data.files.workbook.book import Book
from party.data.files.workbook.sheet import LAST_ROW


@dataclass(frozen=True)
class Line:
    cells: Sequence[str]
    sheet: str
    row: int


def find_header(book: Book, file_pass: FilePass) -> tuple[Line, list[Line]]:
    """The header of the one sheet that has the columns, and the lines above it."""
    stated, titles = file_pass.data.header_line, _titles(book, file_pass)
    rows = [stated] if stated else range(1, SEARCHED_LINES + 1)
    tops = {}
    for title in titles:
        sheet = book.sheet(title, rows[-1] if len(titles) > 1 else LAST_ROW)
        tops[title] = [Line(sheet.line(row), title, row) for row in rows]
    headers = [line for top in tops.values() if (line := best_header(top, file_pass.wanted))]
    complete = [line.sheet for line in headers if not file_pass.wanted.absent_from(line.cells)]
    if len(complete) > 1:
        raise InputError(
            f"{file_pass.path}: the sheets {listing(complete)} all have these columns. Set sheet "
            "under [data] in the site file."
        )
    header = best_header(headers, file_pass.wanted)
    if header is None:
        raise InputError(
            f"{file_pass.path}: is empty. It needs a header and a row for each patient."
        )
    return header, [line for line in tops[header.sheet] if line.row < header.row]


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
