"""What one row shows itself to be. Nothing here sees another row or a study's columns."""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from party.data.cells import column_key
from party.data.files.edges import words

if TYPE_CHECKING:
    import polars as pl

_LEADING = 2
_RULE = re.compile(r"[-=+|: ]*[-=][-=+|: ]*")
_DIGITS = re.compile(r"[0-9][0-9.]*")
_NUMBERED = re.compile(r"[0-9](?![0-9]*%)")
# For the header's names only: these outlive a read, so no patient's cell may get into them.
_heads_ids, _heads_people = lru_cache(1024)(words.names_ids), lru_cache(1024)(words.names_people)


class AnyRow(Protocol):
    @property
    def number(self) -> int: ...

    @property
    def cells(self) -> Sequence[str]:
        """Of an ordinary row only `Judge.watched` are looked at, so they may be made on demand."""

    @property
    def aggregates(self) -> Collection[int]:
        """The positions of its formulas that sum up other rows, such as =AVERAGE(C2:C7)."""


class Row(NamedTuple):
    number: int
    cells: Sequence[str]
    aggregates: Collection[int] = ()


class Judge:
    """Each method gives what a row is, such as "a summary", or None if it may be a patient's."""

    def __init__(self, header: Sequence[str], stated_id: str | None) -> None:
        self.header = header
        self._has_telling_word = lru_cache(1024)(_has_telling_word)
        stated = (
            i for i, name in enumerate(header) if column_key(name) == column_key(stated_id or "")
        )
        named = (i for i, name in enumerate(header) if _heads_ids(name))
        people = (i for i, name in enumerate(header) if _heads_people(name))
        self.id = next(stated, None) if stated_id else next(named, None)
        self._personal = self.id is None
        """Whether the ids may be names or initials, such as Max or SD."""
        if self.id is None:
            self.id = next(people, None)
        if self.id is None and header and not header[0].strip():
            self.id, self._personal = 0, False
        self._indexed = bool(self.id) and not header[0].strip()
        """Whether row names stand before the ids, which a summary may then have summed up too."""
        first = next((i for i, name in enumerate(header) if name.strip()), 0)
        leading = {0, *range(first, min(first + _LEADING, len(header)))}
        self.watched = sorted(leading if self.id is None else {*leading, self.id})
        """The columns in which the first words of a summary or a note are looked for."""

    def has_id(self, cells: Sequence[str]) -> bool:
        if self._indexed and cells and words.bare_figure(cells[0]):
            return False
        return self.id is not None and bool(words.plain_id(_cell(cells, self.id)))

    def lacks_id(self, cells: Sequence[str]) -> bool:
        return self.id is not None and words.is_missing(_cell(cells, self.id))

    def suspects(self, columns: Mapping[int, "pl.Series"], rows: int) -> NDArray[np.intp]:
        """From the texts of `watched` columns, all rows for which `anywhere` may say something."""
        places = np.arange(rows)
        if self.id is not None and self.id in columns:
            with_id = _contains(columns[self.id], words.ID)
            if self._indexed:
                with_id = with_id & ~_contains(columns[0], words.MAYBE_FIGURE)
            places = np.flatnonzero(~with_id)
        if not len(places):
            return places
        found = np.zeros(len(places), np.bool_)
        for index, cells in columns.items():
            cells = cells if len(places) == rows else cells.gather(places)
            patterns = [words.FIGURE, words.NOTE]
            if self.id is not None:
                patterns += [words.MAYBE_FIGURE, *[words.SENTENCE] * (index == self.id)]
            found |= _contains(cells, "|".join(f"(?:{pattern})" for pattern in patterns))
        return places[found]

    def anywhere(self, cells: Sequence[str], aggregates: Collection[int] = ()) -> str | None:
        """For a row that fits the table."""
        if self.has_id(cells) and self.id not in aggregates:
            return None
        if aggregates:
            typed = (cell for i, cell in enumerate(cells) if i not in aggregates)
            # One cell filled in with its column's mean leaves a patient a patient.
            if sum(bool(words.number(cell)) for cell in typed) < len(aggregates):
                return "a summary"
        for index in self.watched:
            if not (text := _cell(cells, index)) or not self._may_tell(index, text):
                continue
            if self._is_note(index, text) and sum(bool(cell.strip()) for cell in cells) == 1:
                return "a note"
            # A note's own commas can happen to give it the table's width.
            if index == self.id == 0 and words.note(text) and not any(map(words.number, cells)):
                return "a note"
            if self._heads_summary(index, text, cells) or (aggregates and words.maybe_figure(text)):
                return "a summary"
        return None

    def has_doubtful_id(self, cells: Sequence[str]) -> bool:
        """For a row that `anywhere` leaves a patient's: whether its id could head a summary."""
        text = "" if self.id is None else _cell(cells, self.id)
        if self._personal:
            return bool(words.bare_figure(text))
        return not _NUMBERED.search(text) and bool(words.maybe_figure(text))

    def is_doubtful_summary(self, cells: Sequence[str]) -> bool:
        """For a row that `anywhere` calls a summary: whether its word could be a second label."""
        labels = sum(any(map(str.isalpha, cell)) for cell in cells)
        return self.id is None and labels > 1 and not any(map(words.is_missing, cells))

    def misfit(self, cells: Sequence[str]) -> str | None:
        """For a line with the wrong number of fields, which may be a patient's that is cut off."""
        filled = [cell.strip() for cell in cells if cell.strip()]
        line = " ".join(filled)
        if _RULE.fullmatch(line) and ("---" in line or "===" in line or "-+-" in line):
            return "a rule"
        if words.note(line) and (words.note(filled[0]) or not any(map(words.number, filled[2:]))):
            return "a note"
        if self.id == 0 and self._is_note(0, cells[0]) and not any(map(words.number, filled)):
            return "a note"
        if words.figure(filled[0]) or (self.id == 0 and words.maybe_figure(filled[0])):
            return self.anywhere(cells)
        return None

    def under_header(self, cells: Sequence[str]) -> str | None:
        """For one of the first rows."""
        if any(map(_DIGITS.fullmatch, cells)):
            return None
        pairs = [(_cell(self.header, i), c.strip()) for i, c in enumerate(cells) if c.strip()]
        if all(_RULE.fullmatch(cell) for _, cell in pairs) and (
            any(len(cell) > 2 for _, cell in pairs)
            or [len(cell) for _, cell in pairs] == [len(name.strip()) for name in self.header]
        ):
            return "a rule"
        if all(cell.startswith('{"ImportId"') for _, cell in pairs):
            return "a description of the columns"
        if self.has_id(cells) or any(words.number(cell) and cell != "1/min" for _, cell in pairs):
            return None
        if _are_units(pairs):
            return "a row of units"
        if self._describes(cells, pairs):
            return "a description of the columns"
        texts = [name for name, cell in pairs if not words.is_missing(cell)]
        spanned = column_key(cells[0]) in ("", column_key(self.header[0]))
        if spanned and len(texts) > 1 and not all(map(str.strip, texts)):
            return HEADER_ROW
        # pandas puts the name of its index on a row of its own.
        if len(pairs) == 1 and not self.header[0].strip() and words.names_ids(cells[0]):
            return HEADER_ROW
        return None

    def _may_tell(self, index: int, text: str) -> bool:
        if text[-1].isdigit() and text.replace(".", "", 1).isdigit():
            return False
        return self._has_telling_word(text) or (index == self.id and bool(words.sentence(text)))

    def _is_note(self, index: int, text: str) -> bool:
        in_place_of_id = index == self.id and not self._personal
        return bool(words.note(text) or (in_place_of_id and words.sentence(text)))

    def _heads_summary(self, index: int, text: str, cells: Sequence[str]) -> bool:
        sure = bool(words.figure(text))
        if not sure and not words.maybe_figure(text):
            return False
        if index == self.id:
            # "SD 014" and "ALL 7" are ids.
            if self._personal or (not sure and _NUMBERED.search(text)):
                return not words.may_be_name(text)
            return sure or not (words.may_be_name(text) and _is_like_a_patient(cells, index))
        if index == 0 and self._indexed and words.bare_figure(text):
            return True
        if self.id is not None and not words.is_missing(_cell(cells, self.id)):
            return False
        if "name" in words.letters(_cell(self.header, index)):
            return False
        labels = [c for c in cells if not words.is_missing(c) and not re.match(r"\s*[-+.0-9]", c)]
        if sure:
            # Beside another label, "mean of 3" and "24h mean" say how a patient was measured.
            method = _NUMBERED.search(text) and "=" not in text and self.is_doubtful_summary(cells)
            return len(labels) <= 3 and not method
        # Only the lack of an id tells this from a patient whose label is "Total".
        return (
            self.id is not None
            and not self._personal
            and bool(self.header[self.id].strip())
            and len(labels) == 1
            and len(text.strip()) > 2
            and bool(words.bare_figure(text))
        )

    def _describes(self, cells: Sequence[str], pairs: Sequence[tuple[str, str]]) -> bool:
        if len(pairs) < 2 or any(words.is_missing(cell) for _, cell in pairs):
            return False
        if self.id is not None and (own := _cell(cells, self.id)).strip():
            if words.names_ids(own) or words.names_people(own):
                return True
            if not self._personal and any(map(words.names_ids, own.split())):
                return True
        # A label can repeat its column's name, as "smoker" does, so that alone proves nothing.
        echoes = [_echoes(name, cell) for name, cell in pairs]
        asks = any(cell.endswith("?") or _ends_in_unit(cell) for _, cell in pairs)
        spelled = any(_initials(cell) == words.letters(name) for name, cell in pairs if " " in cell)
        return (asks or spelled) and sum(echoes) >= max(2, len(pairs) / 2)


