"""Every sentence about a test's finding, as plain text. Whoever shows it does the escaping."""

from dphot.results import design, differences
from dphot.results.grid import LOST
from dphot.results.numbers import counted, listed, probability, significant
from dphot.results.outcome import Outcome
from dphot.study.definition import Study
from dphot.text import plain_decimal

_SMALLEST_SHOWN = 1e-6
_MOST_NAMED = 6


def is_paired(study: Study) -> bool:
    """Whether all that it asks is if two measurements of each patient differ."""
    return study.one_sample and all(v.minus and not v.reference for v in study.variables.values())


def compared(study: Study) -> str:
    """What the test compares, in the plural."""
    if differences.all_points(study):
        return "proportions"
    if study.method == "ranks":
        return "distributions"
    return "means and proportions" if differences.has_points(study) else "means"


def verdict(result: Outcome) -> str:
    study = result.definition
    if not result.reject:
        return "The study could not show a difference."
    if is_paired(study):
        return "The paired measurements differ."
    return "The patients differ from the reference." if study.one_sample else "The groups differ."


def finding(result: Outcome) -> str:
    """What follows the verdict: its meaning, and its limit."""
    study = result.definition
    claim = _of_one_sample(study) if study.one_sample else _of_groups(result)
    limit = ""
    if differences.has_chances(study):
        test = "a sign test, not a test" if study.uses_signs else "a test of ranks, not"
        limit = f" It is {test} of means."
    if result.reject:
        return f"There is evidence that {claim}.{limit}"
    remains = "interval" if study.d == 1 and not study.many_groups else "intervals"
    alike = "there is no difference" if study.one_sample else "the groups are alike"
    return (
        f"There is too little evidence that {claim}. This does not mean that {alike}: any "
        f"difference within the {remains} below remains possible.{limit}"
    )


def _subject(study: Study) -> str:
    if study.d > 1:
        return f"at least one of the {study.d} {compared(study).replace(' and ', ' or ')}"
    ((name, variable),) = study.variables.items()
    shown = design.shown_name(study, name)
    if not study.in_points(name):
        return f"the {compared(study).removesuffix('s')} of {shown}"
    if variable.minus:
        return f"the change in proportion ({shown})"
    return f"the proportion with {shown}"


def _of_groups(result: Outcome) -> str:
    study = result.definition
    *others, last = design.groups(result)
    between = f"{others[0]} and {last}"
    if study.many_groups:
        between = f"{last} and at least one of the other {len(others)} groups"
    claim = f"{_subject(study)} differs between {between}"
    if scope := design.scope(result):
        claim += f" in the same {scope}" if study.strata else f" at the same {scope}"
    return claim


def _of_one_sample(study: Study) -> str:
    name, variable = next(iter(study.variables.items()))
    reference = design.reference(variable) if study.d == 1 else "its reference"
    if not differences.has_chances(study):
        return f"{_subject(study)} differs from {reference}"
    what = f"at least one of the {study.d} variables"
    if study.d == 1:
        what = design.shown_name(study, name)
    return f"{what} lies more often on one side of {reference} than on the other"


def pvalue(result: Outcome) -> str:
    if result.pvalue < _SMALLEST_SHOWN / 2 and result.alpha >= _SMALLEST_SHOWN:
        return f"p < {probability(_SMALLEST_SHOWN, 1)}"
    if result.pvalue < _SMALLEST_SHOWN / 2:
        return f"p = {significant(result.pvalue)}"
    return f"p = {probability(result.pvalue, result.alpha)}"


def evidence(result: Outcome) -> str:
    """The p-value against α."""
    study = result.definition
    floor = ""
    if study.calibration == "bootstrap" and result.pvalue < 1.5 / (study.bootstrap + 1):
        floor = f" (no p is lower with {counted(study.bootstrap, 'bootstrap draw')})"
    outcome = "significant" if result.reject else "not significant"
    return f"{pvalue(result)}, {outcome} at α = {plain_decimal(study.alpha)}{floor}."


def reading(result: Outcome) -> str:
    """What the intervals show. They and the test may disagree, as they ask different things."""
    study, tables = result.definition, differences.tables(result)
    rows = [row for table in tables for row in table.rows]
    said = _of_one_interval(result, rows[0]) if len(rows) == 1 else _of_intervals(result, tables)
    if study.many_groups:
        said += f" Each group is compared only with {design.groups(result)[-1]}."
    if any(row.lost for row in rows):
        said += f' "{LOST.capitalize()}" means that too few patients were compared for this ε.'
    return said


def _of_one_interval(result: Outcome, row: differences.Row) -> str:
    scope, clear = "The interval allows for the privacy noise.", row.excludes_zero
    if clear == result.reject:
        return scope
    return (
        f"{scope} It {'excludes' if clear else 'includes'} {differences.no_difference([row])} "
        f"although the test is {'not ' if clear else ''}significant: the two are calibrated "
        "separately. Go by the test, and treat the finding with care."
    )


def _of_intervals(result: Outcome, tables: list[differences.Table]) -> str:
    many = result.definition.many_groups
    rows = [row for table in tables for row in table.rows]
    clear = [(table, row) for table in tables for row in table.rows if row.excludes_zero]
    names = [f"{row.name} in {table.group}" if many else row.name for table, row in clear]
    zero = differences.no_difference([row for _, row in clear] or rows)
    tested = "comparisons" if many else "variables"
    scope = "The intervals are simultaneous and allow for the privacy noise."
    if not clear and result.reject:
        return (
            f"{scope} Each includes {zero}: the test weighs the {tested} jointly, and the study "
            "cannot say which of them differ."
        )
    if not clear:
        return f"{scope} Each includes {zero}."
    if len(clear) == len(rows):
        which = f"Each excludes {zero}"
    elif len(clear) == 1:
        which = f"That of {names[0]} excludes {zero}"
    else:
        which = f"Those of {listed(names, _MOST_NAMED)} exclude {zero}"
    if result.reject:
        return f"{scope} {which}."
    return (
        f"{scope} {which}, although the test of all {tested} together is not significant. "
        "That test is the study's finding; treat this as a lead for another study."
    )
