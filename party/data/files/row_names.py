"""Rows with one more field than the header: a name in front, as R writes, or a delimiter behind."""

import re
from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise

from dphot.errors import InputError
from party.data.cells import column_key
from party.data.files.batch import FilePass
from party.data.files.edges import words

ADVICE = (
    "Set row_names = true under [data] in the site file if each row starts with a name or number "
    "that the header lacks"
)
_EITHER = f"{ADVICE}, or row_names = false if each merely ends in a delimiter."
LIKELY_DELIMITER = (
    f"the rows have one more field than this header, and their empty last one is dropped. {_EITHER}"
)

_COUNT = re.compile(r"[1-9][0-9]{0,17}")
_CODE = re.compile(r"(?=.*[0-9])(?=.*[^\W0-9_])\S+")
_FREE_TEXT = re.compile(r"notes?$|comment|remark|bemerkung|anmerkung|kommentar|notiz|freetext")
_ID_ENDING = re.compile(r"(?:(?i:[\W_](?:id|nr|no|number|key))|[a-z](?:I[dD]|Nr|Key))\W*$")
_ENOUGH = 5
# Twenty ages or scores in a row are hardly ever all different.
_MANY = 20


class Extra(Enum):
    """What a field beyond the header's is taken for."""

    NAMES = auto()
    NO_NAMES = auto()
    LIKELY_DELIMITER = auto()
    UNCLEAR = auto()


_Sample = Sequence[tuple[Sequence[str], str]]


def extra_field(header: Sequence[str], sample: _Sample, file_pass: FilePass, place: str) -> Extra:
    """`sample` holds the first rows, each as cells and as written. Raises if both readings fit."""
    if not header[0].strip():
        return Extra.NO_NAMES
    if file_pass.data.row_names is not None:
        return Extra.NAMES if file_pass.data.row_names else Extra.NO_NAMES
    if all(len(cells) != len(header) + 1 for cells, _ in sample):
        return Extra.NO_NAMES
    found = _reading(header, sample, file_pass)
    filled = sum(len(cells) == len(header) + 1 and bool(cells[-1].strip()) for cells, _ in sample)
    # With two last fields filled, this table and its neighbours have names or are refused.
    # Otherwise the reading must stand without any one row. Two tables that differ in a patient
    # share the other rows, so they are then never read with different columns.
    others = [[*sample[:at], *sample[at + 1 :]] for at in range(len(sample))]
    hangs_on_one = filled < 2 and any(
        (_reading(header, rows, file_pass) is Extra.NAMES) != (found is Extra.NAMES)
        for rows in others
        if rows
    )
    if found is Extra.UNCLEAR or hangs_on_one:
        raise InputError(
            f"{place}: the rows have one more field than this header, which could be their first "
            f"or their last. {_EITHER}"
        )
    return found


def _reading(header: Sequence[str], sample: _Sample, file_pass: FilePass) -> Extra:
    longer = [(cells, line) for cells, line in sample if len(cells) == len(header) + 1]
    if 2 * len(longer) <= len(sample) or not header[-1].strip():
        return Extra.NO_NAMES
    rows = [cells for cells, _ in longer]
    firsts, seconds = ([row[index].strip() for row in rows] for index in (0, 1))
    if len(set(firsts)) < len(firsts) - 1:
        return Extra.NO_NAMES
    by_r = all(_is_quoted_as_by_r(cells, line) for cells, line in longer)
    filled = sum(bool(row[-1].strip()) for row in rows)
    if by_r and (filled > 1 or filled == len(rows)):
        return Extra.NAMES
    # Decimal commas in a file of one column look the same.
    if len(header) == 1:
        return Extra.NO_NAMES
    id_first = _names_id(header[0], file_pass.data.id)
    ids_next = _are_ids(seconds) or firsts == seconds
    if id_first and not (_may_be_names(firsts) and ids_next and len(rows) > 2):
        return Extra.NO_NAMES
    shifted, straight = (_fits(header, rows, file_pass, shift) for shift in (1, 0))
    if filled > 1 or filled == len(rows):
        # No delimiter ends these rows, so they either have names or are refused for their width.
        quoted = all(line.startswith('"') for _, line in longer) and not words.number(firsts[0])
        named = shifted and (_counts(firsts) or quoted or not straight) and len(rows) > 1
        return Extra.NAMES if named else Extra.NO_NAMES
    if not (by_r or _may_be_names(firsts)) or (straight and not shifted):
        return Extra.NO_NAMES
    # Read straight, a column of remarks would hold nothing but numbers.
    remarks = _FREE_TEXT.search(words.letters(header[-1])) and all(
        words.number(row[-2]) or words.is_missing(row[-2]) for row in rows
    )
    if shifted and (by_r or _counts(firsts)) and (remarks or not straight):
        return Extra.NAMES
    signs = _signs_against_names(header, rows, file_pass) if straight and not remarks else 0
    if signs > 1:
        return Extra.NO_NAMES
    return Extra.LIKELY_DELIMITER if signs and not by_r else Extra.UNCLEAR


def _names_id(name: str, stated: str | None) -> bool:
    return (
        words.names_ids(name)
        or words.names_people(name)
        or bool(_ID_ENDING.search(name))
        or column_key(name) in ("key", "code", "seq", "uid", column_key(stated or ""))
    )


def _signs_against_names(
    header: Sequence[str], rows: Sequence[Sequence[str]], file_pass: FilePass
) -> int:
    """One if row names would leave an offered column empty, one if they make labels numbers."""
    wanted = file_pass.wanted
    offered = wanted.offered or wanted
    labels = set(map(column_key, [*wanted.labels, *offered.labels]))
    return (column_key(header[-1]) in map(column_key, [*wanted.names, *offered.names])) + any(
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


def _is_numbering(cells: Sequence[str]) -> bool:
    """Whether they are 1, 2, 3 and so on in any order, as after sorting."""
    return set(cells) == set(map(str, range(1, len(cells) + 1)))


def _are_ids(cells: Sequence[str]) -> bool:
    different = len(set(cells)) == len(cells)
    return (
        _is_numbering(cells)
        or _counts(cells)
        or (
            different
            and (all(map(_CODE.fullmatch, cells)) or all(c.isdigit() and len(c) > 3 for c in cells))
        )
    )


def _may_be_names(cells: Sequence[str]) -> bool:
    """With one odd cell allowed, so that no one patient turns one reading into the other."""
    if len(cells) < _ENOUGH:
        return _counts(cells) and (len(cells) > 2 or cells[0] == "1")
    others = sum(not (_COUNT.fullmatch(cell) or _CODE.fullmatch(cell)) for cell in cells)
    codes = sum(bool(_CODE.fullmatch(cell)) for cell in cells)
    texts = sum(not words.number(cell) for cell in cells)
    many = len(cells) >= _MANY and (others <= 1 or texts >= len(cells) - 1)
    return _falls(cells) <= 1 or _is_numbering(cells) or codes >= len(cells) - 1 or many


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
