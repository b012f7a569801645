"""Delimited text, a block at a time.

polars is fast, but it pads a short row and can lose its place at a stray quotation mark. So it
gets only blocks that are shown to be regular, and Python's csv module gets all others.
"""

import csv
from collections.abc import Generator, Sequence
from itertools import chain

import numpy as np
import polars as pl

from dphot.errors import InputError
from party.data.files.batch import Batch, FilePass, typed_batch
from party.data.files.csv_style import Shape, find_shape, is_blank
from party.data.files.decoding import MAX_LINE, blocks, too_long
from party.data.files.regular import regular_lines


def read(file_pass: FilePass) -> Generator[Batch, None, None]:
    stream = blocks(file_pass.path, file_pass.data.encoding)
    start = next(stream, b"")
    text = _Text(file_pass, find_shape(start, file_pass))
    for block in chain([start.split(b"\n", text.shape.header_lines)[-1]], stream):
        if block:
            yield text.batch(block)
    if text.unfinished:
        raise text.open_quote(text.line)


class _Text:
    """The position in one file."""

    def __init__(self, file_pass: FilePass, shape: Shape) -> None:
        self.file_pass = file_pass
        self.shape = shape
        self.origin = f"{file_pass.path}, line"
        self.line = shape.header_lines + 1
        self.unfinished = b""
        """The lines of a row whose quoted field runs on into the next block."""
        self.plain_numbers = True
        """Whether every measurement so far has been a bare number or empty."""

    def batch(self, block: bytes) -> Batch:
        if not block.endswith(b"\n"):
            raise too_long(self.file_pass.path, self.line + self.unfinished.count(b"\n"))
        block, self.unfinished = self.unfinished + block, b""
        count = regular_lines(block, self.shape)
        return (self._by_polars(block, count) if count else None) or self._by_python(block)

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
        if not positions:
            return self._next_lines(count, {})
        columns = None
        # Until the decimal mark is settled, a number with a point must be seen as it is written.
        if self.plain_numbers:
            pointless = b"." not in block
            slow = {positions[name] for name in wanted.labels} | {
                positions[name]
                for name in wanted.numbers
                if (own := notation.of(name)).decimal != "." or not (own.settled or pointless)
            }
            columns = self._columns(block, {positions[name] for name in wanted.numbers} - slow)
            self.plain_numbers = columns is not None
        columns = columns or self._columns(block, set())
        if not columns or any(len(cells) != count for cells in columns.values()):
            return None
        return self._next_lines(count, columns)

    def _next_lines(self, count: int, columns: dict[str, pl.Series]) -> Batch:
        rows = np.arange(self.line, self.line + count)
        self.line += count
        return typed_batch(self.origin, rows, columns, self.file_pass.wanted)

    def _columns(self, block: bytes, numbers: set[int]) -> dict[str, pl.Series] | None:
        shape = self.shape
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
                columns=sorted(set(shape.positions.values())),
            )
        except pl.exceptions.PolarsError:
            return None
        return {name: frame.get_column(str(index)) for name, index in shape.positions.items()}

    def _by_python(self, block: bytes) -> Batch:
        raw = block.splitlines(keepends=True)
        lines = [line.decode() for line in raw]
        # One more line shows whether the last row ends with the block.
        reader = self.shape.style.reader([*lines, "\n"])
        kept: dict[str, list[str]] = {name: [] for name in self.shape.positions}
        rows, start = [], 0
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
            if not is_blank(cells):
                self._check_width(cells, self.line + start)
                rows.append(self.line + start)
                for name, index in self.shape.positions.items():
                    kept[name].append(cells[index])
            start = end
        self.line += start
        columns = {name: pl.Series(cells, dtype=pl.String) for name, cells in kept.items()}
        return typed_batch(self.origin, np.array(rows, np.int64), columns, self.file_pass.wanted)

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

    def _check_width(self, cells: Sequence[str], line: int) -> None:
        width, named = self.shape.width, self.shape.header_width
        if len(cells) == width and (width <= named or is_blank(cells[named:])):
            return
        expected = f"the header has {named}"
        if len(cells) != width != named:
            expected = f"the other rows have {width}"
        delimiter = (
            "tab" if self.shape.style.delimiter == "\t" else f'"{self.shape.style.delimiter}"'
        )
        raise InputError(
            f"{self.origin} {line}: has {len(cells)} field{'s' * (len(cells) != 1)}, and "
            f"{expected}. Fix or remove the line; a value that holds a {delimiter} needs "
            "quotation marks."
        )
