"""Delimited text, a block at a time.

polars is fast, but it pads a short row and can lose its place at a stray quotation mark. So it
gets only blocks that are shown to be regular, and Python's csv module gets all others.
"""

import csv
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from itertools import chain

import numpy as np
import polars as pl

from dphot.errors import InputError
from party.data.files.batch import Batch, FilePass, typed_batch
from party.data.files.csv_style import Shape, TextRow, find_shape, is_blank
from party.data.files.decoding import MAX_LINE, blocks, too_long
from party.data.files.edges import Edges
from party.data.files.regular import regular_lines
from party.data.files.row_names import ADVICE

_FILLER = b' \t\n,;|"'
_TAIL = 2**16


def read(file_pass: FilePass) -> Generator[Batch, None, None]:
    stream = blocks(file_pass.path, file_pass.data.encoding)
    start = next(stream, b"")
    shape, edges = find_shape(start, file_pass)
    body = start.split(b"\n", shape.header_lines)[-1]
    del start
    text = _Text(file_pass, shape, edges)
    yield from edges.reported(text.batches(chain(_head_apart(body, shape), stream)))


def _head_apart(body: bytes, shape: Shape) -> list[bytes]:
    """The first block in two, so that a row of units sends only a few lines the slow way."""
    if not shape.skipped:
        return [body]
    rest = body.split(b"\n", max(shape.skipped) - shape.header_lines)[-1]
    return [body[: len(body) - len(rest)], rest]


def _last_lines(block: bytes, count: int) -> int:
    """Where the last so many lines that are not blank start."""
    at = len(block.rstrip(_FILLER))
    while count and at:
        at, end = block.rfind(b"\n", 0, at - 1) + 1, at
        count -= bool(block[at:end].strip(_FILLER))
    return at


