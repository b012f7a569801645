"""A test's differences as tables of plain text: one table for each comparison."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from dphot.results import design
from dphot.results.grid import LOST, Grid, Line
from dphot.results.numbers import chances, percent, to_precision
from dphot.results.outcome import Interval, Outcome
from dphot.study.definition import Study

POINTS = "percentage points"


@dataclass(frozen=True)
class Row:
    """One variable's line. `values` is θ for a `chance`, and otherwise in the unit shown."""

    name: str
    unit: str
    estimate: str
    interval: str
    values: Interval
    chance: bool
    lost: bool
    reference: str = ""
    mean: str = ""

    @property
    def excludes_zero(self) -> bool:
        return self.values.low > 0 or self.values.high < 0


@dataclass(frozen=True)
class Table:
    """`group` is the one that is compared with the last, and is empty for one sample."""

    group: str
    caption: str
    rows: list[Row]


def is_chance(study: Study, name: str) -> bool:
    """Whether a variable's difference is θ, shown as the chance (1 + θ)/2."""
    return study.method == "ranks" and not study.in_points(name)


def has_chances(study: Study) -> bool:
    return any(is_chance(study, name) for name in study.variables)


def has_points(study: Study) -> bool:
    return any(map(study.in_points, study.variables))


def all_points(study: Study) -> bool:
    return all(map(study.in_points, study.variables))


def no_difference(rows: Iterable[Row]) -> str:
    """What these rows would show if there were no difference."""
    kinds = {row.chance for row in rows}
    if len(kinds) > 1:
        return "50% (or 0 points)"
    return "50%" if True in kinds else "0"


def title(result: Outcome) -> str:
    study, within = result.definition, design.within(result)
    *others, last = design.groups(result) or ["its reference"]
    first = others[0] if len(others) == 1 else "each group"
    if has_chances(study):
        event = f"a patient in {first} has a higher value than one in {last}"
        if study.one_sample:
            event = "a patient's value lies above the reference"
        return f"Chance that {event}{within and ','}{within}"
    what = "means or proportions" if has_points(study) else "means"
    what = "proportions" if all_points(study) else what
    if study.one_sample:
        return f"Difference of the {what} from their references"
    return f"Difference in {what}{within}, {first} minus {last}"


def key(study: Study) -> str:
    """How to read the chances, if there are any. It has no full stop."""
    if not has_chances(study):
        return ""
    ties = "Ties count half, and 50% is no difference"
    if not has_points(study):
        return ties
    return f"{ties}. A yes/no outcome shows the difference in proportions instead, where 0 is none"


def heading(result: Outcome) -> str:
    """The title and the key together."""
    return ". ".join(part for part in (title(result), key(result.definition)) if part)


def header(study: Study) -> tuple[str, str]:
    """What stands over the estimates and over the intervals."""
    what = "Estimate" if has_points(study) else "Chance"
    return what if has_chances(study) else "Difference", f"{percent(1 - study.alpha)} interval"


def tables(result: Outcome) -> list[Table]:
    study = result.definition
    *others, last = design.groups(result) or ["", ""]
    if not result.comparisons:
        return [Table(others[0], "", _rows(study, result.difference))]
    return [
        Table(group, f"{group} against {last}", _rows(study, pair.difference))
        for group, pair in zip(others, result.comparisons, strict=True)
    ]


def grids(result: Outcome) -> list[Grid]:
    """The tables without the columns that no row fills."""
    study, found = result.definition, []
    titles = "Mean", "Reference", *header(study), "Unit"
    if all_points(study):
        titles = "Proportion", *titles[1:]
    for table in tables(result):
        cells = [(r.mean, r.reference, r.estimate, r.interval, r.unit) for r in table.rows]
        used = [k for k in range(len(titles)) if any(row[k] for row in cells)]
        lines = [
            Line(row.name, [values[k] for k in used])
            for row, values in zip(table.rows, cells, strict=True)
        ]
        align = "".join("rrrrl"[k] for k in used)
        found.append(Grid("Variable", [titles[k] for k in used], lines, align, table.caption))
    return found


def _rows(study: Study, difference: Mapping[str, Interval]) -> list[Row]:
    return [_row(study, name, interval) for name, interval in difference.items()]


def _row(study: Study, name: str, interval: Interval) -> Row:
    variable, chance = study.variables[name], is_chance(study, name)
    scale, unit = 1, "" if chance else variable.unit
    if study.in_points(name):
        # One sample's further columns leave a terminal no room for the whole words.
        scale, unit = 100, "% points" if study.one_sample else POINTS
    values = [scale * value for value in (interval.estimate, interval.low, interval.high)]
    margin = values[2] / 2 - values[1] / 2
    estimate, low, high = chances(values) if chance else to_precision(values, margin)
    lost = (study.one_sample or study.many_groups) and _spans_everything(study, name, interval)
    row = Row(
        design.shown_name(study, name),
        unit,
        LOST if lost else estimate,
        f"{low} to {high}",
        Interval(*values),
        chance,
        lost,
    )
    if variable.reference is None:
        return row
    row = replace(row, reference=design.reference(variable))
    if study.uses_signs or lost or not variable.reference:
        return row
    # Noise can take a mean beyond the bounds, where no clipped values have theirs.
    mean = scale * min(max(variable.reference + interval.estimate, variable.min), variable.max)
    sign = "%" if variable.yes_no and not variable.minus else ""
    return replace(row, mean=to_precision([mean], margin, signs=False)[0] + sign)


def _spans_everything(study: Study, name: str, interval: Interval) -> bool:
    """Whether the interval holds every difference that was possible before the study."""
    variable = study.variables[name]
    if study.method == "ranks":
        low, high = -1.0, 1.0
    elif variable.reference is None:
        low, high = variable.min - variable.max, variable.max - variable.min
    else:
        low, high = variable.min - variable.reference, variable.max - variable.reference
    return spans(interval, low, high)


def spans(interval: Interval, low: float, high: float) -> bool:
    """Whether it reaches both ends, but for rounding."""
    slack = 1e-4 * (high - low)
    return interval.low <= low + slack and interval.high >= high - slack
