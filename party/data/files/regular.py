"""Showing, at the speed of numpy, that a block of text holds no surprise for polars."""

import numpy as np
from numpy.typing import NDArray

from party.data.files.decoding import MAX_LINE
from party.data.files.dialect import Shape

_FEED = ord("\n")


def regular_lines(block: bytes, shape: Shape) -> int:
    """The number of lines if each is one row of the right width and not blank, and otherwise 0."""
    delimiter, quote = shape.dialect.delimiter.encode(), shape.dialect.quote.encode()
    data = np.frombuffer(block, np.uint8)
    is_end = data == _FEED
    lines = int(np.count_nonzero(is_end))
    is_end |= data == ord(delimiter)
    if quote and quote in block:
        is_quote = data == ord(quote)
        if not _quotes_wrap_fields(data, np.flatnonzero(is_quote), delimiter + quote):
            return 0
        is_end &= ~np.logical_xor.accumulate(is_quote)
    field_ends = np.flatnonzero(is_end)
    if len(field_ends) != lines * shape.width:
        return 0
    line_ends = field_ends[shape.width - 1 :: shape.width]
    starts = np.concatenate([[0], line_ends[:-1] + 1])
    if (data[line_ends] != _FEED).any() or (line_ends - starts).max() > MAX_LINE:
        return 0
    extra = shape.width - shape.header_width
    if extra > 0 and (line_ends - field_ends[shape.header_width - 1 :: shape.width] > extra).any():
        return 0
    return 0 if _may_be_blank(data, starts, delimiter + quote, 4 * shape.width) else lines


def _quotes_wrap_fields(data: NDArray[np.uint8], quotes: NDArray[np.intp], marks: bytes) -> bool:
    # Index −1 is the block's last line feed, which stands in for the one before the block.
    outside = np.concatenate([quotes[::2] - 1, quotes[1::2] + 1])
    return len(quotes) % 2 == 0 and bool(_table(marks + b"\n")[data[outside]].all())


def _may_be_blank(data: NDArray[np.uint8], at: NDArray[np.intp], marks: bytes, steps: int) -> bool:
    """Walk along all lines at once, and drop each at its first sign of content."""
    filler = _table(marks + b" \t\n\xc2\xa0")
    for _ in range(steps + 64):
        at = at[filler[data[at]]]
        if not len(at):
            return False
        if (data[at] == _FEED).any():
            break
        at += 1
    return True


def _table(members: bytes) -> NDArray[np.bool_]:
    table = np.zeros(256, np.bool_)
    table[list(members)] = True
    return table