class _Text:
    """The position in one file."""

    def __init__(self, file_pass: FilePass, shape: Shape, edges: Edges) -> None:
        self.file_pass = file_pass
        self.edges = edges
        self.shape = shape
        self.origin = f"{file_pass.path}, line"
        self.line = shape.header_lines + 1
        self.unfinished = b""
        """The lines of a row whose quoted field runs on into the next block."""
        self.plain_numbers = True
        """Whether every measurement so far has been a bare number or empty."""

    def batches(self, stream: Iterable[bytes]) -> Iterator[Batch]:
        if self.file_pass.data.skip_last:
            yield from self._short_of_the_foot(stream)
        else:
            yield from self._to_the_end(filter(None, stream))
        if self.unfinished:
            raise self.open_quote(self.line)

    def _short_of_the_foot(self, stream: Iterable[bytes]) -> Iterator[Batch]:
        held = b""
        for block in stream:
            block = held + block
            cut = _last_lines(block, self.edges.foot_rows)
            held = block[cut:]
            if cut:
                yield self.batch(block[:cut])
        if held:
            yield self._by_python(self._continued(held), last=True)

    def _to_the_end(self, stream: Iterator[bytes]) -> Iterator[Batch]:
        tail, block = b"", next(stream, None)
        while block:
            batch = self.batch(block)
            tail = (tail + block[-_TAIL:])[-_TAIL:]
            if not (block := next(stream, None)) and not self.unfinished:
                self._look_at_foot(tail.partition(b"\n")[2] if len(tail) == _TAIL else tail)
            yield batch

    def _look_at_foot(self, tail: bytes) -> None:
        tail = tail[_last_lines(tail, self.edges.foot_rows) :]
        # An odd number of quotation marks may mean that these lines start within a field.
        if not tail.count(b'"') % 2:
            lines = tail.splitlines(keepends=True)
            rows = self.shape.style.rows(lines, self.line - len(lines))
            self.edges.foot([row for row in rows if self._is_in_table(row)])

    def _is_in_table(self, row: TextRow) -> bool:
        return len(row.cells) == self.shape.width and row.number not in self.shape.skipped

    def batch(self, block: bytes) -> Batch:
        block = self._continued(block)
        count = regular_lines(block, self.shape)
        if count and self.line > max(self.shape.skipped, default=0):
            return self._by_polars(block, count) or self._by_python(block)
        return self._by_python(block)

    def _continued(self, block: bytes) -> bytes:
        if not block.endswith(b"\n"):
            line = self.line + (self.unfinished + block).count(b"\n")
            raise too_long(self.file_pass.path, line)
        block, self.unfinished = self.unfinished + block, b""
        return block

    def open_quote(self, line: int) -> InputError:
        return InputError(
            f"{self.origin} {line}: a quotation mark opens here and takes in the rows below. Close "
            'or remove it, or set quote under [data] in the site file ("" if nothing is quoted).'
        )

    def _by_polars(self, block: bytes, count: int) -> Batch | None:
        notation, wanted, positions = (
            self.file_pass.notation,
            self.file_pass.wanted,
            self.shape.positions,
        )
        columns = None
        # Until the decimal mark is settled, a number with a point must be seen as it is written.
        if self.plain_numbers:
            pointless = b"." not in block
            # Another thread may be changing a mark, and it settles the column last.
            slow = {positions[name] for name in wanted.labels} | {
                positions[name]
                for name in wanted.numbers
                if not ((own := notation.of(name)).settled or pointless) or own.decimal != "."
            }
            columns = self._columns(block, {positions[name] for name in wanted.numbers} - slow)
            self.plain_numbers = columns is not None
        columns = columns or self._columns(block, set())
        if not columns or any(len(cells) != count for cells in columns.values()):
            return None
        rows = np.arange(self.line, self.line + count)
        self.line += count
        if len(suspects := self._suspects(columns, count)):
            lines, reader = block.split(b"\n"), self.shape.style.reader
            kept = np.ones(count, np.bool_)
            for at in suspects:
                row = TextRow(int(rows[at]), next(reader([lines[at].decode()])))
                kept[at] = self.edges.keeps(row)
            rows = rows[kept]
            columns = {index: cells.filter(pl.Series(kept)) for index, cells in columns.items()}
        named = {name: columns[index] for name, index in positions.items()}
        return typed_batch(self.origin, rows, named, wanted)

    def _suspects(self, columns: Mapping[int, pl.Series], count: int) -> list[int]:
        judge = self.edges.judge
        texts = {i: columns[i] for i in judge.watched if i in columns}
        texts = {i: cells for i, cells in texts.items() if cells.dtype == pl.String}
        return [int(at) for at in judge.suspects(texts, count)]

    def _columns(self, block: bytes, numbers: set[int]) -> dict[int, pl.Series] | None:
        shape = self.shape
        watched = (index for index in self.edges.judge.watched if index < shape.width)
        indices = sorted({*shape.positions.values(), *watched})
        try:
            frame = pl.read_csv(
                # The line in front keeps polars from taking "x^" for the start of compressed data.
                b"\n" + block,
                skip_lines=1,
                has_header=False,
                separator=shape.style.delimiter,
                quote_char=shape.style.quote or None,
                schema={
                    str(i): pl.Float64 if i in numbers else pl.String for i in range(shape.width)
                },
                columns=indices,
            )
        except pl.exceptions.PolarsError:
            return None
        return {index: frame.get_column(str(index)) for index in indices}

    def _by_python(self, block: bytes, *, last: bool = False) -> Batch:
        rows = self._rows(block)
        kept: dict[str, list[str]] = {name: [] for name in self.shape.positions}
        numbers = []
        for row in self.edges.foot(list(rows)) if last else rows:
            if self._fits(row) and self.edges.keeps(row):
                numbers.append(row.number)
                for name, index in self.shape.positions.items():
                    kept[name].append(row.cells[index])
        columns = {name: pl.Series(cells, dtype=pl.String) for name, cells in kept.items()}
        return typed_batch(self.origin, np.array(numbers, np.int64), columns, self.file_pass.wanted)

    def _rows(self, block: bytes) -> Iterator[TextRow]:
        raw = block.splitlines(keepends=True)
        lines = [line.decode() for line in raw]
        # One more line shows whether the last row ends with the block.
        reader = self.shape.style.reader([*lines, "\n"])
        start = 0
        while start < len(lines):
            cells, end = next(reader), reader.line_num
            if len(raw[start]) > MAX_LINE + 1:
                raise too_long(self.file_pass.path, self.line + start)
            if end > start + 1 and sum(map(len, raw[start:end])) > MAX_LINE + 1:
                raise self.open_quote(self.line + start)
            if end > len(lines):
                self.unfinished = b"".join(raw[start:])
                break
            if end > start + 1:
                self._check_quoting(lines[start:end], self.line + start)
            if not is_blank(cells) and self.line + start not in self.shape.skipped:
                yield TextRow(self.line + start, cells)
            start = end
        self.line += start

    def _check_quoting(self, lines: Sequence[str], line: int) -> None:
        """A row of several lines must be beyond doubt, or two stray marks would hide patients."""
        style = self.shape.style
        try:
            next(style.reader(lines, strict=True))
        except csv.Error:
            raise self.open_quote(line) from None
        delimiters = [text.count(style.delimiter) for text in lines if text.strip()]
        if self.file_pass.data.quote is None and min(delimiters) >= max(1, self.shape.width - 1):
            raise self.open_quote(line)

    def _fits(self, row: TextRow) -> bool:
        """False for a footer or a note of another width. Raises for any other such row."""
        cells, width, named = row.cells, self.shape.width, self.shape.header_width
        if len(cells) == width and (width <= named or is_blank(cells[named:])):
            return True
        if what := self.edges.judge.misfit(cells):
            self.edges.skip(row, what)
            return False
        advice = "If it is a footer, set skip_last under [data] in the site file"
        if len(cells) == named + 1:
            advice = ADVICE
        elif row.number <= self.shape.header_lines + self.edges.head_rows:
            advice = "If it belongs to the header, set skip_first under [data] in the site file"
        expected = f"the header has {named}"
        if len(cells) != width != named:
            expected = f"the other rows have {width}"
        delimiter = (
            "tab" if self.shape.style.delimiter == "\t" else f'"{self.shape.style.delimiter}"'
        )
        raise InputError(
            f"{self.origin} {row.number}: has {len(cells)} field{'s' * (len(cells) != 1)}, and "
            f"{expected}. Fix or remove the line; a value that holds a {delimiter} needs "
            f"quotation marks. {advice}."
        )
