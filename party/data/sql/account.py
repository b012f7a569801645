"""The counts and extremes behind `check` and the warnings, in a fixed number of statements."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import sqlalchemy as sa

from dphot.study.columns import Variable
from party.data.codes import MOST_AT_AN_END, SUSPECTS, Extent
from party.data.sql.dialects import Expression, as_double
from party.data.sql.rows import FIRST_RULE, INCOMPLETE, PlacedRows
from party.data.sql.snapshot import Snapshot, count_where, layer, whole_number
from party.data.survey import Survey
from party.data.tally import Tally


def add_account(tally: Tally, snapshot: Snapshot, rows: PlacedRows) -> int:
    """Count what is left out, missing and clipped. Returns the number of used rows."""
    extraction = tally.extraction
    tested = list(zip(rows.values, extraction.bounds, strict=True))
    eligible = rows.cell >= whole_number(INCOMPLETE)
    rules = range(len(extraction.rules))
    questions = [
        count_where(rows.used),
        *(count_where(rows.cell == whole_number(FIRST_RULE - index)) for index in rules),
        *(count_where(x.is_(None) & eligible) for x, _ in tested),
        *(count_where(_clipped(x, bounds) & rows.used) for x, bounds in tested),
        *_ends(snapshot, rows.numbers, rows.used),
    ]
    answers = iter(snapshot.aggregates(questions))
    used = int(next(answers))
    tally.excluded = {rule.key: int(next(answers)) for rule in extraction.rules}
    tally.missing += np.fromiter(islice(answers, len(tested)), np.int64)
    tally.clipped += np.fromiter(islice(answers, len(tested)), np.int64)
    tally.extents = _extents(snapshot, rows.numbers, rows.used, list(answers))
    return used


def add_survey(
    survey: Survey, snapshot: Snapshot, numbers: Sequence[Expression], selected: Expression
) -> None:
    """Count the values of the checked measurements in all of the site's rows."""
    named = {f"x{index}": number for index, number in enumerate(numbers)}
    columns = list(layer(named).select_from(snapshot.table).where(selected).subquery().c)
    every = sa.literal_column("TRUE", sa.Boolean)
    answers = snapshot.aggregates([*map(sa.func.count, columns), *_ends(snapshot, columns, every)])
    survey.present = list(answers[: len(columns)])
    survey.extents = _extents(snapshot, columns, every, answers[len(columns) :])


def _clipped(value: Expression, bounds: Variable) -> Expression:
    if not bounds.bounded:
        return sa.literal_column("FALSE", sa.Boolean)
    return ~value.between(as_double(bounds.min), as_double(bounds.max))


def _ends(snapshot: Snapshot, numbers: Sequence[Expression], rows: Expression) -> list[Expression]:
    """Of each column in some rows: its least and greatest ordinary value, and its suspects."""
    # Written out, since 200 columns would need too many parameters.
    codes = ", ".join(f"{code:.10e}" for code in sorted(SUSPECTS))
    suspects: Expression = sa.literal_column(f"({codes})")
    questions: list[Expression] = []
    for x in numbers:
        suspect = x.bool_op("IN")(suspects)
        ordinary = sa.case((rows & ~suspect, x))
        listed = sa.cast(snapshot.dialect.json_list(x, rows & suspect), sa.Text)
        questions += [sa.func.min(ordinary), sa.func.max(ordinary), listed]
    return questions


def _extents(
    snapshot: Snapshot, numbers: Sequence[Expression], rows: Expression, found: Sequence[Any]
) -> list[Extent]:
    """From the answers to `_ends`. As many values are counted whatever a column holds."""
    extents = [_uncounted(*found[start : start + 3]) for start in range(0, len(found), 3)]
    outermost = []
    for extent in extents:
        codes = sorted(extent.suspects)
        codes = sorted({*codes[:MOST_AT_AN_END], *codes[-MOST_AT_AN_END:]})
        outermost.append(codes + [0.0] * (2 * MOST_AT_AN_END - len(codes)))
    questions = [
        count_where(x == as_double(code))
        for x, codes in zip(numbers, outermost, strict=True)
        for code in codes
    ]
    counts = iter(snapshot.aggregates(questions, sa.select().where(rows)))
    counted = [{code: next(counts) for code in codes} for codes in outermost]
    return [
        replace(extent, suspects={code: own.get(code, 1) for code in extent.suspects})
        for extent, own in zip(extents, counted, strict=True)
    ]


def _uncounted(low: float | None, high: float | None, listed: str | None) -> Extent:
    least, most = (math.inf, -math.inf) if low is None or high is None else (low, high)
    codes = (float(code) + 0.0 for code in json.loads(listed or "[]") if code is not None)
    return Extent(least, most, {code: 1 for code in codes if not least < code < most})
