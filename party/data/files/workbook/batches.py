"""From a sheet's cells to the patients' rows of the wanted columns."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from dphot.errors import InputError
from dphot.numeric import Integers
from dphot.text import quoted
from party.data.files.batch import Batch, FilePass
from party.data.files.header import refuse_rows_above
from party.data.files.workbook.book import Book
from party.data.files.workbook.columns import Column
from party.data.files.workbook.headers import find_header
from party.data.files.workbook.sheet import LAST_ROW, Sheet
from party.data.files.workbook.summaries import Summaries, find_summaries

_MOST_NAMED = 20


def batches(book: Book, file_pass: FilePass) -> Iterator[Batch]:
    header, above = find_header(book, file_pass)
    wanted, sheet = file_pass.wanted, book.sheet(header.sheet, LAST_ROW)
    origin = f"{file_pass.path}, sheet {quoted(header.sheet)}, row"
    positions = file_pass.locate(header.cells, f"{origin} {header.row}")
    refuse_rows_above(((line.row, line.cells) for line in above), origin, wanted, header.cells)
    rows = _filled_rows(sheet, header.row, set(positions.values()))
    measured = {positions[name]: name for name in wanted.numbers}
    table = _table(header.cells, positions.values())
    summaries = find_summaries(sheet, header.sheet, rows.tolist(), table, measured)
    rows = rows[~np.isin(rows, list(summaries.rows))]
    cautions = _imputed(summaries, measured, origin)
    skipped = _skipped(sorted(summaries.rows), origin)
    columns = {
        name: Column(sheet, origin, name, index, rows, header.row + 1)
        for name, index in positions.items()
    }
    for column in columns.values():
        column.refuse_uncomputed()
    labels = {name: columns[name].labels() for name in wanted.labels}
    numbers, texts = {}, {}
    for name in wanted.numbers:
        numbers[name], cells = columns[name].measurements()
        if cells.null_count() < len(cells):
            texts[name] = cells
        cautions += columns[name].cautions()
    if len(rows):
        yield Batch(origin, rows, labels, numbers, texts, warnings=cautions, skipped=skipped)


def _filled_rows(sheet: Sheet, header_row: int, used: Collection[int]) -> Integers:
    """A formula with no result may stand for a value, so in a used column it fills its row."""
    unknown = [
        row
        for (row, column), formula in sheet.formulas.items()
        if formula.result == "absent" and column in used
    ]
    rows = np.union1d(sheet.rows[np.diff(sheet.rows, prepend=0) > 0], np.array(unknown, np.int64))
    return rows[rows > header_row]


def _table(header: Sequence[str], used: Collection[int]) -> range:
    """The columns that no unnamed one sets apart from those in use."""
    named = [index for index, name in enumerate(header) if name.strip()]
    left, right = min(used, default=named[0]), max(used, default=named[0])
    while left > 0 and header[left - 1].strip():
        left -= 1
    while right + 1 < len(header) and header[right + 1].strip():
        right += 1
    return range(left, right + 1)


def _imputed(summaries: Summaries, measured: Mapping[int, str], origin: str) -> list[str]:
    """Warns of a measurement that is made from other rows, or raises if its row is in doubt."""
    if summaries.doubtful:
        row, index = summaries.doubtful[0]
        raise InputError(
            f"{origin} {row}, column {quoted(measured[index])}: is a formula over other rows, so "
            "the row could be a patient's or a summary. Remove the row, or enter the patient's "
            "own value or none."
        )
    first_rows = {index: row for row, index in reversed(summaries.imputed)}
    return [
        f"{origin} {row}, column {quoted(measured[index])}: is a formula over other rows. The "
        "privacy guarantee needs each patient's values in one row, so enter this patient's own "
        "value or none."
        for index, row in sorted(first_rows.items())
    ]


def _skipped(rows: Sequence[int], origin: str) -> list[str]:
    sentences = [f"{origin} {row}: sums up other rows by formulas." for row in rows[:_MOST_NAMED]]
    if later := rows[_MOST_NAMED:]:
        sentences.append(f"{origin} {later[0]} to {later[-1]}: {len(later):,} more such rows.")
    return sentences