HEADER_ROW = "a second row of the header"


def _cell(cells: Sequence[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def _contains(cells: "pl.Series", pattern: str) -> NDArray[np.bool_]:
    return cells.str.contains(words.for_polars(pattern)).fill_null(False).to_numpy()


def _has_telling_word(text: str) -> bool:
    return bool(words.maybe_figure(text) or words.figure(text) or words.note(text))


def _is_like_a_patient(cells: Sequence[str], id_at: int) -> bool:
    """Whether a row has a label, or else no gap where a label would be."""
    others = [cell.strip() for index, cell in enumerate(cells) if index != id_at]
    filled = [cell for cell in others if not words.is_missing(cell)]
    return len(filled) == len(others) or any(cell[0].isalpha() for cell in filled)


def _are_units(pairs: Sequence[tuple[str, str]]) -> bool:
    """A column that is there to hold each patient's unit is no evidence."""
    cells = [cell for _, cell in pairs if not words.is_missing(cell)]
    sure = sum(
        words.is_sure_unit(cell) and not re.search("unit|einheit|uom|resu$", words.letters(name))
        for name, cell in pairs
    )
    return sure > 1 or (sure == 1 and all(map(words.is_unit, cells)))


def _initials(cell: str) -> str:
    return "".join(word[0] for word in re.findall(r"\w+", cell.split("(")[0].casefold()))


def _echoes(name: str, cell: str) -> bool:
    key = words.letters(name)
    return len(key) > 1 and (key in words.letters(cell) or key == _initials(cell))


def _ends_in_unit(cell: str) -> bool:
    return " " in cell and words.is_sure_unit(cell.split()[-1])
