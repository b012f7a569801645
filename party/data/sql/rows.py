"""Putting each of the site's rows in its cell, in SQL.

The expressions have the same form whichever rows a study selects, and run on all of the site's.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from party.data.extraction import Extraction, Rule
from party.data.labels import LabelCount
from party.data.mapping import Measure
from party.data.sql.arithmetic import band, converted
from party.data.sql.dialects import Expression, as_double
from party.data.sql.snapshot import Snapshot, layer, whole_number
from party.data.tally import Tally

INCOMPLETE, NEITHER_GROUP, FIRST_RULE = -1, -2, -3
"""What stands for the cell of a row that is left out. Later rules count on downwards."""


@dataclass(frozen=True, repr=False)
class PlacedRows:
    cell: Expression
    numbers: Sequence[Expression]
    """The extraction's numbers in the site's unit, NULL where missing."""

    @property
    def used(self) -> Expression:
        return self.cell >= whole_number(0)


def place_rows(
    tally: Tally, snapshot: Snapshot, numbers: Sequence[Expression], selected: Expression
) -> PlacedRows:
    """`numbers` are the checked measurements. Counts each label's rows on the way."""
    extraction = tally.extraction
    names = [f"x{index}" for index in range(len(numbers))]
    columns = dict(zip(names, numbers, strict=True))
    columns["side"] = read_levels(tally.groups, snapshot, selected)
    measured, ranges = iter(names[extraction.study.d :]), {}
    for index, rule in enumerate(extraction.rules):
        if isinstance(rule.source, Measure):
            ranges[f"rule{index}"] = next(measured), rule.source
        else:
            columns[f"rule{index}"] = read_levels(tally.rule_labels[rule.key], snapshot, selected)
    rows = layer(columns).select_from(snapshot.table).where(selected).subquery()
    if ranges:
        values = {key: converted(rows.c[x], measure) for key, (x, measure) in ranges.items()}
        rows = layer(dict(rows.c.items()) | values).subquery()
    rows = layer({"cell": _cell(extraction, rows)} | {x: rows.c[x] for x in names}).subquery()
    return PlacedRows(rows.c.cell, [rows.c[x] for x in names])


def read_levels(count: LabelCount, snapshot: Snapshot, selected: Expression) -> Expression:
    """The index of each row's level, which is negative or NULL where it has none.

    Labels are matched here and not in SQL, where case and spaces depend on the collation.
    """
    column = count.grouping.column
    found = snapshot.distinct(column, selected)
    levels = {text: count.add([text or ""], rows) for text, rows in found.items()}
    lookup = snapshot.lookup(column, {text: n for text, n in levels.items() if text is not None})
    return sa.cast(lookup, sa.Integer)


def _cell(extraction: Extraction, rows: sa.Subquery) -> Expression:
    cases = [(_unlisted(rows.c.side), whole_number(NEITHER_GROUP))]
    cell: Expression = rows.c.side
    stride = 2 * extraction.study.stratum_count
    for index, rule in enumerate(extraction.rules):
        value, numeric = rows.c[f"rule{index}"], isinstance(rule.source, Measure)
        left_out = _outside(value, rule) if numeric else _unlisted(value)
        cases.append((left_out, whole_number(FIRST_RULE - index)))
        if rule.count > 1:
            stride //= rule.count
            cell += whole_number(stride) * (band(value, rule.cuts) if numeric else value)
    absent = [rows.c[f"x{index}"].is_(None) for index in range(extraction.study.d)]
    incomplete = sa.and_(*absent) if extraction.keeps_incomplete else sa.or_(*absent)
    return sa.case(*cases, (incomplete, whole_number(INCOMPLETE)), else_=cell)


def _unlisted(level: Expression) -> Expression:
    return level.is_(None) | (level < whole_number(0))


def _outside(value: Expression, rule: Rule) -> Expression:
    below = [value < as_double(rule.low)] if math.isfinite(rule.low) else []
    above = [value > as_double(rule.high)] if math.isfinite(rule.high) else []
    return sa.or_(value.is_(None), *below, *above)
