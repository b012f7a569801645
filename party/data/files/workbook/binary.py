"""Old .xls workbooks. xlrd reads them, since calamine gives neither their errors nor formats."""

from io import StringIO
from pathlib import Path

import numpy as np
import xlrd

from dphot.errors import InputError
from party.data.files.workbook.binary_formulas import formulas
from party.data.files.workbook.number_formats import shown_as
from party.data.files.workbook.sheet import Area, Sheet, filled

_EXCEL_97 = 80


class BinaryBook:
    def __init__(self, content: bytes, path: Path) -> None:
        try:
            self._book = xlrd.open_workbook(
                file_contents=content,
                logfile=StringIO(),
                formatting_info=True,
                on_demand=True,
                ragged_rows=True,
            )
        except xlrd.XLRDError as error:
            # A password wraps an .xlsx workbook in the container of the old format.
            if "encrypted" in str(error) or "EncryptedPackage".encode("utf-16-le") in content:
                raise InputError(
                    f"{path}: is a workbook that is protected by a password. Save a copy without "
                    "the password, or as CSV."
                ) from None
            if "Can't find workbook" in str(error):
                raise InputError(
                    f"{path}: is an Office file that holds no workbook, such as a Word document. "
                    "Save the table as .xlsx or CSV."
                ) from None
            raise
        book = self._book
        states = zip(book.sheet_names(), book._sheet_visibility, strict=False)
        self.visible: dict[str, bool] = {title: not hidden for title, hidden in states}
        codes = {number: entry.format_str for number, entry in book.format_map.items()}
        self._shown = [shown_as(xf.format_key, codes.get(xf.format_key)) for xf in book.xf_list]

    def sheet(self, title: str, last_row: int) -> Sheet:
        book, sheet = self._book, self._book.sheet_by_name(title)
        places, contents = [], []
        for row in range(min(sheet.nrows, last_row)):
            cells = zip(sheet.row_types(row), sheet.row_values(row), strict=True)
            for column, (kind, value) in enumerate(cells):
                if value != "":
                    places.append((row + 1, column, self._shown[sheet.cell_xf_index(row, column)]))
                    contents.append(_value(kind, value))
        values = np.array(contents, object)
        held, numeric = filled(values)
        rows, columns, shown = np.array(places, np.int64).reshape(-1, 3)[held].T.copy()
        modern = book.biff_version >= _EXCEL_97
        return Sheet(
            rows,
            columns,
            values[held],
            numeric[held],
            shown.astype(np.int8),
            bool(book.datemode),
            formulas(book.mem, book._sh_abs_posn[sheet.number]) if modern else {},
            [Area(top + 1, left, end, after - 1) for top, end, left, after in sheet.merged_cells],
        )


def _value(kind: int, value: object) -> object:
    if kind == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(value, "#VALUE!")
    return bool(value) if kind == xlrd.XL_CELL_BOOLEAN else value
