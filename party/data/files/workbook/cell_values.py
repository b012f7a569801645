"""A sheet's values, which calamine reads from a workbook that holds that sheet alone.

That workbook has no styles, so none can be too odd, and is changed where calamine would lose an
error cell or run out of memory.
"""

import re
from io import BytesIO
from itertools import count
from zipfile import ZipFile

import numpy as np
from numpy.typing import NDArray
from python_calamine import CalamineWorkbook

from party.data.files.workbook.sheet import column_letters
from party.data.files.workbook.sheet_xml import SheetXml

_KINDS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_LINK = f'<Relationships><Relationship Id="a" Type="{_KINDS}/{{}}" Target="{{}}"/></Relationships>'
_PARTS = {
    "_rels/.rels": _LINK.format("officeDocument", "xl/workbook.xml"),
    "xl/_rels/workbook.xml.rels": _LINK.format("worksheet", "worksheets/a.xml"),
    "xl/workbook.xml": (
        f'<workbook xmlns:r="{_KINDS}"><sheets><sheet name="a" r:id="a"/></sheets></workbook>'
    ),
}
_ERROR_TYPE = re.compile(rb't="e"(?=[^<>]*>)')
_ADDRESS = re.compile(rb'(<c(?:\s[^>]*?)?\sr=")[^"]*(?=[^>]*>\s*<[fiv])')
_MOST_EMPTY_PLACES = 2**21
_PACKED_WIDTH = 26


def cell_values(xml: SheetXml, shared_strings: bytes) -> NDArray[np.object_]:
    """The value of each of the cells, which is "" if it has none."""
    data, rows, columns = xml.data, xml.rows - 1, xml.columns
    values = np.full(len(rows), "", object)
    if not len(rows):
        return values
    # calamine fills the whole rectangle round the cells, which one stray cell can make vast.
    if (np.ptp(rows) + 1) * (np.ptp(columns) + 1) > len(rows) + _MOST_EMPTY_PLACES:
        data, (rows, columns) = _packed(data), np.divmod(np.arange(len(rows)), _PACKED_WIDTH)
    with CalamineWorkbook.from_filelike(_workbook(data, shared_strings)) as book:
        sheet = book.get_sheet_by_index(0)
    if sheet.start is None:
        return values
    grid = np.array(sheet.to_python(), object)
    rows, columns = rows - sheet.start[0], columns - sheet.start[1]
    inside = (rows >= 0) & (rows < len(grid)) & (columns >= 0) & (columns < grid.shape[1])
    values[inside] = grid[rows[inside], columns[inside]]
    for cell, number in xml.long_wholes():
        if isinstance(values[cell], float):
            values[cell] = number
    return values


def _packed(data: bytes) -> bytes:
    """The same cells, with addresses that leave no gaps."""
    places = (divmod(index, _PACKED_WIDTH) for index in count())
    addresses = (f"{column_letters(column)}{row + 1}".encode() for row, column in places)
    return _ADDRESS.sub(lambda match: match[1] + next(addresses), data)


def _workbook(data: bytes, shared_strings: bytes) -> BytesIO:
    with ZipFile(file := BytesIO(), "w") as archive:
        for name, content in _PARTS.items():
            archive.writestr(name, content)
        archive.writestr("xl/sharedStrings.xml", shared_strings or b"<sst></sst>")
        with archive.open("xl/worksheets/a.xml", "w") as part:
            part.write(b"<worksheet><sheetData>")
            part.write(_ERROR_TYPE.sub(b't="str"', data))
            part.write(b"</sheetData></worksheet>")
    file.seek(0)
    return file
