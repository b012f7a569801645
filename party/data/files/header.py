"""Finding the header of a text file or a sheet below its title lines."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Protocol, TypeVar

from dphot.errors import InputError
from party.data.columns import Wanted

SEARCHED_LINES = 100

_NUMERIC = re.compile(r"\s*[+-]?[0-9][0-9.,]*\s*")


class Candidate(Protocol):
    """A line that may be the header."""

    @property
    def cells(self) -> Sequence[str]: ...


_Candidate = TypeVar("_Candidate", bound=Candidate)


def best_header(candidates: Iterable[_Candidate], wanted: Wanted) -> _Candidate | None:
    """The first line that names every wanted column, or else the likeliest, to explain why not."""
    if not wanted.expected:
        return _by_shape(candidates)
    best, best_score = None, (0, 0)
    for candidate in candidates:
        if filled := sum(bool(cell.strip()) for cell in candidate.cells):
            absent = len(wanted.absent_from(candidate.cells))
            if not absent:
                return candidate
            score = (len(wanted.expected) - absent, filled)
            if score > best_score:
                best, best_score = candidate, score
    return best


def _by_shape(candidates: Iterable[_Candidate]) -> _Candidate | None:
    """With no name to look for, a title shows only by being narrower than the table."""
    lines = [(line, width) for line in candidates if (width := _filled_width(line.cells))]
    if not lines:
        return None
    widths = Counter(width for _, width in lines)
    usual = max(widths, key=lambda width: (widths[width], width))
    first = next(line for line, width in lines if width >= usual)
    # Bare numbers are a patient's. The rows then fail to fit the header, which says so.
    return lines[0][0] if all(map(_NUMERIC.fullmatch, filter(None, first.cells))) else first


def _filled_width(cells: Sequence[str]) -> int:
    return max((place for place, cell in enumerate(cells, 1) if cell.strip()), default=0)


def refuse_rows_above(
    above: Iterable[tuple[int, Sequence[str]]], origin: str, wanted: Wanted, header: Sequence[str]
) -> None:
    """Sorting a table can move its header down, and the rows above it must not pass for titles."""
    if not wanted.numbers and wanted.offered and not wanted.offered.absent_from(header):
        wanted = wanted.offered
    for line, cells in above:
        positions = wanted.locate(header, origin)
        if (
            wanted.numbers
            and len(cells) > max(positions.values())
            and all(cells[positions[name]].strip() for name in wanted.labels)
            and all(_NUMERIC.fullmatch(cells[positions[name]]) for name in wanted.numbers)
        ):
            raise InputError(
                f"{origin} {line}: looks like a patient's row, but stands above the header. Move "
                "the header up, or set header_line under [data] in the site file."
            )
