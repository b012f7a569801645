"""Working out how a text file is laid out, from its first lines."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from operator import itemgetter
from typing import TYPE_CHECKING, NamedTuple

from dphot.errors import InputError
from party.data.files.batch import FilePass
from party.data.files.decoding import MAX_LINE, too_long
from party.data.files.edges import Edges, searched_rows
from party.data.files.edges.names import choose, joined
from party.data.files.header import SEARCHED_LINES, refuse_rows_above
from party.data.files.row_names import LIKELY_DELIMITER, Extra, extra_field

if TYPE_CHECKING:
    from _csv import Reader

_DELIMITERS = ",;\t|"
_SAMPLED_ROWS = 25
_EXCEL_HINT = re.compile(r'\ufeff?"?sep=([ -!#-~\t])"?[,;\t|]*\s*', re.IGNORECASE)

# The module's own limit is lower than ours. A field can grow by a block before ours is checked.
csv.field_size_limit(max(csv.field_size_limit(), 32 * MAX_LINE))


class TextRow(NamedTuple):
    number: int
    cells: Sequence[str]
    text: str = ""
    aggregates: tuple[int, ...] = ()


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

    def rows(self, lines: Iterable[bytes], number: int) -> Iterator[TextRow]:
        """The filled rows of lines that start at `number`, with no check of their quoting."""
        taken: list[str] = []

        def decoded() -> Iterator[str]:
            for line in lines:
                taken.append(line.decode())
                yield taken[-1]

        for cells in self.reader(decoded()):
            if not is_blank(cells):
                yield TextRow(number, cells, "".join(taken))
            number += len(taken)
            taken.clear()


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
    skipped: frozenset[int]
    """The first line of each row under the header that is no patient's."""


@dataclass(frozen=True)
class _Line:
    cells: Sequence[str]
    style: CsvStyle
    start: int
    end: int


def is_blank(cells: Sequence[str]) -> bool:
    """Control-Z and null characters are how some old programs end a file."""
    return not "".join(cells).strip().strip("\x1a\0")


def find_shape(start: bytes, file_pass: FilePass) -> tuple[Shape, Edges]:
    """Find the header in the file's first block. The delimiter is the one that reveals it."""
    path, data, wanted = file_pass.path, file_pass.data, file_pass.wanted
    if start and not start.endswith(b"\n"):
        raise too_long(path, 1)
    most = min(searched_rows(data) + 2 * _SAMPLED_ROWS, len(start))
    lines = [line.decode() for line in islice(io.BytesIO(start), most)]
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE + 1:
            raise too_long(path, number)
    header = _find_header(lines, file_pass)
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
    style, place, names = header.style, f"{path}, line {header.start + 1}", list(header.cells)
    positions = file_pass.locate(names, place, _advice(header))
    if data.header_line is None:
        above = ((n, next(style.reader([line]))) for n, line in enumerate(lines[: header.start], 1))
        refuse_rows_above(above, f"{path}, line", wanted, names)
    rows = style.rows(islice(io.BytesIO(start), header.end, None), header.end + 1)
    sample = list(islice(rows, (data.skip_first or 0) + _SAMPLED_ROWS))
    written = [(row.cells, row.text) for row in sample[data.skip_first or 0 :]]
    if (extra := extra_field(names, written, file_pass, place)) is Extra.NAMES:
        names.insert(0, "")
        positions = file_pass.locate(names, place)
    edges = Edges(file_pass, names, f"{path}, line")
    if extra is Extra.LIKELY_DELIMITER:
        edges.warn(header.start + 1, LIKELY_DELIMITER)
    elif extra is Extra.NAMES:
        edges.note(header.start + 1, "has no name for the first column, which is row names.")
    head = sample[: edges.head_rows]
    kept = edges.head(head)
    sample = kept + sample[edges.head_rows :]
    width = _width(names, [row.cells for row in sample])
    file_pass.notation.trusts_point = style.delimiter == ","
    patients = [r.cells for r in sample if len(r.cells) == width and not edges.rejects(r)]
    patients = patients[: -(data.skip_last or 0) or None]
    for name in wanted.numbers:
        file_pass.notation.of(name).look_ahead(map(itemgetter(positions[name]), patients))
    skipped = frozenset(row.number for row in head) - {row.number for row in kept}
    return Shape(style, header.end, len(names), width, positions, skipped), edges


def _find_header(lines: Sequence[str], file_pass: FilePass) -> _Line | None:
    data, wanted = file_pass.data, file_pass.wanted
    hint = _EXCEL_HINT.fullmatch(lines[0]) if lines else None
    starts = [data.header_line - 1] if data.header_line else range(bool(hint), SEARCHED_LINES)
    stated = data.delimiter or (hint[1] if hint else None)
    quote = '"' if data.quote is None else data.quote
    styles, spaced = [CsvStyle(mark, quote) for mark in stated or _DELIMITERS], CsvStyle(" ", quote)
    if not wanted.expected:
        sample = lines[starts[0] : starts[0] + SEARCHED_LINES]
        if not stated and sample and re.fullmatch(r'"[^"]*"( "[^"]*")+\n', sample[0]):
            styles = [spaced]
        styles = [max(styles, key=lambda style: _evenness(style, sample))]
    header = choose(partial(_candidates, lines, starts, styles, file_pass), file_pass)
    if header and wanted.absent_from(header.cells) and not stated:
        # Spaces come last, since a title has them too. Several in a row line columns up.
        other = choose(partial(_candidates, lines, starts[:1], [spaced], file_pass), file_pass)
        if other and not wanted.absent_from(other.cells) and all(other.cells[1:]):
            return other
    return header


def _candidates(
    lines: Sequence[str],
    starts: Sequence[int],
    styles: Sequence[CsvStyle],
    file_pass: FilePass,
    height: int,
) -> Iterator[_Line]:
    for start in starts:
        for style in styles:
            # Each line gets a fresh start, since a title may open a quotation mark for good.
            reader = style.reader(lines[start:])
            rows = list(islice(reader, height))
            if rows and (names := joined(rows, file_pass)) is not None:
                yield _Line(names, style, start, start + reader.line_num)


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
    if not all(map(str.isascii, header.cells)):
        return " If a name looks garbled, set encoding under [data] in the site file."
    if not all(header.cells[1:]):
        return " If the names take several lines, set header_rows under [data] in the site file."
    return ""
