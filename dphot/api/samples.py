"""A caller's groups of rows, with their columns matched and their missing values dealt with."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from dphot.api.tables import Table, read_table
from dphot.errors import InputError
from dphot.numeric import Floats
from dphot.results.design import GIVEN_STRATA
from dphot.study.limits import MAX_LEVELS, MAX_NAME, MIN_GROUP
from dphot.text import name_key, printable, quoted

NanPolicy = Literal["raise", "omit"]

GIVEN_GROUPS = "(sample)"
"""What stands in a study for the column that tells a caller's groups apart."""


@dataclass(frozen=True, eq=False, repr=False)
class Samples:
    """Each group's rows, with the columns in the order of `names`. NaN is a missing value.

    `levels` is None for a lone `x` that has no name. `kept` says which of the rows that were
    given remain in `groups`, and `boolean` which variables every table declares as bool.
    """

    levels: list[str] | None
    groups: list[Floats]
    names: list[str]
    boolean: list[bool]
    tables: list[Table]
    kept: list[NDArray[np.bool_]]

    @property
    def named_by_series(self) -> bool:
        return not any(t.columns for t in self.tables) and self.names == [_series_name(self.tables)]

    def refuse(self, name: str, cells: Sequence[NDArray[np.bool_]], problem: str) -> None:
        """Raise for the first marked value of a variable. `cells` has a mark for each kept row."""
        for table, kept, marked in zip(self.tables, self.kept, cells, strict=True):
            if marked.any():
                row = int(np.flatnonzero(kept)[marked.argmax()])
                column = (table.columns or self.names).index(name)
                raise InputError(f"{table.place(row, column)} {problem}")


def read_samples(
    x: Any,
    y: Any,
    names: Any = None,
    *,
    nan_policy: NanPolicy | None,
    private_counts: bool = False,
    fix: str = "",
) -> Samples:
    """Data frames are matched by column name. With no `nan_policy`, missing values stay.

    `fix` ends the advice on a missing value.
    """
    if nan_policy not in (None, "raise", "omit"):
        raise InputError(f'nan_policy must be "raise" or "omit", not {quoted(str(nan_policy))}.')
    levels, given = _groups(x, y, names)
    tables = [read_table(table, which) for which, table in given]
    columns, orders = _match(tables)
    groups, kept = [], []
    for table, order in zip(tables, orders, strict=True):
        absent = np.isnan(table.rows)
        if nan_policy == "raise":
            advice = f'nan_policy="omit" leaves out incomplete rows{fix}.'
            table.refuse(absent, f"is NaN, missing or masked. {advice}")
        whole = ~absent.any(axis=1) if nan_policy == "omit" else np.ones(len(absent), bool)
        rows = table.rows if whole.all() else table.rows[whole]
        if len(rows) < MIN_GROUP and not private_counts:
            which = "" if whole.all() else " with no missing value"
            raise InputError(f"{table.which} has fewer than {MIN_GROUP} patients{which}.")
        groups.append(rows if order == list(range(rows.shape[1])) else rows[:, order])
        kept.append(whole)
    # One missing value turns numpy's bool into another type, even once that row is dropped. With
    # private counts, a result may not show that.
    declared = {"boolean", "bool[pyarrow]"} | (set() if private_counts else {"bool"})
    boolean = [
        all(table.types[order[j]] in declared for table, order in zip(tables, orders, strict=True))
        for j in range(len(columns))
    ]
    return Samples(levels, groups, columns, boolean, tables, kept)


def group_name(key: Any) -> str:
    """A key of `groupby` or `partition_by` can be a number, or a tuple."""
    return ", ".join(map(str, key)) if isinstance(key, tuple) else str(key)


def _groups(x: Any, y: Any, names: Any) -> tuple[list[str] | None, list[tuple[str, Any]]]:
    if isinstance(x, Mapping):
        if y is not None or names is not None:
            raise InputError(
                "x is a dict, so it holds every group by name. Leave out y and names, and give "
                "the other arguments by keyword."
            )
        if not 1 <= len(x) <= MAX_LEVELS:
            raise InputError(f"x has {len(x):,} groups, and must have 1 to {MAX_LEVELS}.")
        levels = [group_name(key) for key in x]
        return levels, [(f"x[{quoted(group_name(key))}]", rows) for key, rows in x.items()]
    given = [("x", x)] if y is None else [("x", x), ("y", y)]
    if names is None:
        return None if y is None else ["x", "y"], given
    if isinstance(names, str) or not hasattr(names, "__len__") or len(names) != len(given):
        raise InputError('names must hold a name for each group, as in ("drug", "placebo").')
    return [group_name(name) for name in names], given


def _match(tables: Sequence[Table]) -> tuple[list[str], list[list[int]]]:
    """The variables' names, and where each table has them."""
    frames = [table for table in tables if table.columns]
    for other in frames[1:]:
        for has, lacks in ((frames[0], other), (other, frames[0])):
            for name in has.columns or ():
                if name not in (lacks.columns or ()):
                    raise InputError(
                        f"{has.which} has the column {quoted(name)} and {lacks.which} does not."
                    )
    first, width = tables[0], tables[0].rows.shape[1]
    for table in tables:
        if table.rows.shape[1] != width:
            raise InputError(
                f"{first.which} has {width} variables and {table.which} has "
                f"{table.rows.shape[1]}. Each needs a row for each patient and a column for each "
                "variable."
            )
    names = [f"x{j + 1}" for j in range(width)]
    if frames:
        names = frames[0].columns or names
    elif own := _series_name(tables):
        names = [own]
    return names, [[(table.columns or names).index(name) for name in names] for table in tables]


def _series_name(tables: Sequence[Table]) -> str | None:
    """The name that the Series agree on, if a study can hold it."""
    names = {table.name for table in tables if table.name is not None}
    if len(names) != 1:
        return None
    (name,) = names
    taken = name_key(name) in ("", GIVEN_GROUPS, GIVEN_STRATA)
    return None if taken or len(name) > MAX_NAME or printable(name) != name else name
