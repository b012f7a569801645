"""Every sentence about a result, as plain text. Whoever shows it does the escaping."""

from dataclasses import dataclass

from dphot.results import design
from dphot.results.numbers import (
    chances,
    counted,
    listed,
    percent,
    probability,
    significant,
    to_precision,
)
from dphot.results.outcome import Interval, Outcome
from dphot.stats.counts import size_error
from dphot.stats.model import CubeNoise
from dphot.study.definition import Study
from dphot.text import plain_decimal, printable

NOT_PRIVATE = (
    "NOT PRIVATE: the noise came from a seed, and whoever knows the seed can remove it. "
    "This is a simulation. Do not release it for real patients."
)
POOLED = (
    "This design pools the sites, so it mistakes site effects for group effects: if the sites "
    "differ in their patients, units or mix of the groups, that alone can make the groups seem "
    'to differ. Use method = "ranks", or "contrast" with counts = "private", to compare within '
    "sites."
)
_SMALLEST_SHOWN = 1e-6
_MOST_NAMED = 6


@dataclass(frozen=True)
class Row:
    """One variable's line in the table of differences."""

    name: str
    unit: str
    estimate: str
    interval: str
    excludes_zero: bool


def is_ranked(result: Outcome) -> bool:
    """Whether the differences are θ, which is shown as the chance (1 + θ)/2."""
    return result.method == "ranks"


def no_difference(result: Outcome) -> str:
    return "50%" if is_ranked(result) else "0"


def excludes_zero(interval: Interval) -> bool:
    return interval.low > 0 or interval.high < 0


def groups(result: Outcome) -> tuple[str, str]:
    """The groups' names. Arrays from Python have no group column to name."""
    column, (first, second) = result.definition.groups.column, result.definition.groups.levels
    if not result.federated:
        return f'"{first}"', f'"{second}"'
    return f'"{column} = {first}"', f'"{column} = {second}"'


def settings(study: Study) -> str:
    """The method, with the options that are not at their defaults, and ε."""
    chosen = [
        f"{option} = {value}"
        for option, value in study.options.items()
        # Private counts imply their design.
        if value != Study.model_fields[option].default
        and (study.exact_counts or option != "design")
    ]
    options = f" ({', '.join(chosen)})" if chosen else ""
    return f"method {study.method}{options}, ε = {plain_decimal(study.epsilon)}"


def warnings(result: Outcome) -> list[str]:
    """What a reader must know before the finding."""
    cautions = [f"Caution: {caution}" for caution in result.definition.cautions()]
    return cautions if result.private else [NOT_PRIVATE, *cautions]


def verdict(result: Outcome) -> str:
    return "The groups differ." if result.reject else "The study could not show a difference."


def finding(result: Outcome) -> str:
    """What follows the verdict: its meaning, and its limit."""
    study = result.definition
    first, second = groups(result)
    noun = "distribution" if is_ranked(result) else "mean"
    what = (
        f"the {noun} of {design.shown_name(study, next(iter(study.variables)))}"
        if study.d == 1
        else f"at least one of the {study.d} {noun}s"
    )
    claim = f"{what} differs between {first} and {second}"
    if scope := design.scope(result):
        claim += f" in the same {scope}" if study.strata else f" at the same {scope}"
    limit = " It is a test of ranks, not of means." if is_ranked(result) else ""
    if result.reject:
        return f"There is evidence that {claim}.{limit}"
    remains = "interval" if study.d == 1 else "intervals"
    return (
        f"There is too little evidence that {claim}. This does not mean that the groups are "
        f"alike: any difference within the {remains} below remains possible.{limit}"
    )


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


def table_title(result: Outcome) -> str:
    first, second = groups(result)
    within = design.within(result)
    if is_ranked(result):
        return (
            f"Chance that a patient in {first} has a higher value than one in {second}"
            f"{within and ','}{within}. Ties count half, and 50% is no difference"
        )
    return f"Difference in means{within}, {first} minus {second}"


