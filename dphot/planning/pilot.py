"""The rows of a public or made-up table that a study would use, in its strata and groups."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dphot.errors import InputError
from dphot.numeric import Floats, Integers
from dphot.planning.pilot_table import PilotTable, read_table
from dphot.privacy.site_summary import subtract
from dphot.results.numbers import listed
from dphot.study import limits
from dphot.study.columns import Inclusion, Stratifier
from dphot.study.definition import Study
from dphot.text import quoted

_MOST_LABELS = 4


@dataclass(frozen=True, eq=False)
class Pilot:
    """Each stratum's rows of every level, and how many rows were left out for each reason."""

    strata: tuple[tuple[Floats, ...], ...]
    left_out: tuple[str, ...]

    @property
    def groups(self) -> list[Floats]:
        return [np.concatenate(parts) for parts in zip(*self.strata, strict=True)]

    @property
    def n(self) -> tuple[int, ...]:
        return tuple(sum(map(len, parts)) for parts in zip(*self.strata, strict=True))

    def only(self, variables: Integers) -> "Pilot":
        strata = tuple(tuple(rows[:, variables] for rows in groups) for groups in self.strata)
        return replace(self, strata=strata)


def usable(study: Study, rows: Floats) -> NDArray[np.bool_]:
    if study.describes:
        return np.ones(len(rows), bool)
    present = ~np.isnan(rows)
    return np.asarray(present.any(axis=1) if study.incomplete == "keep" else present.all(axis=1))


def read_pilot(study: Study, source: object) -> Pilot:
    grouping = [study.groups.column] if study.groups else []
    subtracted = [variable.minus for variable in study.variables.values() if variable.minus]
    names = [*grouping, *study.variables, *subtracted, *study.strata, *study.include]
    table = read_table(source, names)
    values = np.column_stack([_values(table, study, name) for name in study.variables])
    kept, left_out = np.ones(len(values), bool), []

    def require(passes: NDArray[np.bool_], why: str, labelled: str = "") -> None:
        lost = np.flatnonzero(kept & ~passes)
        if len(lost):
            which = f" ({_commonest(table.labels(labelled), lost)})" if labelled else ""
            left_out.append(f"{len(lost):,} {why}{which}")
        kept[lost] = False

    group, count = np.zeros(len(values), np.int64), len(study.levels)
    for column in grouping:
        group = table.levels(column, study.levels)
        require(group >= 0, "in neither group" if count == 2 else "in no group", column)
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
        tuple(values[inside & (group == level)] for level in range(count))
        for inside in (kept & (stratum == code) for code in np.unique(stratum[kept]))
    )
    pilot = Pilot(strata, tuple(left_out))
    _check(study, pilot, table.source)
    return pilot


def _values(table: PilotTable, study: Study, name: str) -> Floats:
    variable = study.variables[name]
    read = table.answers if variable.yes_no else table.numbers
    return subtract(study, read(name), read(variable.minus)) if variable.minus else read(name)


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
    for level, size in zip(study.levels, pilot.n or (0,) * len(study.levels), strict=True):
        if size < limits.MIN_GROUP:
            lost = f" Rows left out: {'; '.join(pilot.left_out)}." if pilot.left_out else ""
            which = ""
            if study.groups:
                which = f" with {quoted(level)} in the column {quoted(study.groups.column)}"
            raise InputError(
                f"{source}: the study can use fewer than {limits.MIN_GROUP} rows{which}.{lost} "
                "Add rows, or write the labels as the study does."
            )
    # For each stratum, level and variable, whether it has any value.
    has = np.array([[~np.isnan(rows).all(axis=0) for rows in groups] for groups in pilot.strata])
    compared, columns = (has & has[:, -1:]).any(axis=0), np.concatenate(pilot.groups).T
    for j, (name, v) in enumerate(study.variables.items()):
        where = f"{source}, column {quoted(name)}" + (
            f" minus {quoted(v.minus)}" if v.minus else ""
        )
        if not has[..., j].any() and (study.describes or study.one_sample):
            raise InputError(f"{where}: no row in use has a value. Add rows.")
        if not study.describes:
            _check_tested(study, columns[j], compared[:, j], where)
        mean = np.nanmean(columns[j])
        if study.method != "ranks" and not v.yes_no and not v.min < mean < v.max:
            raise InputError(
                f"{where}: its mean, {mean:g}, is not inside its bounds, {v.min:g} to {v.max:g}. "
                "Check the units, and leave missing values empty."
            )


def _check_tested(study: Study, column: Floats, compared: NDArray[np.bool_], where: str) -> None:
    if not compared.all():
        level, last = study.levels[compared[:-1].argmin()], study.levels[-1]
        both = f"{quoted(level)} and {quoted(last)}" if study.many_groups else "groups"
        raise InputError(f"{where}: no stratum has values from both {both}. Add rows.")
    if np.nanmin(column) == np.nanmax(column):
        raise InputError(f"{where}: all rows in use have the same value. Add some that differ.")
