"""Working out how a text file is laid out, from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING

from dphot.errors import InputError
from party.data.files.batch import FilePass
from party.data.files.decoding import MAX_LINE, too_long
from party.data.files.header import SEARCHED_LINES, best_header, refuse_rows_above

if TYPE_CHECKING:
    from _csv import Reader

_DELIMITERS = ",;\t|"
_SAMPLED_ROWS = 25
_EXCEL_HINT = re.compile(r'\ufeff?"?sep=([ -!#-~\t])"?[,;\t|]*\s*', re.IGNORECASE)

# The module's own limit is lower than ours. A field can grow by a block before ours is checked.
csv.field_size_limit(max(csv.field_size_limit(), 32 * MAX_LINE))


@dataclass(frozen=True)
class CsvStyle:
    delimiter: str
    quote: str

    def reader(self, lines: Iterable[str], *, strict: bool = False) -> "Reader":
        return csv.reader(
            lines,
            delimiter=self.delimiter,
            quotechar=self.quote or None,
            quoting=csv.QUOTE_MINIMAL if self.quote else csv.QUOTE_NONE,
            skipinitialspace=self.delimiter != " ",
            strict=strict,
        )


@dataclass(frozen=True)
class Shape:
    """What every row of the file must look like."""

    style: CsvStyle
    header_lines: int
    """The lines up to the header's end."""
    header_width: int
    width: int
    """The fields of a row. Any beyond the header's must be empty."""
    positions: Mapping[str, int]


@dataclass(frozen=True)
class _Line:
    cells: Sequence[str]
    style: CsvStyle
    start: int
    end: int


def is_blank(cells: Sequence[str]) -> bool:
    """Control-Z and null characters are how some old programs end a file."""
    return not "".join(cells).strip().strip("\x1a\0")


def find_shape(start: bytes, file_pass: FilePass) -> Shape:
    """Find the header in the file's first block. The delimiter is the one that reveals it."""
    path, data, wanted = file_pass.path, file_pass.data, file_pass.wanted
    if start and not start.endswith(b"\n"):
        raise too_long(path, 1)
    most = min((data.header_line or SEARCHED_LINES) + 2 * _SAMPLED_ROWS, len(start))
    lines = [line.decode() + "\n" for line in start.split(b"\n", most)[:-1]]
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE + 1:
            raise too_long(path, number)
    header = best_header(_candidates(lines, file_pass), wanted)
    if header is None:
        where = f", line {data.header_line}" if data.header_line else ""
        raise InputError(f"{path}{where}: is empty. It needs a header and a row for each patient.")
    # With no name to look for, nothing else would keep any file from passing for a table.
    unknown = not wanted.expected and b"\0" in start.rstrip(b"\0\x1a\n")
    if unknown or (wanted.absent_from(header.cells) and b"\0" in start):
        raise InputError(
            f"{path}: is not a table in a known format. Export it as CSV, or set format or "
            "encoding under [data] in the site file."
        )
    positions = file_pass.locate(header.cells, f"{path}, line {header.start + 1}", _advice(header))
    style = header.style
    if data.header_line is None:
        above = ((n, next(style.reader([line]))) for n, line in enumerate(lines[: header.start], 1))
        refuse_rows_above(above, f"{path}, line", wanted, header.cells)
    rows = islice(style.reader(lines[header.end :]), _SAMPLED_ROWS)
    sample = [row for row in rows if not is_blank(row)]
    width = _width(header.cells, sample)
    file_pass.notation.trusts_point = style.delimiter == ","
    for name in wanted.numbers:
        cells = (row[positions[name]] for row in sample if len(row) == width)
        file_pass.notation.of(name).look_ahead(cells)
    return Shape(style, header.end, len(header.cells), width, positions)


def _candidates(lines: Sequence[str], file_pass: FilePass) -> Iterator[_Line]:
    data = file_pass.data
    hint = _EXCEL_HINT.fullmatch(lines[0]) if lines else None
    delimiters = data.delimiter or (hint[1] if hint else _DELIMITERS)
    starts = [data.header_line - 1] if data.header_line else range(bool(hint), SEARCHED_LINES)
    styles = [CsvStyle(mark, '"' if data.quote is None else data.quote) for mark in delimiters]
    if not file_pass.wanted.expected:
        sample = lines[starts[0] : starts[0] + SEARCHED_LINES]
        styles = [max(styles, key=lambda style: _evenness(style, sample))]
    for start in starts:
        for style in styles:
            # Each line gets a fresh start, since a title may open a quotation mark for good.
            reader = style.reader(lines[start:])
            if (cells := next(reader, None)) is not None:
                yield _Line(cells, style, start, start + reader.line_num)


def _evenness(style: CsvStyle, lines: Sequence[str]) -> tuple[int, int]:
    """The most lines that a delimiter splits into equally many fields, and how many those are."""
    widths = Counter(len(next(style.reader([line]))) for line in lines)
    return max(((count, width) for width, count in widths.items() if width > 1), default=(0, 0))


def _width(header: Sequence[str], sample: Sequence[Sequence[str]]) -> int:
    """Rows may have more or fewer empty fields at their end than the header, if all rows do."""
    named = max(index for index, name in enumerate(header) if name.strip()) + 1
    widths = Counter(
        len(row) for row in sample if len(row) >= named and is_blank(row[len(header) :])
    )
    return max([len(header), *widths], key=lambda width: widths[width])


def _advice(header: _Line) -> str:
    if len(header.cells) == 1:
        return " If the line has several columns, set delimiter under [data] in the site file."
    if not all(cell.isascii() for cell in header.cells):
        return " If a name looks garbled, set encoding under [data] in the site file."
    return ""
