"""Checking a table's cells in SQL, so that what is summed is what a file would have given."""

import math
import re
import sys
from collections.abc import Sequence

import sqlalchemy as sa

from dphot.errors import InputError
from dphot.text import label_key, quoted, tidy
from party.data.cells import PLAIN_NUMBER, USUAL_MISSING
from party.data.extraction import Measure
from party.data.sql.dialects import Expression, Reading, as_double, as_text
from party.data.sql.snapshot import Snapshot, among


def count_where(condition: Expression) -> Expression:
    return sa.func.count(sa.case((condition, sa.literal_column("1"))))


def checked_numbers(
    snapshot: Snapshot, measures: Sequence[Measure], selected: Expression
) -> list[Expression]:
    """Each measurement in the site's unit, NULL where missing. Raises at a cell that is neither."""
    readings = [_reading(snapshot, measure) for measure in measures]
    questions = []
    for reading in readings:
        questions.append(count_where(sa.func.abs(reading.number) > as_double(sys.float_info.max)))
        questions.append(count_where(sa.false() if reading.odd is None else reading.odd))
    answers = snapshot.one_row(snapshot.select(*questions).where(selected))
    numbers = []
    for measure, reading, infinite, odd in zip(
        measures, readings, answers[::2], answers[1::2], strict=True
    ):
        if infinite:
            raise measure.not_a_number(snapshot.place(measure.column), "Infinity")
        cases = [
            (reading.number == as_double(code), _constant(meaning))
            for code, meaning in measure.codes.items()
        ]
        if odd and reading.odd is not None:
            cases += _odd_cases(snapshot, measure, selected & reading.odd)
        numbers.append(sa.case(*cases, else_=reading.number) if cases else reading.number)
    return numbers


def check_ids(snapshot: Snapshot, column: str, selected: Expression) -> None:
    """Raise unless each selected row has an id of its own."""
    key = sa.func.lower(sa.func.trim(sa.func.coalesce(as_text(snapshot.columns[column]), "")))
    ids = snapshot.select(key.label("id")).where(selected).subquery().c.id
    lacking, rows, patients = snapshot.one_row(
        sa.select(
            count_where(ids.in_(USUAL_MISSING)), sa.func.count(), sa.func.count(ids.distinct())
        )
    )
    if lacking:
        raise InputError(
            f"{snapshot.place(column)}: {lacking:,} of {rows:,} rows have no id, so they may "
            "repeat a patient. Fill it in, or leave them out with a query."
        )
    if patients < rows:
        raise InputError(
            f"{snapshot.place(column)}: repeats an id, with {patients:,} in {rows:,} rows. The "
            "privacy guarantee needs one row for each patient, so choose one with a query."
        )


def _reading(snapshot: Snapshot, measure: Measure) -> Reading:
    column = measure.column
    reading = snapshot.dialect.reading(snapshot.columns[column], snapshot.type_codes[column])
    if reading is None:
        raise InputError(
            f"{snapshot.place(column)}: has a type that is neither a number nor text, so it cannot "
            f"be the variable {quoted(measure.name)}. Convert it with a query."
        )
    return reading


def _odd_cases(
    snapshot: Snapshot, measure: Measure, rows: Expression
) -> list[tuple[Expression, Expression]]:
    """What to put for each text that is not a plain number. A missing mark is NULL already."""
    texts: dict[float, list[str]] = {}
    for text in filter(None, snapshot.distinct(measure.column, rows)):
        meaning = measure.meanings.get(label_key(text))
        if meaning is None and re.fullmatch(PLAIN_NUMBER, tidy(text)):
            meaning = measure.codes.get(number := float(tidy(text)), number)
        if meaning is None or math.isinf(meaning):
            raise measure.not_a_number(snapshot.place(measure.column), text)
        if not math.isnan(meaning):
            texts.setdefault(meaning, []).append(text)
    column = snapshot.columns[measure.column]
    return [(among(column, alike), as_double(meaning)) for meaning, alike in texts.items()]


def _constant(meaning: float) -> Expression:
    return sa.null() if math.isnan(meaning) else as_double(meaning)
