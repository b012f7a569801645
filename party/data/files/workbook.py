"""Excel workbooks."""

import math
import warnings
import zipfile
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
import polars as pl

from dphot.errors import InputError
from dphot.text import name_key, quoted
from party.data.columns import listing
from party.data.files.batch import Batch, FilePass
from party.data.files.header import SEARCHED_LINES, best_header, refuse_rows_above

MAX_UNPACKED = 100 * 2**20
_LAST_ROW = 2**20
_BATCH_ROWS = 5000

Row = tuple[int, Sequence[Any]]

# openpyxl warns of styles and extensions that it would lose on saving, which never happens here.
warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")


@dataclass(frozen=True)
class _Line:
    cells: Sequence[str]
    sheet: str
    row: int


def read(file_pass: FilePass) -> Generator[Batch, None, None]:
    try:
        _check_archive(file_pass.path)
        with ExitStack() as stack:
            yield from _batches(_Workbook(file_pass.path, stack), file_pass)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML layers raise
        raise InputError(
            f"{file_pass.path}: cannot be read as an .xlsx workbook: {quoted(str(error), 200)}. "
            "Save it again, or as CSV."
        ) from None


def _check_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError(
                f"{path}: is a zip archive and not an .xlsx workbook. Unpack it, or save it as "
                ".xlsx or CSV."
            )
        # zipfile never unpacks more than the stated size.
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
            raise InputError(
                f"{path}: unpacks to over {MAX_UNPACKED >> 20} MiB, too much for a workbook. "
                "Save it as CSV, which has no limit."
            )


class _Workbook:
    """openpyxl shows formulas or their results, and a result never computed looks empty.

    So the sheet is read with its formulas, and a second time alongside once there is one.
    """

    def __init__(self, path: Path, stack: ExitStack) -> None:
        self._path, self._stack = path, stack
        self._books: dict[bool, Any] = {}
        self._results: dict[str, tuple[Iterator[Row], Row]] = {}

    def book(self, *, results: bool = False) -> Any:
        if results not in self._books:
            file = self._stack.enter_context(self._path.open("rb"))
            book = openpyxl.load_workbook(file, read_only=True, data_only=results, keep_links=False)
            self._books[results] = self._stack.enter_context(closing(book))
        return self._books[results]

    def rows(self, title: str, *, results: bool = False) -> Iterator[Row]:
        sheet = self.book(results=results)[title]
        sheet.reset_dimensions()  # some programs state a size that leaves rows out
        for number, cells in enumerate(sheet.iter_rows(), 1):
            if number > _LAST_ROW:
                raise ValueError("it has more rows than Excel allows")
            yield number, cells

    def value(self, title: str, number: int, cells: Sequence[Any], index: int) -> Any:
        """A cell's value. A formula that was never computed gives its own text."""
        if index >= len(cells):
            return None
        if cells[index].data_type != "f":
            return cells[index].value
        rows, row = self._results.get(title, (iter(()), (_LAST_ROW + 1, ())))
        if row[0] > number:
            rows, row = self.rows(title, results=True), (0, ())
        while row[0] < number:
            row = next(rows)
        self._results[title] = rows, row
        result = row[1][index]
        return _Uncomputed() if result.value is None and result.data_type == "n" else result.value


class _Uncomputed:
    def __str__(self) -> str:
        return ""


def _batches(book: _Workbook, file_pass: FilePass) -> Iterator[Batch]:
    header, above = _find_header(book, file_pass)
    origin = f"{file_pass.path}, sheet {quoted(header.sheet)}, row"
    positions = file_pass.locate(header.cells, f"{origin} {header.row}")
    refuse_rows_above(
        ((line.row, line.cells) for line in above), origin, file_pass.wanted, header.cells
    )
    filled = (
        (number, cells)
        for number, cells in islice(book.rows(header.sheet), header.row, None)
        if any(_text(cell.value).strip() for cell in cells)
    )
    while rows := list(islice(filled, _BATCH_ROWS)):
        yield _batch(book, header.sheet, rows, origin, positions, file_pass)


def _find_header(book: _Workbook, file_pass: FilePass) -> tuple[_Line, list[_Line]]:
    """The header of the one sheet that has the columns, and the lines above it."""
    stated = file_pass.data.header_line
    tops = {}
    for title in _titles(book, file_pass):
        rows = islice(book.rows(title), min(stated or 1, _LAST_ROW) - 1, None)
        tops[title] = [
            _Line([_text(book.value(title, n, cells, i)) for i in range(len(cells))], title, n)
            for n, cells in islice(rows, 1 if stated else SEARCHED_LINES)
        ]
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


def _titles(book: _Workbook, file_pass: FilePass) -> list[str]:
    sheets, stated = book.book().worksheets, file_pass.data.sheet
    if stated is None:
        return [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]
    titles = [sheet.title for sheet in sheets]
    if chosen := [title for title in titles if name_key(title) == name_key(stated)]:
        return chosen
    raise InputError(
        f"{file_pass.path}: has no sheet {quoted(stated)}. Its sheets are: {listing(titles)}."
    )


def _batch(
    book: _Workbook,
    title: str,
    rows: Sequence[Row],
    origin: str,
    positions: Mapping[str, int],
    file_pass: FilePass,
) -> Batch:
    values: dict[str, list[Any]] = {name: [] for name in positions}
    for number, cells in rows:
        for name, index in positions.items():
            value = book.value(title, number, cells, index)
            if isinstance(value, _Uncomputed):
                raise InputError(
                    f"{origin} {number}, column {quoted(name)}: is a formula with no stored "
                    "result. Open the workbook in a spreadsheet program and save it."
                )
            values[name].append(value)
    numbers, texts, cautions = {}, {}, []
    for name in file_pass.wanted.numbers:
        column, index = values[name], positions[name]
        numbers[name] = np.array([v if _is_number(v) else math.nan for v in column], np.float64)
        texts[name] = pl.Series(
            [None if _is_number(v) else _text(v) for v in column], dtype=pl.String
        )
        if any(_shows_percent(cells[index]) for _, cells in rows if index < len(cells)):
            cautions.append(
                f"The column {quoted(name)} has cells shown as percentages, and 5% is read as "
                "0.05. If the study counts in percent, set factor = 100 for it."
            )
    labels = {
        name: pl.Series(map(_text, values[name]), dtype=pl.String)
        for name in file_pass.wanted.labels
    }
    row_numbers = np.array([number for number, _ in rows], np.int64)
    return Batch(origin, row_numbers, labels, numbers, texts, warnings=cautions)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float)


def _shows_percent(cell: Any) -> bool:
    return (
        cell.value is not None
        and cell.number_format.endswith("%")
        and "\\%" not in cell.number_format
    )


def _text(value: object) -> str:
    return "" if value is None else str(value)
