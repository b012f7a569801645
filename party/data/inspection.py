"""Checking all that a site offers, before any study asks for it. All of it stays at the site."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from dphot.errors import InputError
from dphot.study.columns import Variable
from dphot.study.limits import MAX_VARIABLES
from dphot.text import label_key, quoted
from party.data import read
from party.data.cautions import absent_levels, no_rows, variable_cautions
from party.data.codes import Extent
from party.data.config import Layout
from party.data.labels import LabelCount
from party.data.mapping import UNLABELLED, Grouping, Measure, grouping_of, measure_of
from party.data.survey import Survey

NO_ID = (
    "The site file names no id column, so nothing checks for a patient with several rows. The "
    "privacy guarantee needs one row per patient. Set id under [data], or make sure of it yourself."
)

_Offer = tuple[Literal["id", "variable", "group"], str]


@dataclass(frozen=True, repr=False)
class VariableFindings:
    """The ends are in the offered unit, and None if there is no value."""

    unit: str
    missing: int
    min: float | None
    max: float | None


@dataclass(frozen=True, repr=False)
class GroupFindings:
    missing: int
    labels: dict[str, int]


@dataclass(repr=False)
class Inspection:
    """A problem makes the node refuse studies. A column that has one has no findings."""

    rows: int = 0
    unselected: int = 0
    variables: dict[str, VariableFindings] = field(default_factory=dict)
    groups: dict[str, GroupFindings] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def inspect(layout: Layout, base: Path) -> list[str]:
    """All that the site should look at, the problems first. Bad data never raises."""
    found = examine(layout, base)
    return [*found.problems, *found.warnings]


def examine(layout: Layout, base: Path) -> Inspection:
    """Read every offered column and the id in all of the site's rows."""
    offers: list[_Offer] = [("id", layout.data.id)] if layout.data.id else []
    offers += [("group", name) for name in layout.groups]
    offers += [("variable", name) for name in layout.variables]
    found = Inspection()
    for start in range(0, len(offers), MAX_VARIABLES):
        some = offers[start : start + MAX_VARIABLES]
        _narrow(found, layout, base, some, _try(layout, base, some))
    for table, names in (("variables", layout.variables), ("groups", layout.groups)):
        if not names:
            found.warnings.append(f"The site file offers nothing under [{table}].")
    if not layout.data.id:
        found.warnings.append(NO_ID)
    found.skipped = list(dict.fromkeys(found.skipped))
    found.problems = list(dict.fromkeys(found.problems))
    found.warnings = list(dict.fromkeys(found.warnings))
    return found


def _narrow(
    found: Inspection, layout: Layout, base: Path, offers: Sequence[_Offer], outcome: Survey | str
) -> None:
    """Reading stops at the first problem, so the columns are halved until each has been seen."""
    if isinstance(outcome, Survey):
        _record(found, layout, offers, outcome)
        return
    halves = offers[: len(offers) // 2], offers[len(offers) // 2 :]
    outcomes = [_try(layout, base, half) for half in halves] if len(offers) > 1 else []
    # A problem that both halves have is the source's, and one that neither has is between them.
    if not outcomes or outcomes[0] == outcomes[1] == outcome:
        found.problems.append(outcome)
        return
    if not any(isinstance(part, str) for part in outcomes):
        found.problems.append(outcome)
    for half, part in zip(halves, outcomes, strict=True):
        _narrow(found, layout, base, half, part)


def _try(layout: Layout, base: Path, offers: Sequence[_Offer]) -> Survey | str:
    """What these columns hold, or else the problem."""
    measures = [measure_of(name, Variable(), layout) for kind, name in offers if kind == "variable"]
    groupings = [_grouping(name, layout) for kind, name in offers if kind == "group"]
    with_id = any(kind == "id" for kind, _ in offers)
    data = layout.data if with_id else layout.data.model_copy(update={"id": None})
    try:
        survey = read.survey(data, base, measures, groupings)
    except InputError as error:
        return str(error)
    return survey if survey.rows else no_rows(survey.unselected)


def _grouping(name: str, layout: Layout) -> Grouping:
    """Its levels are those that the site lists, or else those that it maps."""
    config = layout.groups[name]
    levels = {label_key(level): level for level in config.levels or config.labels}
    return grouping_of(name, tuple(levels.values()), layout)


def _record(found: Inspection, layout: Layout, offers: Sequence[_Offer], survey: Survey) -> None:
    found.rows, found.unselected = survey.rows, survey.unselected
    found.warnings += survey.warnings
    found.skipped += survey.skipped
    groups = (name for kind, name in offers if kind == "group")
    for name, count in zip(groups, survey.labels, strict=True):
        found.groups[name] = GroupFindings(count.by_level[UNLABELLED], count.rows())
        found.warnings += _label_warnings(name, count)
    for measure, n, extent in zip(survey.measures, survey.present, survey.extents, strict=True):
        low, high = _ends(measure, extent) if n else (None, None)
        unit = layout.variables[measure.name].unit
        found.variables[measure.name] = VariableFindings(unit, survey.rows - n, low, high)
        found.warnings += variable_cautions(measure, extent, 0, n)
        if not n:
            found.warnings.append(f"{quoted(measure.name)} is missing in every row.")


def _label_warnings(name: str, count: LabelCount) -> list[str]:
    return [*absent_levels(name, count.grouping.levels, count.rows()), *count.cautions()]


def _ends(measure: Measure, extent: Extent) -> tuple[float, float]:
    # JSON has no infinity, to which a conversion can overflow.
    ends = np.nan_to_num(measure.convert(np.array(extent.outline)))
    return float(ends.min()), float(ends.max())
