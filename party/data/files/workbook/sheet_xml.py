"""What calamine does not tell of a sheet: where its cells are, their styles and their formulas.

An XML parser in Python takes several times as long as calamine. But in XML every "<" starts a
tag, outside comments and the like, so numpy can find them all at once.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from html import unescape

import numpy as np
from numpy.typing import NDArray

from dphot.numeric import Integers
from party.data.files.workbook.plain_xml import respelled
from party.data.files.workbook.sheet import COLUMNS, LAST_ROW, Area, Formula, Place, area

_OTHER_ENCODING = re.compile(rb"[^>]*encoding\s*=\s*.(?!utf-?8)", re.IGNORECASE)
_FORMULA = re.compile(rb"<f([^>]*?)(?:/>|>([^<]*)</f\s*>)\s*(?:<(v|is)\b[^>]*>([^<]*))?")
_ATTRIBUTE = re.compile(rb"""(\w+)\s*=\s*["']([^"']*)""")
_MERGED = re.compile(rb"""<mergeCell\s[^>]*?ref\s*=\s*["']([^"']+)""")
_LONG_WHOLE = re.compile(rb"<v>(-?[0-9]{16,30})</v>")
_PADDING = b" " * 16
_MOST_ARRAY_CELLS = 4 * LAST_ROW


@dataclass(frozen=True, eq=False, repr=False)
class SheetXml:
    """The arrays have an entry for each cell that has any content, in the file's order."""

    data: bytes
    """What stands inside <sheetData>."""
    starts: Integers
    rows: Integers
    columns: Integers
    styles: Integers
    formula_starts: Integers
    merged: list[Area]

    def long_wholes(self) -> Iterator[tuple[int, int]]:
        """The cells whose number, such as a long id, a float would round. Each has its number."""
        for match in _LONG_WHOLE.finditer(self.data):
            yield int(np.searchsorted(self.starts, match.start())) - 1, int(match[1])

    def formulas(self, stale: bool) -> dict[Place, Formula]:
        """`stale` says that the workbook asks to be computed when it is opened."""
        cells = np.searchsorted(self.starts, self.formula_starts) - 1
        places = zip(self.rows[cells].tolist(), self.columns[cells].tolist(), strict=True)
        spans = zip(self.starts[cells].tolist(), self.formula_starts.tolist(), strict=True)
        found: dict[Place, Formula] = {}
        shared: dict[bytes, Formula] = {}
        spare = _MOST_ARRAY_CELLS
        for at, (cell, start) in zip(places, spans, strict=True):
            if not (match := _FORMULA.match(self.data, start)):
                raise ValueError(f"a formula in row {at[0]} is broken")
            attributes, source, holder, value = match.groups()
            text = unescape(source.decode()) if source else ""
            # Only a formula that gives text can have an empty result.
            if value or holder == b"is" or (holder and b'"str"' in self.data[cell:start]):
                # Excel never spells a result as 0.0, which is the placeholder of Apache POI.
                zero = value == b"0.0" or (stale and value == b"0")
                doubtful = zero and b'"b"' not in self.data[cell:start]
                formula = Formula(text, at, "doubtful" if doubtful else "stored")
            else:
                formula = Formula(text, at, "absent")
            named = dict(_ATTRIBUTE.findall(attributes)) if attributes else {}
            if named.get(b"t") == b"shared":
                first = shared.setdefault(named.get(b"si", b""), formula)
                formula = formula if text else Formula(first.text, first.written_at, formula.result)
            elif b"ref" in named:
                top, left, bottom, right = area(named[b"ref"].decode())
                if (spare := spare - abs((bottom - top + 1) * (right - left + 1))) < 0:
                    raise ValueError("its array formulas cover too many cells")
                for row in range(top, bottom + 1):
                    found.update({(row, column): formula for column in range(left, right + 1)})
            found[at] = formula
        return found


def index_sheet(xml: bytes, last_row: int) -> SheetXml:
    if b"<!DOCTYPE" in xml[:4096]:
        raise ValueError("a sheet has a document type, which Excel forbids")
    indexed = _index(xml, last_row) or _index(respelled(xml), last_row)
    if indexed is None:
        raise ValueError("a cell lies outside the rows and columns that Excel allows")
    return indexed


def _index(xml: bytes, last_row: int) -> SheetXml | None:
    """None unless the XML is spelled as Excel spells it."""
    start, end = xml.find(b"<sheetData>"), xml.rfind(b"</sheetData>")
    if not 0 <= start < end or _OTHER_ENCODING.match(xml):
        return None
    data = b"".join((memoryview(xml)[start + len(b"<sheetData>") : end], _PADDING))
    text = np.frombuffer(data, np.uint8)
    tags = np.flatnonzero(text == ord("<"))
    first, second = text[1:][tags], text[2:][tags]
    ends_name = (second <= ord(" ")) | (second == ord(">")) | (second == ord("/"))
    # Other first letters are those of comments, CDATA, extensions and prefixes.
    if not np.isin(first, list(b"/abcefioprstuv")).all() or (second == ord(":")).any():
        return None
    is_cell = (first == ord("c")) & ends_name
    cells = np.flatnonzero(is_cell)
    if (attributes := _attributes(text, tags, is_cell)) is None:
        return None
    (addressed, addresses), (styled, style_starts) = attributes
    columns, digits = _number(text, addresses, "A", "Z")
    rows, ends = _number(text, digits, "0", "9")
    inside = (rows >= 1) & (rows <= LAST_ROW) & (columns >= 1) & (columns <= COLUMNS)
    if len(addressed) != len(cells) or not (inside & (text[ends] == ord('"'))).all():
        return None
    styles = np.zeros(len(cells), np.int64)
    styles[np.searchsorted(cells, styled)] = _number(text, style_starts, "0", "9")[0]
    held = np.isin(first.take(cells + 1, mode="clip"), list(b"fiv"))
    if len(below := np.flatnonzero(rows > last_row)) and (rows[below[0] :] > last_row).all():
        held[below[0] :] = False
        data = data[: tags[cells[below[0]]]] + b"</row>"
    formulas = tags[(first == ord("f")) & ends_name]
    merged = [area(reference.decode()) for reference in _MERGED.findall(xml, end)]
    found = (tags[cells[held]], rows[held], columns[held] - 1, styles[held])
    return SheetXml(data, *found, formulas[formulas < len(data) - len(b"</row>")], merged)


def _attributes(
    text: NDArray[np.uint8], tags: Integers, is_cell: NDArray[np.bool_]
) -> list[tuple[Integers, Integers]] | None:
    """For r and for s: the tags of the cells that have it, and where each value starts."""
    signs = np.flatnonzero(text == ord("="))
    owners = np.searchsorted(tags, signs) - 1
    signs, owners = signs[is_cell[owners]], owners[is_cell[owners]]
    names = text[signs - 1]
    if (text[signs + 1] != ord('"')).any() or (names <= ord(" ")).any():
        return None
    alone = text[signs - 2] <= ord(" ")
    return [(owners[has], signs[has] + 2) for has in (alone & (names == name) for name in b"rs")]


def _number(
    text: NDArray[np.uint8], starts: Integers, low: str, high: str
) -> tuple[Integers, Integers]:
    """The numbers that digits or a column's letters spell from these places, and their ends."""
    base, zero = ord(high) - ord(low) + 1, ord(low) - (low == "A")
    values, ends = np.zeros(len(starts), np.int64), starts.copy()
    for _ in range(len(str(LAST_ROW))):
        characters = text[ends]
        if not (going := (characters >= ord(low)) & (characters <= ord(high))).any():
            break
        values = np.where(going, values * base + (characters - zero), values)
        ends += going
    return values, ends
