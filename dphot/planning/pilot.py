"""The rows of a public or made-up table that a study would use, in its strata and groups."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dphot.errors import InputError
from dphot.numeric import Floats, Integers
from dphot.planning.pilot_table import PilotTable, read_table
from dphot.results.numbers import listed
from dphot.study import limits
from dphot.study.columns import Inclusion, Stratifier
from dphot.study.definition import Study
from dphot.text import quoted

_MOST_LABELS = 4


@dataclass(frozen=True, eq=False)
class Pilot:
    """Each stratum's rows of the two groups, and how many rows were left out for each reason."""

    strata: tuple[tuple[Floats, Floats], ...]
    left_out: tuple[str, ...]

    @property
    def groups(self) -> list[Floats]:
        return [np.concatenate(parts) for parts in zip(*self.strata, strict=True)]

    @property
    def n(self) -> tuple[int, int]:
        return sum(len(x) for x, _ in self.strata), sum(len(y) for _, y in self.strata)

    def only(self, variables: Integers) -> "Pilot":
        strata = tuple((x[:, variables], y[:, variables]) for x, y in self.strata)
        return replace(self, strata=strata)


def usable(study: Study, rows: Floats) -> NDArray[np.bool_]:
    present = ~np.isnan(rows)
    return np.asarray(present.any(axis=1) if study.incomplete == "keep" else present.all(axis=1))


def read_pilot(study: Study, source: object) -> Pilot:
    column = study.groups.column
    table = read_table(source, [column, *study.variables, *study.strata, *study.include])
    values = np.column_stack([table.numbers(name) for name in study.variables])
    kept, left_out = np.ones(len(values), bool), []

    def require(passes: NDArray[np.bool_], why: str, labelled: str = "") -> None:
        lost = np.flatnonzero(kept & ~passes)
        if len(lost):
            which = f" ({_commonest(table.labels(labelled), lost)})" if labelled else ""
            left_out.append(f"{len(lost):,} {why}{which}")
        kept[lost] = False

    group = table.levels(column, study.groups.levels)
    require(group >= 0, "in neither group", column)
    for name, rule in study.include.items():
        passes = _included(table, name, rule)
        require(passes, f"not included by {name}", name if rule.levels else "")
    stratum = np.zeros(len(values), np.int64)
    for name, stratifier in study.strata.items():
        part = _part(table, name, stratifier)
        require(part >= 0, f"in no stratum of {name}", name if stratifier.levels else "")
        stratum = stratum * stratifier.count + part
    require(usable(study, values), "with missing values")

    strata = tuple(
        (values[inside & (group == 0)], values[inside & (group == 1)])
        for inside in (kept & (stratum == code) for code in np.unique(stratum[kept]))
    )
    pilot = Pilot(strata, tuple(left_out))
    _check(study, pilot, table.source)
    return pilot


def _commonest(labels: list[str], rows: Integers) -> str:
    counts = Counter(labels[row] for row in rows.tolist())
    return listed([quoted(label) for label, _ in counts.most_common()], _MOST_LABELS)


def _included(table: PilotTable, name: str, rule: Inclusion) -> NDArray[np.bool_]:
    if rule.levels:
        return table.levels(name, rule.levels) >= 0
    values = table.numbers(name)
    return (rule.min <= values) & (values <= rule.max)


def _part(table: PilotTable, name: str, rule: Stratifier) -> Integers:
    """Each row's level or band, or −1."""
    if rule.levels:
        return table.levels(name, rule.levels)
    values = table.numbers(name)
    return np.where(np.isnan(values), -1, np.searchsorted(rule.cuts or (), values, side="right"))


def _check(study: Study, pilot: Pilot, source: str) -> None:
    for level, size in zip(study.groups.levels, pilot.n, strict=True):
        if size < limits.MIN_GROUP:
            lost = f" Rows left out: {'; '.join(pilot.left_out)}." if pilot.left_out else ""
            raise InputError(
                f"{source}: the study can use fewer than {limits.MIN_GROUP} rows with "
                f"{quoted(level)} in the column {quoted(study.groups.column)}.{lost} Add rows, or "
                "write the labels as the study does."
            )
    compared = np.any(
        [~np.isnan(x).all(axis=0) & ~np.isnan(y).all(axis=0) for x, y in pilot.strata], axis=0
    )
    columns = np.concatenate(pilot.groups).T
    for (name, v), column, both in zip(study.variables.items(), columns, compared, strict=True):
        where = f"{source}, column {quoted(name)}"
        if not both:
            raise InputError(f"{where}: no stratum has values from both groups. Add rows.")
        if np.nanmin(column) == np.nanmax(column):
            raise InputError(f"{where}: all rows in use have the same value. Add some that differ.")
        if study.method != "ranks" and not v.min < (mean := np.nanmean(column)) < v.max:
            raise InputError(
                f"{where}: its mean, {mean:g}, is not inside its bounds, {v.min:g} to {v.max:g}. "
                "Check the units, and leave missing values empty."
            )
