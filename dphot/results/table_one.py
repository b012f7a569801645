"""A description as plain text: a journal's Table 1, or the answer to "how many patients?"."""

import statistics
from collections.abc import Sequence

from dphot.results import design
from dphot.results.differences import POINTS, spans
from dphot.results.grid import LOST, Grid, Line
from dphot.results.numbers import counted, percent, to_precision
from dphot.results.outcome import Described, Interval, VariableDescription
from dphot.study.columns import Variable
from dphot.study.definition import Study

# More than this many columns of intervals do not fit across a printed page.
_MOST_ACROSS = 5
_LOST_SD = "lost"


def is_one_count(study: Study) -> bool:
    """Whether the whole result is one number, which needs no table."""
    return not study.variables and len(study.levels) == 1


def answer(result: Described) -> tuple[str, str]:
    """One count as a sentence, and the sentence that qualifies it."""
    study, (group,) = result.definition, result.groups.values()
    where = "".join(f" in {name}" for name in design.groups(result))
    who = f" with {design.included(study)}" if study.include else ""
    n, level = group.n, percent(1 - study.alpha)
    most, count = ("at most ", round(n.high)) if _may_be_none(n) else ("", round(n.estimate))
    verb = "is" if count == 1 else "are"
    doubt = " There may be none." if most else ""
    return (
        f"There {verb} {most}about {counted(count, 'patient')}{where}{who}.",
        f"The {level} interval is {_span(n)}, and allows for the privacy noise.{doubt}",
    )


def title(result: Described) -> str:
    study = result.definition
    by = ""
    if study.groups:
        by = f", by {study.groups.column if result.federated else 'group'}"
    return f"{'Characteristics of the' if study.variables else 'Number of'} patients{by}"


def grid(result: Described) -> Grid:
    """A column for each group. Counts alone read better with a line for each."""
    study, sizes = result.definition, [group.n for group in result.groups.values()]
    interval = f"{percent(1 - study.alpha)} interval"
    if not study.variables:
        lines = [Line(level, (_count(g.n), _span(g.n))) for level, g in result.groups.items()]
        return Grid("Group", ("Patients", interval), lines, "rr")
    lines = [
        Line("Patients, n", [_count(n) for n in sizes]),
        Line(interval, [_span(n) for n in sizes], "detail", indented=True),
    ]
    for name in study.variables:
        found = [group.variables[name] for group in result.groups.values()]
        lines += _variable(study, name, found, interval)
    header = list(result.groups) if study.groups else ["All patients"]
    return Grid("", header, lines, "r" * len(header))


def panels(result: Described) -> list[Grid]:
    """The table in as few parts as fit across a page."""
    whole = grid(result)
    return whole.split(-(-len(whole.header) // _MOST_ACROSS))


def notes(result: Described) -> list[str]:
    """What a reader needs to read the table rightly."""
    study = result.definition
    level = percent(1 - study.alpha)
    said = [
        f"Every number is noisy. Each interval covers its own true value in {level} of studies; "
        "they are not simultaneous. Those of counts allow for the privacy noise."
    ]
    if study.variables:
        said.append("The others are for the population, and allow for sampling error too.")
        said.append("Each count has its own noise, so counts that should be equal may not be.")
    if design.clipped(study):
        said.append(
            "Values were clipped to the study's bounds, so means and SDs are those of the clipped "
            "values."
        )
    if any(v.yes_no and not v.minus for v in study.variables.values()):
        said.append("A percentage is of the patients who have a value.")
    if study.variables and len(study.levels) > 1:
        said.append("The table is not a test of whether the groups differ.")
    return said + _of_losses(result)


def _of_losses(result: Described) -> list[str]:
    variables, groups = result.definition.variables, result.groups.values()
    cells = [(variables[name], found) for g in groups for name, found in g.variables.items()]
    said = []
    if any(_mean_is_lost(*cell) or _sd_is_lost(*cell) for cell in cells):
        said.append(
            '"Lost" marks an estimate that would say nothing: for this ε, too few patients have '
            "the variable. More ε, fewer variables or narrower bounds would help."
        )
    counts = [*(group.n for group in groups), *(found.present for _, found in cells)]
    if any(map(_may_be_none, counts)):
        said.append('"At most" marks a count that the noise does not let one tell from 0.')
    return said


def _may_be_none(count: Interval) -> bool:
    return count.low <= 0 < count.high


def _count(count: Interval) -> str:
    if not count.high:
        # A bare 0 with the interval 0 to 0 would pass for an exact count.
        return "about 0"
    return f"at most {count.high:,.0f}" if _may_be_none(count) else f"{count.estimate:,.0f}"


def _span(count: Interval) -> str:
    return f"{count.low:,.0f} to {count.high:,.0f}"


def _mean_is_lost(variable: Variable, found: VariableDescription) -> bool:
    return spans(found.mean, variable.min, variable.max)


def _sd_is_lost(variable: Variable, found: VariableDescription) -> bool:
    """Noise can make a variance negative. The SD of 0 that is left is not a finding."""
    sd = found.sd
    empty = spans(sd, 0, variable.half_range) or sd.estimate == 0 < sd.high
    return empty and not variable.yes_no


def _variable(
    study: Study, name: str, found: Sequence[VariableDescription], interval: str
) -> list[Line]:
    variable = study.variables[name]
    if not variable.yes_no:
        unit, labels = variable.unit, ["Mean (SD)", f"{interval} of mean", f"{interval} of SD"]
    elif variable.minus:
        unit, labels = POINTS, ["Change", interval]
    else:
        unit, labels = "", ["Yes, n (%)", interval]
    # One precision across the line, so that the groups can be read against each other.
    margins = [f.mean.high / 2 - f.mean.low / 2 for f in found if not _mean_is_lost(variable, f)]
    margin = statistics.median_low(margins or [variable.half_range])
    lost = [LOST] + [""] * (len(labels) - 1)
    columns = [lost if _mean_is_lost(variable, f) else _cells(variable, f, margin) for f in found]
    main, *details = zip(labels, zip(*columns, strict=True), strict=True)
    return [
        Line(design.shown_name(study, name) + (f", {unit}" if unit else ""), kind="heading"),
        Line(*main, indented=True),
        *(Line(*detail, "detail", indented=True) for detail in details),
        Line("With a value, n", [_count(f.present) for f in found], indented=True),
        Line(interval, [_span(f.present) for f in found], "detail", indented=True),
    ]


def _cells(variable: Variable, found: VariableDescription, margin: float) -> list[str]:
    scale = 100 if variable.yes_no else 1

    def rounded(row: Interval) -> list[str]:
        values = [scale * value for value in (row.estimate, row.low, row.high)]
        return to_precision(values, scale * margin, signs=False)

    mean, low, high = rounded(found.mean)
    if not variable.yes_no:
        sd, least, most = rounded(found.sd)
        sd = _LOST_SD if _sd_is_lost(variable, found) else sd
        return [f"{mean} ({sd})", f"{low} to {high}", f"{least} to {most}"]
    if variable.minus:
        return [mean, f"{low} to {high}"]
    yes = found.mean.estimate * found.present.estimate
    return [f"{yes:,.0f} ({mean}%)", f"{low}% to {high}%"]
