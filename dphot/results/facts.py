"""What every result says of its settings, patients and cost, as plain text."""

from dphot.results import design
from dphot.results.numbers import listed, significant
from dphot.results.outcome import Outcome, Released
from dphot.stats.counts import size_standard_error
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
_MOST_PAIRS = 6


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


def warnings(result: Released) -> list[str]:
    """What a reader must know before the finding."""
    cautions = [f"Caution: {caution}" for caution in result.definition.cautions()]
    return cautions if result.private else [NOT_PRIVATE, *cautions]


def size_doubt(result: Outcome) -> str:
    """How far noisy group sizes can be trusted."""
    noisy = "This number is noisy" if result.definition.one_sample else "These sizes are noisy"
    error = size_standard_error(result.definition, result.spent)
    return f"{noisy}, with a standard error of {significant(error, 2)}" if error else noisy


def pooling(result: Outcome) -> str:
    """The warning for a design that compares patients across sites, or nothing."""
    study = result.definition
    return POOLED if len(result.sites) > 1 and study.groups and not study.within_site else ""


def facts(result: Released, most_sites: int | None = None) -> list[tuple[str, str]]:
    """Who took part and what was spent, each under a label."""
    study = result.definition
    pairs = design.pairs(study, _MOST_PAIRS)
    keeps = study.keeps_incomplete and study.d
    lines = [
        ("Patients", _patients(result) if isinstance(result, Outcome) else ""),
        ("Included", design.included(study)),
        ("Strata", design.strata(study)),
        ("Pairs", f"{pairs}, within each patient" if pairs else ""),
        ("Missing", "each variable uses every patient who has it" if keeps else ""),
    ]
    if result.federated or len(result.sites) > 1:
        names = listed([printable(site) for site in result.sites], most_sites)
        lines.append(("Sites", names))
    if result.absent:
        names = listed([printable(site) for site in result.absent], most_sites)
        lines.append(("Absent", f"{names}, left out for being away at the start"))
    return [(label, text) for label, text in (*lines, ("Spent", _spent(result))) if text]


def _patients(result: Outcome) -> str:
    about = "" if result.exact_counts else "about "
    places = [f" in {group}" for group in design.groups(result)] or [""]
    sizes = [f"{about}{n:,}{place}" for n, place in zip(result.n, places, strict=True)]
    return listed(sizes) + (f". {size_doubt(result)}" if about else "")


def _spent(result: Released) -> str:
    study = result.definition
    total = f"ε = {plain_decimal(study.epsilon)}"
    if study.describes:
        whole = ". Each group had the whole of it, as no patient is in two"
        return total + (whole if len(study.levels) > 1 else "")
    renamed = {"group sizes": "number of patients"} if study.one_sample else {}
    parts = [
        f"{significant(epsilon)} on the {printable(renamed.get(part, part))}"
        for part, epsilon in result.spent.items()
    ]
    return f"{total}: {listed(parts)}"
