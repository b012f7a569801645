"""Rows with one more field than the header: a name in front, as R writes, or a delimiter behind."""

import re
from collections.abc import Sequence
from itertools import pairwise

from dphot.errors import InputError
from party.data.cells import column_key
from party.data.files.batch import FilePass
from party.data.files.edges import words

ADVICE = (
    "Set row_names = true under [data] in the site file if each row starts with a name or number "
    "that the header lacks"
)

_COUNT = re.compile(r"[1-9][0-9]{0,17}")
_CODE = re.compile(r"(?=.*[0-9])(?=.*[^\W0-9_])\S+")
_FREE_TEXT = re.compile(r"notes?$|comment|remark|bemerkung|anmerkung|kommentar|notiz|freetext")
_ENOUGH = 5
# Twenty ages or scores in a row are hardly ever all different.
_MANY = 20


def has_row_names(
    header: Sequence[str],
    sample: Sequence[tuple[Sequence[str], str]],
    file_pass: FilePass,
    place: str,
) -> bool:
    """`sample` holds the first rows, each as cells and as written. Raises if both readings fit."""
    if not header[0].strip():
        return False
    if file_pass.data.row_names is not None:
        return file_pass.data.row_names
    longer = [(cells, line) for cells, line in sample if len(cells) == len(header) + 1]
    if 2 * len(longer) <= len(sample) or not header[-1].strip():
        return False
    rows = [cells for cells, _ in longer]
    firsts, seconds = ([row[index].strip() for row in rows] for index in (0, 1))
    if len(set(firsts)) < len(firsts) - 1:
        return False
    by_r = all(_is_quoted_as_by_r(cells, line) for cells, line in longer)
    filled = sum(bool(row[-1].strip()) for row in rows)
    if by_r and (filled > 1 or filled == len(rows)):
        return True
    # Decimal commas in a file of one column look the same.
    if len(header) == 1:
        return False
    id_first = _names_id(header[0], file_pass.data.id)
    if id_first and not (_may_be_names(firsts) and _are_ids(seconds) and len(rows) > 2):
        return False
    shifted, straight = (_fits(header, rows, file_pass, shift) for shift in (1, 0))
    if filled > 1 or filled == len(rows):
        # No delimiter ends these rows, so they either have names or are refused for their width.
        quoted = all(line.startswith('"') for _, line in longer) and not words.number(firsts[0])
        return shifted and (_counts(firsts) or quoted or not straight) and len(rows) > 1
    if not (by_r or _may_be_names(firsts)) or (straight and not shifted):
        return False
    # Read straight, a column of remarks would hold nothing but numbers.
    remarks = _FREE_TEXT.search(words.letters(header[-1])) and all(
        words.number(row[-2]) or words.is_missing(row[-2]) for row in rows
    )
    if shifted and (by_r or _counts(firsts)) and (remarks or not straight):
        return True
    if straight and not remarks and _shift_spoils(header, rows, file_pass):
        return False
    raise InputError(
        f"{place}: the rows have one more field than this header, and their last is empty. "
        f"{ADVICE}, or row_names = false if each merely ends in a delimiter."
    )


def _names_id(name: str, stated: str | None) -> bool:
    return (
        words.names_ids(name)
        or words.names_people(name)
        or column_key(name) in ("key", "code", "seq", "uid", column_key(stated or ""))
    )


def _shift_spoils(
    header: Sequence[str], rows: Sequence[Sequence[str]], file_pass: FilePass
) -> bool:
    """Whether row names would leave an offered column empty, and turn labels into numbers."""
    wanted = file_pass.wanted
    offered = wanted.offered or wanted
    labels = set(map(column_key, [*wanted.labels, *offered.labels]))
    return column_key(header[-1]) in map(column_key, [*wanted.names, *offered.names]) and any(
        2 * sum(row[i][:1].isalpha() and not row[i + 1][:1].isalpha() for row in rows) > len(rows)
        for i, name in enumerate(header)
        if column_key(name) in labels
    )


def _is_quoted_as_by_r(cells: Sequence[str], line: str) -> bool:
    """R quotes a row's number, and no other number."""
    return bool(
        _COUNT.fullmatch(cells[0])
        and line.startswith(f'"{cells[0]}"')
        and any(words.number(cell) and f'"{cell}"' not in line for cell in cells[1:])
    )


def _falls(cells: Sequence[str]) -> int:
    """How often whole numbers fail to rise. Any other cell counts as a fall."""
    numbers = [int(cell) for cell in cells if _COUNT.fullmatch(cell)]
    return len(cells) - len(numbers) + sum(a >= b for a, b in pairwise(numbers))


def _counts(cells: Sequence[str]) -> bool:
    return not _falls(cells)


def _are_ids(cells: Sequence[str]) -> bool:
    different = len(set(cells)) == len(cells)
    return _counts(cells) or (
        different
        and (all(map(_CODE.fullmatch, cells)) or all(c.isdigit() and len(c) > 3 for c in cells))
    )


def _may_be_names(cells: Sequence[str]) -> bool:
    """With one odd cell allowed, so that no one patient turns one reading into the other."""
    if len(cells) < _ENOUGH:
        return _counts(cells) and (len(cells) > 2 or cells[0] == "1")
    others = sum(not (_COUNT.fullmatch(cell) or _CODE.fullmatch(cell)) for cell in cells)
    codes = sum(bool(_CODE.fullmatch(cell)) for cell in cells)
    texts = sum(not words.number(cell) for cell in cells)
    many = len(cells) >= _MANY and (others <= 1 or texts >= len(cells) - 1)
    return _falls(cells) <= 1 or codes >= len(cells) - 1 or many


def _fits(
    header: Sequence[str], rows: Sequence[Sequence[str]], file_pass: FilePass, shift: int
) -> bool:
    """False if most cells of a variable would be words under this reading."""
    names = set(map(column_key, file_pass.wanted.numbers))
    for index, name in enumerate(header):
        if column_key(name) in names:
            cells = [row[index + shift].strip() for row in rows]
            wordy = sum(cell[:1].isalpha() and not words.is_missing(cell) for cell in cells)
            if 2 * wordy > len(cells):
                return False
    return True
