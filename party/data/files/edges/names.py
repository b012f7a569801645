"""The columns' names, from a header of one row or several."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import TypeVar

from party.data.cells import column_key
from party.data.columns import Wanted
from party.data.config import DataConfig
from party.data.files.batch import FilePass
from party.data.files.edges import words
from party.data.files.edges.judge import AnyRow
from party.data.files.header import SEARCHED_LINES, Candidate, best_header

_Candidate = TypeVar("_Candidate", bound=Candidate)


@dataclass(frozen=True)
class Header:
    cells: Sequence[str]
    first: int
    last: int
    """The numbers of its first and last row."""


def searched_rows(data: DataConfig) -> int:
    """How many of a table's first rows `find_header` needs."""
    return (data.header_line or SEARCHED_LINES) + (data.header_rows or 2) - 1


def find_header(rows: Sequence[AnyRow], file_pass: FilePass) -> Header | None:
    """The header, or else the likeliest row, to explain why not. Blank rows may be left out."""
    stated = file_pass.data.header_line

    def candidates(height: int) -> Iterator[Header]:
        for index, row in enumerate(rows):
            if row.number == stated or (not stated and row.number <= SEARCHED_LINES):
                last = row.number + height - 1
                parts = [part.cells for part in rows[index : index + height] if part.number <= last]
                if (names := joined(parts, file_pass)) is not None:
                    yield Header(names, row.number, last)

    return choose(candidates, file_pass)


def choose(
    candidates: Callable[[int], Iterable[_Candidate]], file_pass: FilePass
) -> _Candidate | None:
    """The best of the `candidates` of each height. All of a site's studies get the same one."""
    wanted, stated = file_pass.wanted, file_pass.data.header_rows
    searches = [wanted]
    if wanted.offered and wanted.expected:
        searches.insert(0, replace(wanted, labels=(*wanted.labels, *wanted.offered.names)))
    for names in searches:
        for height in [stated] if stated else [1, 2]:
            header = best_header(candidates(height), names)
            if header and not names.absent_from(header.cells):
                return header
    return best_header(candidates(stated or 1), wanted)


def joined(rows: Sequence[Sequence[str]], file_pass: FilePass) -> Sequence[str] | None:
    """One name for each column, or None if these rows are no header.

    A name is its parts with spaces between them. The site may also call a column by one part, or
    with a heading that stands once over several columns.
    """
    if len(rows) == 1:
        return rows[0]
    stated = file_pass.data.header_rows
    filled = [[cell for cell in row if cell.strip()] for row in rows]
    if not stated and (not all(filled) or any(words.number(c) for row in filled for c in row)):
        return None
    # Otherwise the header could be taken to start at a title, and its last row for a patient.
    titled = len(filled[0]) == 1 and all(row and row[0].strip() for row in rows[:2])
    if (titled or not filled[0]) and not file_pass.data.header_line:
        return None
    columns = [[part.strip() for part in parts] for parts in zip_longest(*rows, fillvalue="")]
    names = [" ".join(dict.fromkeys(filter(None, parts))) for parts in columns]
    sought = _sought(file_pass.wanted) - set(map(column_key, names))
    headings = [""] * (len(rows) - 1)
    for index, parts in enumerate(columns):
        headings = [own or left for own, left in zip(parts, headings, strict=False)]
        others = [" ".join(filter(None, [*headings, parts[-1]])), parts[-1]] if parts[-1] else []
        # A heading over several columns names none of them.
        if index + 1 == len(columns) or columns[index + 1][0]:
            others += parts[:1] if stated or words.is_unit(parts[-1]) else []
        names[index] = next((name for name in others if column_key(name) in sought), names[index])
    return names


def _sought(wanted: Wanted) -> set[str]:
    return set(map(column_key, [*wanted.names, *(wanted.offered.names if wanted.offered else ())]))
