"""The counts and extremes behind `check` and the warnings, in a fixed number of statements."""

import math
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np
import sqlalchemy as sa

from dphot.study.columns import Variable
from party.data.cautions import SUSPECTS, Edge, Extent
from party.data.sql.dialects import Expression, as_double
from party.data.sql.rows import FIRST_RULE, INCOMPLETE, PlacedRows
from party.data.sql.snapshot import MAX_SELECTED, Snapshot, count_where, layer, whole_number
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
        *_ends(rows.numbers, rows.used),
    ]
    answers = iter(snapshot.one_row(sa.select(*questions)))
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
    answers = snapshot.one_row(sa.select(*map(sa.func.count, columns), *_ends(columns, every)))
    survey.present = list(answers[: len(columns)])
    survey.extents = _extents(snapshot, columns, every, answers[len(columns) :])


def _clipped(value: Expression, bounds: Variable) -> Expression:
    if not bounds.bounded:
        return sa.literal_column("FALSE", sa.Boolean)
    return ~value.between(as_double(bounds.min), as_double(bounds.max))


def _ends(numbers: Sequence[Expression], rows: Expression) -> list[Expression]:
    """Each column's least and greatest value in some rows."""
    return [end(sa.case((rows, x))) for x in numbers for end in (sa.func.min, sa.func.max)]


def _extents(
    snapshot: Snapshot,
    numbers: Sequence[Expression],
    rows: Expression,
    found: Sequence[float | None],
) -> list[Extent]:
    """From the answers to `_ends`. Every end is looked at, be it a suspect or not."""
    questions = []
    for index, end in enumerate(found):
        x, value = numbers[index // 2], as_double(end or 0.0)
        nearest = sa.func.max if index % 2 else sa.func.min
        questions += [count_where(x == value), nearest(sa.func.nullif(x, value))]
    answers: list[Any] = []
    for start in range(0, len(questions), MAX_SELECTED):
        answers += snapshot.one_row(sa.select(*questions[start : start + MAX_SELECTED]).where(rows))
    edges = [
        _edge(-1 if index % 2 else 1, end, *answers[2 * index : 2 * index + 2])
        for index, end in enumerate(found)
    ]
    return [Extent(low, high) for low, high in zip(edges[::2], edges[1::2], strict=True)]


def _edge(sign: int, end: float | None, count: int, neighbour: float | None) -> Edge:
    if end is None:
        return Edge()
    if end not in SUSPECTS:
        return Edge(sign * end)
    return Edge(sign * end, count, math.inf if neighbour is None else sign * neighbour)
