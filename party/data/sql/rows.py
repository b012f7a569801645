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
from party.data.sql.arithmetic import band, converted, difference, to_decimals
from party.data.sql.dialects import Expression, as_double
from party.data.sql.snapshot import Snapshot, layer, whole_number
from party.data.tally import Tally

INCOMPLETE, NO_LEVEL, FIRST_RULE = -1, -2, -3
"""What stands for the cell of a row that is left out. Later rules count on downwards."""


@dataclass(frozen=True, repr=False)
class PlacedRows:
    cell: Expression
    numbers: Sequence[Expression]
    """The extraction's numbers in the site's unit, NULL where missing."""
    values: Sequence[Expression]
    """The tested values in the study's units, or just in that order if ranked."""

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
    columns["side"] = (
        read_levels(tally.groups, snapshot, selected) if tally.groups else whole_number(0)
    )
    paired = sorted({*extraction.minus, *extraction.minus.values()})
    to_convert = {f"y{index}": (names[index], extraction.operands[index]) for index in paired}
    measured = iter(names[len(extraction.operands) :])
    for index, rule in enumerate(extraction.rules):
        if isinstance(rule.source, Measure):
            to_convert[f"rule{index}"] = next(measured), rule.source
        else:
            columns[f"rule{index}"] = read_levels(tally.rule_labels[rule.key], snapshot, selected)
    rows = layer(columns).select_from(snapshot.table).where(selected).subquery()
    if to_convert:
        values = {key: converted(rows.c[x], measure) for key, (x, measure) in to_convert.items()}
        rows = layer(dict(rows.c.items()) | values).subquery()
    columns = {"cell": _cell(extraction, rows)} | {x: rows.c[x] for x in names}
    for index, other in extraction.minus.items():
        columns[f"d{index}"] = difference(rows.c[f"y{index}"], rows.c[f"y{other}"])
    rows = layer(columns).subquery()
    if extraction.minus and extraction.study.method == "ranks":
        changes = {f"d{index}": to_decimals(rows.c[f"d{index}"]) for index in extraction.minus}
        rows = layer(dict(rows.c.items()) | changes).subquery()
    tested = [_tested(extraction, rows, index) for index in range(extraction.study.d)]
    return PlacedRows(rows.c.cell, [rows.c[x] for x in names], tested)


def _tested(extraction: Extraction, rows: sa.Subquery, index: int) -> Expression:
    if index in extraction.minus:
        return rows.c[f"d{index}"]
    x, measure = rows.c[f"x{index}"], extraction.operands[index]
    if extraction.study.ranks_rows:
        # Only the order counts, and converting could round two values to one.
        return -x if measure.factor < 0 else x
    return converted(x, measure)


def read_levels(count: LabelCount, snapshot: Snapshot, selected: Expression) -> Expression:
    """The index of each row's level, which is negative or NULL where it has none.

    Labels are matched here and not in SQL, where case and spaces depend on the collation.
    """
    column = count.grouping.column
    found = snapshot.distinct(column, selected)
    levels = {text or "": count.add([text or ""], rows) for text, rows in found.items()}
    return sa.cast(snapshot.lookup(column, levels), sa.Integer)


def _cell(extraction: Extraction, rows: sa.Subquery) -> Expression:
    study = extraction.study
    cases = [(_unlisted(rows.c.side), whole_number(NO_LEVEL))]
    cell: Expression = rows.c.side
    stride = len(study.levels) * study.stratum_count
    for index, rule in enumerate(extraction.rules):
        value, numeric = rows.c[f"rule{index}"], isinstance(rule.source, Measure)
        left_out = _outside(value, rule) if numeric else _unlisted(value)
        cases.append((left_out, whole_number(FIRST_RULE - index)))
        if rule.count > 1:
            stride //= rule.count
            cell += whole_number(stride) * (band(value, rule.cuts) if numeric else value)
    if not study.describes:
        absent: list[Expression] = [rows.c[f"x{index}"].is_(None) for index in range(study.d)]
        for index, other in extraction.minus.items():
            absent[index] |= rows.c[f"x{other}"].is_(None)
        incomplete = sa.and_(*absent) if study.keeps_incomplete else sa.or_(*absent)
        cases.append((incomplete, whole_number(INCOMPLETE)))
    return sa.case(*cases, else_=cell)


def _unlisted(level: Expression) -> Expression:
    return level.is_(None) | (level < whole_number(0))


def _outside(value: Expression, rule: Rule) -> Expression:
    below = [value < as_double(rule.low)] if math.isfinite(rule.low) else []
    above = [value > as_double(rule.high)] if math.isfinite(rule.high) else []
    return sa.or_(value.is_(None), *below, *above)
