"""The formulas of an .xls sheet, whose records xlrd passes over but for their results."""

from collections.abc import Iterator
from struct import unpack_from

from xlrd.formula import func_defs, sztab4

from party.data.files.workbook.sheet import Formula, Place, column_letters

_FORMULA, _ARRAY, _SHARED, _BEGIN, _END = 0x006, 0x221, 0x4BC, 0x809, 0x00A
_TOKENS_FROM = {_FORMULA: 22, _ARRAY: 14, _SHARED: 10}
_LIKE_OTHER, _TEXT, _ATTRIBUTE, _FIXED_CALL, _CALL = 0x01, 0x17, 0x19, 0x21, 0x22
_CELL, _AREA, _MOVING_CELL, _MOVING_AREA = 0x24, 0x25, 0x2C, 0x2D
_CHOOSE, _SUM = 0x04, 0x10
_PLUS_ONE = b"\x1e\x01\0\x03"
_EMPTY_TEXT = b"\x03\0\0\0\0\0\xff\xff"


def formulas(stream: bytes, start: int) -> dict[Place, Formula]:
    """Each text names the formula's functions and references, which is all that is looked at."""
    cells: dict[Place, tuple[bytes, bytes]] = {}
    shared: dict[Place, bytes] = {}
    at = (0, 0)
    for kind, record in _records(stream, start):
        tokens = record[_TOKENS_FROM[kind] :][
            : unpack_from("<H", record, _TOKENS_FROM[kind] - 2)[0]
        ]
        if kind == _FORMULA:
            row, column = unpack_from("<HH", record)
            cells[at := (row + 1, column)] = record[6:14], tokens
        else:
            shared[at] = tokens
    # Programs that compute nothing store an empty text or 0 for every formula. But a formula that
    # spells out the empty text may well have given it.
    computed = any(result not in (_EMPTY_TEXT, bytes(8)) for result, _ in cells.values())
    found = {}
    for at, (result, tokens) in cells.items():
        if tokens and tokens[0] == _LIKE_OTHER:
            row, column = unpack_from("<HH", tokens, 1)
            text = " ".join(_words(shared.get((row + 1, column), b""), at))
        else:
            text = " ".join(_words(tokens, at))
        if computed or (result == _EMPTY_TEXT and '""' in text):
            found[at] = Formula(text, at, "stored")
        else:
            found[at] = Formula(text, at, "absent" if result == _EMPTY_TEXT else "doubtful")
    return found


def _records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    depth = 0
    while position + 4 <= len(stream):
        kind, size = unpack_from("<HH", stream, position)
        position += 4 + size
        if kind in _TOKENS_FROM:
            yield kind, stream[position - size : position]
        # A chart's records begin and end inside those of its sheet.
        elif not (depth := depth + (kind == _BEGIN) - (kind == _END)):
            return


def _words(tokens: bytes, at: Place) -> Iterator[str]:
    position = 0
    while position < len(tokens):
        code, body = tokens[position], tokens[position + 1 :]
        # From 0x20 up, three codes stand for each token.
        code = code if code < 0x20 else code & 0x1F | 0x20
        size = sztab4[code]
        if code == _TEXT:
            size = 3 + body[0] * (1 + (body[1] & 1))
            if not body[0]:
                yield '""'
        elif tokens.startswith(_PLUS_ONE, position):
            yield "+1"
        elif code == _ATTRIBUTE:
            size = 4 + (2 * unpack_from("<H", body, 1)[0] + 2 if body[0] & _CHOOSE else 0)
            if body[0] & _SUM:
                yield "SUM()"
        elif code in (_FIXED_CALL, _CALL):
            number = unpack_from("<H", body, int(code == _CALL))[0]
            # Functions newer than the format, such as AVERAGEIF, are called by a name.
            yield "AVERAGEIF()" if number == 255 else f"{func_defs.get(number, 'F')[0]}()"
        elif code in (_CELL, _MOVING_CELL):
            row, column = unpack_from("<HH", body)
            yield _address(row, column, at if code == _MOVING_CELL else None)
        elif code in (_AREA, _MOVING_AREA):
            top, bottom, left, right = unpack_from("<4H", body)
            origin = at if code == _MOVING_AREA else None
            yield f"{_address(top, left, origin)}:{_address(bottom, right, origin)}"
        if size < 0:
            return
        position += size


def _address(row: int, column: int, origin: Place | None) -> str:
    """The column's top two bits say which of the two count from `origin`."""
    if origin and column & 0x8000:
        row = (row + origin[0] - 1) % 2**16
    if origin and column & 0x4000:
        column += origin[1]
    return f"{column_letters(column % 2**8)}{row + 1}"
