"""Finding the header of a text file or a sheet below its title lines."""

import re
from collections.abc import Iterable, Mapping, Sequence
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
    best, best_score = None, (0, 0)
    for candidate in candidates:
        if filled := sum(bool(cell.strip()) for cell in candidate.cells):
            absent = len(wanted.absent_from(candidate.cells))
            if not absent:
                return candidate
            score = (len(wanted.names) - absent, filled)
            if score > best_score:
                best, best_score = candidate, score
    return best


def refuse_rows_above(
    above: Iterable[tuple[int, Sequence[str]]],
    origin: str,
    wanted: Wanted,
    positions: Mapping[str, int],
) -> None:
    """Sorting a table can move its header down, and the rows above it must not pass for titles."""
    for line, cells in above:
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
