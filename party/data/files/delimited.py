"""Delimited text, a block at a time.

polars is fast, but it pads a short row and can lose its place at a stray quotation mark. So it
gets only blocks that are shown to be regular, and Python's csv module gets all others, and
all of a small file.
"""

import csv
import re
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import cached_property
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dphot.errors import InputError
from dphot.numeric import Floats
from party.data.files.ahead import one_ahead
from party.data.files.batch import Batch, FilePass
from party.data.files.csv_style import Shape, TextRow, find_shape, is_blank
from party.data.files.decoding import MAX_LINE, blocks, too_long
from party.data.files.edges import Edges
from party.data.files.regular import regular_lines
from party.data.files.row_names import ADVICE
from party.data.files.texts import ListTexts, Texts

if TYPE_CHECKING:
    from party.data.files.regular_blocks import RegularBlocks

SMALL_BYTES, _SMALL_LINES = 2**15, 500
"""A file within both is read in a small part of the time that polars takes to load."""

_FILLER = b' \t\n,;|"'
_TAIL = 2**16
# Too short to be infinite, so no message will need its text.
_is_bare = re.compile(r"-?[0-9]{1,30}(?:[.][0-9]*)?").fullmatch


def read(file_pass: FilePass) -> Generator[Batch, None, None]:
    stream = blocks(file_pass.path, file_pass.data.encoding)
    start = next(stream, b"")
    shape, edges = find_shape(start, file_pass)
    body = start.split(b"\n", shape.header_lines)[-1]
    text = _Text(file_pass, shape, edges, small=_is_small(start))
    del start
    yield from edges.reported(text.batches(chain(_head_apart(body, shape), stream)))


def preload(path: Path) -> None:
    """Load polars, unless the file as it stands has no need of it."""
    with path.open("rb") as file:
        start = file.read(SMALL_BYTES + 1)
    if not _is_small(start):
        import_module("party.data.files.regular_blocks")


def _is_small(start: bytes) -> bool:
    return len(start) <= SMALL_BYTES and start.count(b"\n") <= _SMALL_LINES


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

    def __init__(self, file_pass: FilePass, shape: Shape, edges: Edges, *, small: bool) -> None:
        self.file_pass = file_pass
        self.edges = edges
        self.shape = shape
        self.origin = f"{file_pass.path}, line"
        self.line = shape.header_lines + 1
        self.unfinished = b""
        """The lines of a row whose quoted field runs on into the next block."""
        self.small = small
        """It holds for the whole file, so that the hashes of all of its ids can be compared."""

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
                yield self.batch(body := block[:cut], self._regular_lines(body))
        if held:
            yield self._by_python(self._continued(held), last=True)

    def _to_the_end(self, stream: Iterator[bytes]) -> Iterator[Batch]:
        tail, counted = b"", ((block, self._regular_lines(block)) for block in stream)
        with closing(one_ahead(counted, self.file_pass.path)) as blocks_ahead:
            current = next(blocks_ahead, None)
            while current:
                batch = self.batch(*current)
                tail = (tail + current[0][-_TAIL:])[-_TAIL:]
                if not (current := next(blocks_ahead, None)) and not self.unfinished:
                    self._look_at_foot(tail.partition(b"\n")[2] if len(tail) == _TAIL else tail)
                yield batch

    def _regular_lines(self, block: bytes) -> int:
        """It looks at nothing that reading changes, so it can run ahead on another thread."""
        return regular_lines(block, self.shape) if not self.small and block.endswith(b"\n") else 0

    def _look_at_foot(self, tail: bytes) -> None:
        tail = tail[_last_lines(tail, self.edges.foot_rows) :]
        # An odd number of quotation marks may mean that these lines start within a field.
        if not tail.count(b'"') % 2:
            lines = tail.splitlines(keepends=True)
            rows = self.shape.style.rows(lines, self.line - len(lines))
            self.edges.foot([row for row in rows if self._is_in_table(row)])

    def _is_in_table(self, row: TextRow) -> bool:
        return len(row.cells) == self.shape.width and row.number not in self.shape.skipped

    def batch(self, block: bytes, count: int) -> Batch:
        """`count` is the block's own `_regular_lines`."""
        continues, block = bool(self.unfinished), self._continued(block)
        if continues:
            count = self._regular_lines(block)
        below_head = self.line > max(self.shape.skipped, default=0)
        if count and below_head and (batch := self._regular.batch(block, self.line, count)):
            self.line += count
            return batch
        return self._by_python(block)

    @cached_property
    def _regular(self) -> "RegularBlocks":
        from party.data.files.regular_blocks import RegularBlocks

        return RegularBlocks(self.file_pass, self.shape, self.edges, self.origin)

    def _texts(self, cells: list[str]) -> Texts:
        if self.small:
            return ListTexts(cells)
        from party.data.files.series import SeriesTexts

        return SeriesTexts.of(cells)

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

    def _by_python(self, block: bytes, *, last: bool = False) -> Batch:
        rows = self._rows(block)
        patients = (
            row
            for row in (self.edges.foot(list(rows)) if last else rows)
            if self._fits(row) and self.edges.keeps(row)
        )
        lines, places = [], self.shape.positions.values()
        picked: list[str] = []
        for row in patients:
            lines.append(row.number)
            picked += map(row.cells.__getitem__, places)
        kept = {name: picked[at :: len(places)] for at, name in enumerate(self.shape.positions)}
        wanted, numbers = self.file_pass.wanted, self._bare_numbers(kept) if self.small else {}
        labels = {name: self._texts(kept[name]) for name in wanted.labels}
        texts = {name: self._texts(kept[name]) for name in wanted.numbers if name not in numbers}
        return Batch(self.origin, np.array(lines, np.int64), labels, numbers, texts)

    def _bare_numbers(self, columns: Mapping[str, Sequence[str]]) -> dict[str, Floats]:
        """The measurements that have only bare numbers, and are known to have a decimal point."""
        marks = {name: self.file_pass.notation.of(name) for name in self.file_pass.wanted.numbers}
        # Another thread may be changing a mark, and it settles the column last.
        bare = [
            name
            for name, own in marks.items()
            if own.settled and own.decimal == "." and all(map(_is_bare, columns[name]))
        ]
        return dict(zip(bare, np.array([columns[name] for name in bare], np.float64), strict=True))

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
