"""Every sentence about a result, as plain text. Whoever shows it does the escaping."""

from collections.abc import Sequence
from dataclasses import dataclass

from dphot.results.numbers import counted, percent, probability, significant, to_precision
from dphot.results.outcome import Interval, Outcome
from dphot.study.definition import Study
from dphot.text import plain_decimal, printable

NOT_PRIVATE = (
    "NOT PRIVATE: the noise came from a seed, and whoever knows the seed can remove it. "
    "This is a simulation. Do not release it for real patients."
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


def listed(items: Sequence[str], most: int | None = None) -> str:
    """Items as they stand in a sentence.

    >>> listed(["a", "b", "c"]), listed(["a", "b", "c", "d"], most=3)
    ('a, b and c', 'a, b and 2 more')
    """
    if most is not None and len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    return " and ".join([", ".join(items[:-1]), items[-1]] if len(items) > 1 else items)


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
        if value != Study.model_fields[option].default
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
    what = (
        f"the mean of {next(iter(study.variables))}"
        if study.d == 1
        else f"at least one of the {study.d} means"
    )
    claim = f"{what} differs between {first} and {second}"
    if study.design == "within-site":
        claim += " at the same site"
    if result.reject:
        return f"There is evidence that {claim}."
    remains = "interval" if study.d == 1 else "intervals"
    return (
        f"There is too little evidence that {claim}. This does not mean that the groups are "
        f"alike: any difference within the {remains} below remains possible."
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
    within = " within sites" if result.definition.design == "within-site" else ""
    return f"Difference in means{within}, {first} minus {second}"


def table_header(result: Outcome) -> tuple[str, str, str, str]:
    return "Variable", "Difference", f"{percent(1 - result.definition.alpha)} interval", "Unit"


def rows(result: Outcome) -> list[Row]:
    table = []
    for name, row in result.difference.items():
        values = (row.estimate, row.low, row.high)
        estimate, low, high = to_precision(values, row.high / 2 - row.low / 2)
        unit = result.definition.variables[name].unit
        table.append(Row(name, unit, estimate, f"{low} to {high}", excludes_zero(row)))
    return table


def reading(result: Outcome) -> str:
    """What the intervals show. They and the test may disagree, as they ask different things."""
    study = result.definition
    clear = [name for name, row in result.difference.items() if excludes_zero(row)]
    if study.d == 1:
        scope = "The interval allows for the privacy noise."
        if bool(clear) == result.reject:
            return scope
        return (
            f"{scope} It {'excludes' if clear else 'includes'} 0 although the test is "
            f"{'not ' if clear else ''}significant: the two are calibrated separately. "
            "Go by the test, and treat the finding with care."
        )
    scope = "The intervals are simultaneous and allow for the privacy noise."
    if not clear and result.reject:
        return (
            f"{scope} Each includes 0: the test weighs the variables jointly, and the study "
            "cannot say which of them differ."
        )
    if not clear:
        return f"{scope} Each includes 0."
    if len(clear) == study.d:
        which = "Each excludes 0"
    elif len(clear) == 1:
        which = f"That of {clear[0]} excludes 0"
    else:
        which = f"Those of {listed(clear, _MOST_NAMED)} exclude 0"
    if result.reject:
        return f"{scope} {which}."
    return (
        f"{scope} {which}, although the test of all variables together is not significant. "
        "That test is the study's finding; treat this as a lead for another study."
    )


def facts(result: Outcome, most_sites: int | None = None) -> list[tuple[str, str]]:
    """Who took part and what was spent, each under a label."""
    sizes = [f"{n:,} in {group}" for n, group in zip(result.n, groups(result), strict=True)]
    lines = [("Patients", listed(sizes))]
    if result.federated or len(result.sites) > 1:
        names = listed([printable(site) for site in result.sites], most_sites)
        lines.append(("Sites", names))
    parts = [
        f"{significant(epsilon)} on the {printable(part)}" for part, epsilon in result.spent.items()
    ]
    lines.append(("Spent", f"ε = {plain_decimal(result.definition.epsilon)}: {listed(parts)}"))
    return lines


def who_learned(result: Outcome) -> list[tuple[str, str]]:
    """Each onlooker, and the most that they could learn."""
    study = result.definition
    release = "the ε-private release" if result.private else "a release that is not private"
    counts = "the two group sizes"
    if study.design == "within-site":
        counts = "the two group sizes, and two sums made from the sites' own group sizes"
    reader = ("A reader", f"{release} and {counts}")
    if not result.federated:
        return [reader, ("The caller", "every row, as the test ran in one Python process")]
    if study.reveals_exact_totals:
        aggregator = "exact totals over all sites together"
        if study.design == "within-site":
            aggregator = "exact weighted totals, which can show one site's own sums"
        allies = (
            "with the aggregator, exact totals of the other sites together"
            if len(result.sites) > 2
            else "either one with the aggregator: the other site's own exact sums"
        )
    else:
        aggregator = "the same; no exact total of any measurement"
        allies = (
            f"up to {study.colluders} with the aggregator: also the other sites' group sizes "
            "together. More could remove the noise"
            if study.colluders
            else "with the aggregator, exact totals of the other sites together, if the one site "
            "that adds the noise is among them"
        )
    return [
        reader,
        ("The aggregator", aggregator),
        ("Colluding sites", allies),
        ("The network", "nothing"),
    ]
