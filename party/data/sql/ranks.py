"""Each stratum's rank sums, from one window for each variable and comparison.

Among a stratum's N values, let u be the number below a patient's plus the number not above it.
Then r = u − N, and since Σr = 0, Σrrᵀ = Σuuᵀ − N³. Let c be the number of the first group's values
that are not above a patient's. Its sum over the second group gives the ties.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sqlalchemy as sa

from dphot.numeric import upper_triangle
from dphot.privacy.strata.ranks import RankSums
from dphot.study.definition import Study
from party.data.sql.dialects import Expression
from party.data.sql.rows import PlacedRows
from party.data.sql.snapshot import Snapshot, layer, whole_number
from party.data.tally import Tally

_LEFT_OUT = -1

# MAX_RANKED keeps N under 2²⁷, so a product of two u is under 2⁵⁶. It is summed in two halves of
# this many bits, and each of those sums is under 2⁵⁵.
_BITS = 28


def add_ranks(tally: Tally, snapshot: Snapshot, rows: PlacedRows, used: int) -> None:
    study, d = tally.extraction.study, tally.extraction.study.d
    diagonal = np.arange(d), np.arange(d)
    entries = diagonal if study.keeps_incomplete or study.many_groups else upper_triangle(d)
    terms = ["SUM(one)"]
    for term in ("COUNT(u{})", "SUM(CASE WHEN u{} > 0 THEN one END)", "SUM(one * u{})"):
        terms += map(term.format, range(d))
    terms += (f"SUM((1 - one) * c{j})" for j in range(d))
    for half in (f">> {_BITS}", f"& {2**_BITS - 1}"):
        terms += (f"SUM((u{i} * u{j}) {half})" for i, j in zip(*entries, strict=True))
    comparisons = [
        snapshot.grouped(_ranked(study, rows, level), terms)
        for level in range(len(study.levels) - 1)
    ]
    nobody = [0] * (1 + len(terms))
    for stratum in set().union(*comparisons) - {_LEFT_OUT}:
        found = [strata.get(stratum, nobody) for strata in comparisons]
        last, *others = {size - first for size, first, *_ in found}
        if others:
            raise snapshot.unsteady()
        used -= last + sum(first for _, first, *_ in found)
        tally.add_ranks(stratum, [_rank_sums(sums, d, entries) for sums in found])
    if used:
        raise snapshot.unsteady()


def _ranked(study: Study, rows: PlacedRows, level: int) -> sa.Select[Any]:
    """One level among itself and the last.

    Rows that are left out are sorted too, so that running out of room cannot tell how many.
    """
    one, count = whole_number(1), len(study.levels)
    stratum, own = rows.cell // whole_number(count), rows.cell % whole_number(count)
    compared = rows.used & own.in_([whole_number(level), whole_number(count - 1)])
    columns: dict[str, Expression] = {
        "part": sa.case((compared, stratum), else_=whole_number(_LEFT_OUT)),
        "one": sa.case((own == whole_number(level), one), else_=whole_number(0)),
    }
    values = layer(columns | {f"x{j}": x for j, x in enumerate(rows.values)}).subquery().c
    columns = {"part": values.part, "one": values.one}
    for j in range(study.d):
        x = values[f"x{j}"]
        # Databases differ on where NULL sorts. Without `keep`, no used row has one.
        parts = [values.part, x.is_(None)] if study.keeps_incomplete else [values.part]
        window: dict[str, Any] = {"partition_by": parts, "order_by": x}
        u = sa.func.rank().over(**window) - one + sa.func.count().over(**window)
        c = sa.func.sum(values.one).over(**window)
        columns |= {f"u{j}": sa.case((x.is_not(None), u)), f"c{j}": sa.case((x.is_not(None), c))}
    return layer(columns)


def _rank_sums(sums: Sequence[int], d: int, entries: tuple[Any, Any]) -> RankSums:
    rows, first = sums[:2]
    size, of_first, u_of_first, not_above = np.array(sums[2 : 2 + 4 * d], np.int64).reshape(4, d)
    high, low = np.array(sums[2 + 4 * d :], object).reshape(2, -1)
    signs = u_of_first - of_first * size
    higher = of_first * (size - of_first) - not_above
    products = np.zeros((d, d), object)
    cubes = size.astype(object)[entries[0]] ** 3
    products[entries] = products[entries[::-1]] = high * 2**_BITS + low - cubes
    return RankSums(
        n=(first, rows - first),
        present=np.array([of_first, size - of_first]),
        signs=signs,
        ties=not_above - (higher - signs),
        products=products,
    )
