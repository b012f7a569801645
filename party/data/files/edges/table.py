"""Leaving out the rows of one table that are no patients', and saying so."""

from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import TypeVar

import numpy as np

from dphot.errors import InputError
from dphot.text import label_key, name_key, quoted
from party.data.cells import column_key
from party.data.files.batch import Batch, FilePass
from party.data.files.edges import words
from party.data.files.edges.judge import HEADER_ROW, AnyRow, Judge
from party.data.files.edges.totals import Totals
from party.data.files.texts import ListTexts

_Row = TypeVar("_Row", bound=AnyRow)

FOOT_ROWS = 25
_UNDER_HEADER = 3
_FEW_GROUPS = 4
_MOST_LISTED = 20
_MAY_BE_PATIENT = (
    "is skipped as a summary, though it is filled in like a patient's row. If such rows are "
    "patients', set skip_last = 0 under [data] in the site file."
)
_DASHES = ("-", "--", "–", "—")


class Edges:
    """One pass over the rows under a header. `origin` is as in `Batch`.

    `body` does all of the choosing. A reader that takes whole columns at a time calls `head` for
    the first rows, `foot` for the last, and `keeps` for those that `judge.suspects` names.
    """

    def __init__(self, file_pass: FilePass, header: Sequence[str], origin: str) -> None:
        self.judge = Judge(header, file_pass.data.id)
        self.head_rows = (file_pass.data.skip_first or 0) + _UNDER_HEADER
        """How many filled rows `head` needs."""
        self.foot_rows = (file_pass.data.skip_last or 0) + FOOT_ROWS
        """How many filled rows `foot` needs."""
        self._file_pass, self._data, self._origin = file_pass, file_pass.data, origin
        self._skipped: list[tuple[int, str]] = []
        self._unlisted = 0
        self._warnings: dict[int, str] = {}
        self._has_summary = False
        self._doubtful_id: int | None = None
        """The first row whose id, such as SD, could head a summary."""
        self._doubtful_summary: int | None = None

    def body(self, rows: Iterable[_Row]) -> Iterator[_Row]:
        """The patients among all filled rows under the header."""
        rows = iter(rows)
        held: deque[_Row] = deque()
        for row in chain(self.head(list(islice(rows, self.head_rows))), rows):
            held.append(row)
            if len(held) > self.foot_rows and self.keeps(oldest := held.popleft()):
                yield oldest
        yield from filter(self.keeps, self.foot(list(held)))

    def head(self, rows: Sequence[_Row]) -> list[_Row]:
        """The first filled rows, less units, descriptions and what skip_first names."""
        if (stated := self._data.skip_first) is not None:
            for row in rows[:stated]:
                self.skip(row, "skip_first")
            return list(rows[stated:])
        kept = []
        for row in rows:
            if (what := self.judge.under_header(row.cells)) is None:
                kept.append(row)
                continue
            if what == HEADER_ROW:
                self._refuse_headings(row)
            self.skip(row, what)
        if kept and all(cell.strip() in ("", *_DASHES) for cell in kept[0].cells):
            self._doubt(kept[0], "has only dashes, like a row of units", "skip_first")
        elif (
            len(kept) > 1 and self._is_all_words(kept[0]) and any(map(words.number, kept[1].cells))
        ):
            self._doubt(kept[0], "has only words, like a part of the header", "skip_first")
        elif [self.judge.lacks_id(row.cells) for row in kept[:2]] == [True, False]:
            self._doubt(kept[0], "has no id, like a part of the header", "skip_first")
        return kept

    def foot(self, rows: Sequence[_Row]) -> list[_Row]:
        """The last filled rows, less what skip_last names. `keeps` is still to judge them."""
        if (stated := self._data.skip_last) is not None:
            end = max(0, len(rows) - stated)
            for row in rows[end:]:
                self.skip(row, "skip_last")
            return list(rows[:end])
        left = [row for row in rows if not self.judge.anywhere(row.cells, row.aggregates)]
        labels: list[list[str]] = []
        end = len(left)
        while end and (word := self._telling_word(left[end - 1])) is not None:
            labels = labels or [[name_key(c) for c in r.cells if not words.number(c)] for r in left]
            # A label that other patients have too is that of a group.
            if labels.count(labels[end - 1]) > 1 and not left[end - 1].aggregates:
                break
            if any(name_key(word) in own for own in labels[: max(0, end - _FEW_GROUPS)]):
                break
            end -= 1
        while end and self.judge.lacks_id(left[end - 1].cells):
            end -= 1
        for row in left[end:] if end else ():
            self._doubt(row, "may be a summary or a note", "skip_last")
        return list(rows)

    def keeps(self, row: AnyRow) -> bool:
        """Whether a row that fits the table may be a patient's. If not, it is noted."""
        if what := self.rejects(row):
            self.skip(row, what)
            if what == "a summary" and self.judge.is_doubtful_summary(row.cells):
                self._doubtful_summary = self._doubtful_summary or row.number
        elif self._doubtful_id is None and self.judge.has_doubtful_id(row.cells):
            self._doubtful_id = row.number
        return not what

    def rejects(self, row: AnyRow) -> str | None:
        """What the row is instead, with no note of it."""
        return self.judge.anywhere(row.cells, row.aggregates) if self._data.skip_last != 0 else None

    def skip(self, row: AnyRow, what: str) -> None:
        self._has_summary |= what == "a summary"
        if len(self._skipped) >= _MOST_LISTED:
            self._unlisted += 1
            return
        verb = "is left out by" if what.startswith("skip_") else "is"
        self.note(row.number, f"{_shown(row)} {verb} {what}.")

    def note(self, number: int, sentence: str) -> None:
        self._skipped.append((number, f"{self._origin} {number}: {sentence}"))

    def reported(self, batches: Iterable[Batch]) -> Generator[Batch, None, None]:
        """The batches, and then an empty one with what was skipped or is in doubt, if anything."""
        totals = Totals(self._file_pass.wanted, self._data.id)
        for batch in batches:
            totals.add(batch)
            yield batch
        if self._data.skip_last != 0:
            self._report_doubtful_id()
            if self._doubtful_summary:
                self.warn(self._doubtful_summary, _MAY_BE_PATIENT)
            for number, figure in totals.found():
                self._warn_of_patient(number, f"equals the {figure} of rows above it", "skip_last")
        skipped = [sentence for _, sentence in sorted(self._skipped)]
        if self._unlisted:
            skipped.append(f"{self._file_pass.path}: {self._unlisted:,} more rows are skipped.")
        if skipped or self._warnings:
            wanted = self._file_pass.wanted
            yield Batch(
                self._origin,
                rows=np.empty(0, np.int64),
                labels=dict.fromkeys(wanted.labels, ListTexts([])),
                numbers={},
                texts=dict.fromkeys(wanted.numbers, ListTexts([])),
                warnings=list(self._warnings.values()),
                skipped=skipped,
            )

    def _report_doubtful_id(self) -> None:
        if self._doubtful_id is None:
            return
        doubt = "may be a summary, by the word in place of its id"
        if self._has_summary:
            raise InputError(
                f"{self._origin} {self._doubtful_id}: {doubt}, and the table has other summaries. "
                "Remove all summaries, or set skip_last under [data] in the site file to the "
                "number of rows below the last patient."
            )
        self._warn_of_patient(self._doubtful_id, doubt, "skip_last")

    def warn(self, number: int, sentence: str) -> None:
        self._warnings[number] = f"{self._origin} {number}: {sentence}"

    def _is_all_words(self, row: AnyRow) -> bool:
        filled = [cell for cell in row.cells if cell.strip()]
        marks = {label_key(str(mark)) for mark in self._data.missing}
        return (
            not self.judge.has_id(row.cells)
            and len(filled) > max(1, len(self.judge.header) // 2)
            and not any(
                cell.strip()[0] in "<>0123456789"
                or words.is_missing(cell)
                or label_key(cell) in marks
                for cell in filled
            )
            and not any(map(words.number, filled))
        )

    def _telling_word(self, row: AnyRow) -> str | None:
        """What makes a row at the foot look like no patient's, though it proves nothing."""
        filled = [cell for cell in row.cells if cell.strip()]
        if row.aggregates:
            return "="
        if self.judge.has_id(row.cells) or len(row.cells) < 2:
            return None
        if len(filled) == 1 and words.sentence(filled[0]):
            return filled[0]
        leading = (
            cell for cell in filled[:2] if _may_be_word(cell, 2) and words.maybe_figure(cell)
        )
        later = (cell for cell in filled[2:] if _may_be_word(cell, 4) and words.bare_figure(cell))
        return next(chain(leading, later), None)

    def _doubt(self, row: AnyRow, doubt: str, key: str) -> None:
        """Warn, or if the row cannot be read anyway, refuse it with the key that skips it."""
        cells = dict(zip(map(column_key, self.judge.header), row.cells, strict=False))
        measures = [texts.measure for texts in self._file_pass.notation.texts.values()]
        texts = [(m, cells.get(column_key(m.column), "").strip()) for m in measures if not m.closed]
        if any(label_key(text) in m.meanings and text for m, text in texts) and key == "skip_first":
            return
        for measure, text in texts:
            wordy = text[:1].isalpha() or text in _DASHES or words.is_unit(text)
            if wordy and label_key(text) not in measure.meanings:
                raise InputError(
                    f"{self._origin} {row.number}, column {quoted(measure.column)}: {quoted(text)} "
                    f"is not a number, and the row {doubt}. If it is no patient's, set {key} under "
                    "[data] in the site file. Otherwise fix the cell, or list it under missing."
                )
        self._warn_of_patient(row.number, doubt, key)

    def _warn_of_patient(self, number: int, doubt: str, key: str) -> None:
        self.warn(
            number,
            f"{doubt}, and counts as a patient. If it is none, remove it or set {key} under [data] "
            f"in the site file. If it is one, set {key} = 0.",
        )

    def _refuse_headings(self, row: AnyRow) -> None:
        """A name that stands over several columns must not pass for that of the first."""
        header, cells = self.judge.header, row.cells
        wanted = set(map(column_key, self._file_pass.wanted.names))
        for name, beside, own, other in zip(header, header[1:], cells, cells[1:], strict=False):
            if column_key(name) in wanted and own.strip() and other.strip() and not beside.strip():
                raise InputError(
                    f"{self._origin} {row.number}: divides {quoted(name)} into several columns. "
                    "Set header_rows = 2 under [data] in the site file, and name one of them, "
                    f"such as {quoted(f'{name.strip()} {own.strip()}')}."
                )


def _may_be_word(cell: str, shortest: int) -> bool:
    return len(cell) >= shortest and not cell.replace(".", "").isdigit()


def _shown(row: AnyRow) -> str:
    return quoted(", ".join(cell.strip() for cell in row.cells if cell.strip()), 40)
