"""The summary in aggregate SQL: `dphot.summary`, step for step."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sqlalchemy as sa

from dphot.errors import InputError
from dphot.numeric import upper_triangle
from dphot.privacy.summary import SCALE, Summary, steps_per_unit
from dphot.study.limits import MAX_PATIENTS
from party.data.cautions import SUSPECTS, Edge, Extent
from party.data.extraction import Measure
from party.data.sql.checks import count_where
from party.data.sql.dialects import Dialect, Expression, as_double
from party.data.sql.snapshot import Snapshot
from party.data.tally import Tally

MAX_SELECTED = 1500
"""PostgreSQL allows 1,664 entries in a select list, and SQLite 2,000."""


def add_sums(
    tally: Tally, snapshot: Snapshot, numbers: Sequence[Expression], groups: Sequence[Expression]
) -> None:
    """`numbers` are the checked measurements, and `groups` say which rows each group has."""
    measures = tally.extraction.measures
    vector = []
    for group in groups:
        rows = _computed(snapshot.select(*_named("x", numbers)).where(group)).subquery()
        count = _add_counts(tally, snapshot, rows)
        if count > MAX_PATIENTS:
            raise InputError(f"{snapshot.origin}: has over {MAX_PATIENTS:,} rows in one group.")
        steps = [_quantize(x, m, snapshot.dialect) for x, m in zip(rows.c, measures, strict=True)]
        whole = _computed(sa.select(*_named("q", steps)).where(_complete(rows)))
        vector += [count, *_sums(snapshot, whole, count)]
    tally.summary = Summary.from_vector(np.array(vector, np.int64), len(measures))


def _named(prefix: str, expressions: Sequence[Expression]) -> list[Expression]:
    return [expression.label(f"{prefix}{index}") for index, expression in enumerate(expressions)]


def _computed(statement: sa.Select[Any]) -> sa.Select[Any]:
    """OFFSET 0 keeps a planner from copying each expression into every sum that uses it."""
    return statement.offset(sa.literal_column("0"))


def _complete(rows: sa.Subquery) -> Expression:
    return sa.and_(*(x.is_not(None) for x in rows.c))


def _convert(x: Expression, measure: Measure) -> Expression:
    return x * as_double(measure.factor) + as_double(measure.offset) if measure.converts else x


def _quantize(x: Expression, measure: Measure, dialect: Dialect) -> Expression:
    """CASE and FLOOR mean the same everywhere, unlike LEAST, GREATEST and ROUND."""
    bounds, value = measure.variable, _convert(x, measure)
    low, high = as_double(bounds.min), as_double(bounds.max)
    clipped = sa.case((value < low, low), (value > high, high), else_=value)
    steps = (clipped - low) * as_double(steps_per_unit(bounds)) + as_double(0.5)
    return dialect.floor(steps) - sa.literal_column(str(SCALE))


def _sums(snapshot: Snapshot, whole: sa.Select[Any], count: int) -> list[int]:
    """Σq and Σqqᵀ. A product is at most 2³⁰ and there are at most 2³¹, so 64 bits hold them."""
    d = len(whole.selected_columns)
    terms = [f"q{i}" for i in range(d)]
    terms += [f"q{i} * q{j}" for i, j in zip(*upper_triangle(d), strict=True)]
    if not count:
        return [0] * len(terms)
    sums: list[int] = []
    parts = (terms[start : start + MAX_SELECTED] for start in range(0, len(terms), MAX_SELECTED))
    lists = (", ".join(["COUNT(*)", *(f"SUM({term})" for term in part)]) for part in parts)
    for again, *values in snapshot.aggregates(whole, lists):
        if again != count:
            raise InputError(
                f"{snapshot.origin}: gives other rows each time it is read. Remove what is random "
                "from the query, or store its result in a table."
            )
        sums += map(int, values)
    return sums


def _add_counts(tally: Tally, snapshot: Snapshot, rows: sa.Subquery) -> int:
    """Count one group's missing and clipped values. Returns the number of its complete rows."""
    count, *present = snapshot.one_row(sa.select(sa.func.count(), *map(sa.func.count, rows.c)))
    tally.missing += count - np.array(present, np.int64)
    questions = []
    for x, measure in zip(rows.c, tally.extraction.measures, strict=True):
        value, bounds = _convert(x, measure), measure.variable
        outside = (value < as_double(bounds.min)) | (value > as_double(bounds.max))
        questions += [count_where(outside), sa.func.min(x), sa.func.max(x)]
    used, *answers = snapshot.one_row(sa.select(sa.func.count(), *questions).where(_complete(rows)))
    if used:
        tally.clipped += answers[::3]
        lows, highs = (
            _edges(snapshot, rows, answers[1::3], 1),
            _edges(snapshot, rows, answers[2::3], -1),
        )
        for index, (low, high) in enumerate(zip(lows, highs, strict=True)):
            tally.extents[index] |= Extent(low, high)
    return int(used)


def _edges(snapshot: Snapshot, rows: sa.Subquery, ends: Sequence[float], sign: int) -> list[Edge]:
    """The low edge of each column times `sign`, given where the column ends."""
    edges = [Edge(sign * end) for end in ends]
    suspects = [index for index, end in enumerate(ends) if end in SUSPECTS]
    questions = []
    for index in suspects:
        x, end = rows.c[index], as_double(ends[index])
        questions += [
            count_where(x == end),
            sa.func.min(sa.case((x != end, x if sign > 0 else -x))),
        ]
    if questions:
        answers = snapshot.one_row(sa.select(*questions).where(_complete(rows)))
        for index, count, neighbour in zip(suspects, answers[::2], answers[1::2], strict=True):
            edges[index] = Edge(
                edges[index].value, count, np.inf if neighbour is None else neighbour
            )
    return edges