def table_header(result: Outcome) -> tuple[str, str, str, str]:
    what = "Chance" if is_ranked(result) else "Difference"
    return "Variable", what, f"{percent(1 - result.definition.alpha)} interval", "Unit"


def rows(result: Outcome) -> list[Row]:
    study, table = result.definition, []
    for name, row in result.difference.items():
        values, margin = (row.estimate, row.low, row.high), row.high / 2 - row.low / 2
        estimate, low, high = chances(values) if is_ranked(result) else to_precision(values, margin)
        unit = "" if is_ranked(result) else study.variables[name].unit
        shown = design.shown_name(study, name)
        table.append(Row(shown, unit, estimate, f"{low} to {high}", excludes_zero(row)))
    return table


def reading(result: Outcome) -> str:
    """What the intervals show. They and the test may disagree, as they ask different things."""
    study = result.definition
    zero = no_difference(result)
    clear = [
        design.shown_name(study, name)
        for name, row in result.difference.items()
        if excludes_zero(row)
    ]
    if study.d == 1:
        scope = "The interval allows for the privacy noise."
        if bool(clear) == result.reject:
            return scope
        return (
            f"{scope} It {'excludes' if clear else 'includes'} {zero} although the test is "
            f"{'not ' if clear else ''}significant: the two are calibrated separately. "
            "Go by the test, and treat the finding with care."
        )
    scope = "The intervals are simultaneous and allow for the privacy noise."
    if not clear and result.reject:
        return (
            f"{scope} Each includes {zero}: the test weighs the variables jointly, and the study "
            "cannot say which of them differ."
        )
    if not clear:
        return f"{scope} Each includes {zero}."
    if len(clear) == study.d:
        which = f"Each excludes {zero}"
    elif len(clear) == 1:
        which = f"That of {clear[0]} excludes {zero}"
    else:
        which = f"Those of {listed(clear, _MOST_NAMED)} exclude {zero}"
    if result.reject:
        return f"{scope} {which}."
    return (
        f"{scope} {which}, although the test of all variables together is not significant. "
        "That test is the study's finding; treat this as a lead for another study."
    )


def size_doubt(result: Outcome) -> str:
    """How far noisy group sizes can be trusted."""
    epsilon = result.spent.get("group sizes")
    if not epsilon:
        return "These sizes are noisy"
    error = size_error(CubeNoise(3, 1 / epsilon, result.definition.noise_draws))
    return f"These sizes are noisy, with a standard error of {significant(error, 2)}"


def pooling(result: Outcome) -> str:
    """The warning for a design that compares patients across sites, or nothing."""
    return POOLED if len(result.sites) > 1 and not result.definition.within_site else ""


def facts(result: Outcome, most_sites: int | None = None) -> list[tuple[str, str]]:
    """Who took part and what was spent, each under a label."""
    study = result.definition
    about = "" if study.exact_counts else "about "
    sizes = [f"{about}{n:,} in {group}" for n, group in zip(result.n, groups(result), strict=True)]
    doubt = f". {size_doubt(result)}" if about else ""
    described = ("Included", design.included(study)), ("Strata", design.strata(study))
    lines = [
        ("Patients", listed(sizes) + doubt),
        *((label, text) for label, text in described if text),
    ]
    if study.incomplete == "keep":
        lines.append(("Missing", "each variable uses every patient who has it"))
    if result.federated or len(result.sites) > 1:
        names = listed([printable(site) for site in result.sites], most_sites)
        lines.append(("Sites", names))
    if result.absent:
        names = listed([printable(site) for site in result.absent], most_sites)
        lines.append(("Absent", f"{names}, left out for being away at the start"))
    parts = [
        f"{significant(epsilon)} on the {printable(part)}" for part, epsilon in result.spent.items()
    ]
    lines.append(("Spent", f"ε = {plain_decimal(result.definition.epsilon)}: {listed(parts)}"))
    return lines
