"""Respelling a sheet's XML as Excel spells it, for the few programs that write it otherwise.

They use prefixes, single quotes or another encoding, or leave out the cells' addresses.
"""

from collections.abc import Iterator
from html import escape
from io import BytesIO
from xml.etree.ElementTree import Element, iterparse

from party.data.files.workbook.sheet import column_letters, place


def respelled(xml: bytes) -> bytes:
    rows, merged, number = [], [], 0
    for _, element in iterparse(BytesIO(xml)):
        name = element.tag.rpartition("}")[2]
        if name == "row" and not element.tag.endswith("Drawing}row"):
            number = int(float(element.get("r", number + 1)))
            rows.append(f"<row>{''.join(_cells(element, number))}</row>")
            element.clear()
        elif name == "mergeCell":
            merged.append(f"<mergeCell{_attributes(element, 'ref')}/>")
    return f"<sheetData>{''.join(rows)}</sheetData>{''.join(merged)}".encode()


def _cells(row: Element, number: int) -> Iterator[str]:
    column = -1
    for cell in row.iterfind("{*}c"):
        column = place(address)[1] if (address := cell.get("r")) else column + 1
        yield f'<c r="{column_letters(column)}{number}"{_attributes(cell, "s", "t")}>'
        if (formula := cell.find("{*}f")) is not None:
            yield f"<f{_attributes(formula, 't', 'ref', 'si')}>{_text(formula)}</f>"
        if (value := cell.find("{*}v")) is not None:
            yield f"<v>{_text(value)}</v>"
        if runs := cell.findall("{*}is/{*}t") + cell.findall("{*}is/{*}r/{*}t"):
            yield f"<is><t>{''.join(map(_text, runs))}</t></is>"
        yield "</c>"


def _attributes(element: Element, *names: str) -> str:
    return "".join(f' {n}="{escape(element.attrib[n])}"' for n in names if n in element.attrib)


def _text(element: Element) -> str:
    return escape(element.text or "", quote=False)
