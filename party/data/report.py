"""A contribution as `dphot-party check` shows it to the site."""

from itertools import islice, pairwise, product
from typing import Any

from dphot.console.tables import text_table
from dphot.errors import InputError
from dphot.privacy.strata.summary import StrataSummary
from dphot.study.columns import Inclusion, Stratifier
from dphot.study.definition import Study
from dphot.text import quoted
from party.data.cautions import absent_levels, no_rows
from party.data.columns import listing
from party.data.contribution import Contribution

KEEP_AT_SITE = "These figures are exact and have no privacy noise. Keep them at the site."

_MOST_STRATA_SHOWN = 40


def level_warnings(study: Study, found: Contribution) -> list[str]:
    """A site may lack one group, and any level of a rule. Raises if it lacks both groups."""
    if found.rows == found.unselected:
        raise InputError(no_rows(found.unselected))
    warnings = absent_levels(study.groups.column, study.groups.levels, found.labels)
    if not any(level in found.labels for level in study.groups.levels):
        raise InputError(warnings[0])
    for key, (name, rule) in _rules(study).items():
        if rule.levels:
            warnings += absent_levels(name, rule.levels, found.rule_labels[key])
    if not study.exact_counts and not _comparable(found):
        warnings.append("No stratum has patients of both groups, so this site adds no comparison.")
    return list(dict.fromkeys(warnings))


def as_dict(study: Study, found: Contribution) -> dict[str, Any]:
    account = {
        "format": 1,
        "study": study.name,
        "levels": study.groups.levels,
        "rows": found.rows,
        "n": found.summary.n,
        "mean": found.means,
        "clipped": found.clipped,
        "missing": found.missing,
        "incomplete": found.incomplete,
        "other_level": found.other_level,
        "unlabelled": found.unlabelled,
        "unselected": found.unselected,
        "labels": found.label_rows,
    }
    if not isinstance(found.summary, StrataSummary):
        return account
    return account | {
        "excluded": found.excluded,
        "strata": [
            {"stratum": dict(zip(study.strata, parts, strict=True)), "n": n}
            for parts, n in _strata(study, found).items()
        ],
        "comparable": _comparable(found),
        "present": found.present,
        "weights": dict(zip(study.variables, found.summary.weights.tolist(), strict=True)),
    }


def as_text(study: Study, found: Contribution) -> str:
    used = sum(found.summary.n)
    parts = [
        f"The study {quoted(study.name)} would use {used:,} of {found.rows:,} rows.",
        _rows_table(study, found),
    ]
    if study.strata and found.strata:
        parts.append(_strata_table(study, found))
    if not study.exact_counts:
        parts.append(
            f"Comparable patients: {_comparable(found):,} a group. Each stratum counts for as many "
            "as its smaller group."
        )
    return "\n\n".join([*parts, _variables_table(study, found), KEEP_AT_SITE])


def _rows_table(study: Study, found: Contribution) -> str:
    column, levels = study.groups.column, study.groups.levels
    others = [label for label in found.labels if label not in levels]
    keep = study.incomplete == "keep"
    left_out = [
        (f"{'every' if keep else 'a'} measurement is missing", found.incomplete),
        *(
            (_failing(name, rule), found.excluded[key])
            for key, (name, rule) in _rules(study).items()
        ),
        (f"{column} is {listing(others)}", found.other_level),
        (f"{column} is missing", found.unlabelled),
        ("not selected by the site file", found.unselected),
    ]
    rows = [
        *(
            (f"{n:,}", f"used: {column} is {quoted(level)}")
            for level, n in zip(levels, found.summary.n, strict=True)
        ),
        *((f"{n:,}", f"left out: {reason}") for reason, n in left_out if n),
    ]
    return text_table(("Rows", "What happens to them"), rows, "rl")


def _strata_table(study: Study, found: Contribution) -> str:
    strata = _strata(study, found)
    groups = (f"Patients, {level}" for level in study.groups.levels)
    rows = [
        (*parts, *(f"{size:,}" for size in (*n, min(n))))
        for parts, n in islice(strata.items(), _MOST_STRATA_SHOWN)
    ]
    table = text_table(
        (*study.strata, *groups, "Comparable"), rows, "l" * len(study.strata) + "rrr"
    )
    if more := len(strata) - len(rows):
        return f"{table}\n… and {more:,} more, which --json lists."
    return table


def _variables_table(study: Study, found: Contribution) -> str:
    levels = study.groups.levels
    if study.method == "ranks" and isinstance(found.summary, StrataSummary):
        rows = [
            (name, *(f"{n:,}" for n in (*found.present[name], weight, found.missing[name])))
            for name, weight in zip(study.variables, found.summary.weights.tolist(), strict=True)
        ]
        values = (f"Values, {level}" for level in levels)
        return text_table(("Variable", *values, "Comparable", "Missing"), rows, "lrrrr")
    rows = [
        (
            name,
            study.variables[name].unit,
            *("–" if mean is None else f"{mean:.5g}" for mean in means),
            f"{found.missing[name]:,}",
            f"{found.clipped[name]:,}",
        )
        for name, means in found.means.items()
    ]
    header = ("Variable", "Unit", *(f"Mean, {level}" for level in levels), "Missing", "Clipped")
    return text_table(header, rows, "llrrrr")


def _comparable(found: Contribution) -> int:
    return sum(map(min, found.strata.values()))


def _rules(study: Study) -> dict[str, tuple[str, Inclusion | Stratifier]]:
    """Each rule's column and entry, by its key in a contribution."""
    return {
        f"{table}.{name}": (name, rule)
        for table, rules in (("include", study.include), ("strata", study.strata))
        for name, rule in rules.items()
    }


def _failing(name: str, rule: Inclusion | Stratifier) -> str:
    if rule.levels:
        return (
            f"{name} is missing or not {'one of ' * (len(rule.levels) > 1)}{listing(rule.levels)}"
        )
    if isinstance(rule, Stratifier):
        return f"{name} is missing"
    ends = {"under": rule.min, "over": rule.max}
    beyond = (f"{word} {end:.15g}" for word, end in ends.items() if abs(end) != float("inf"))
    return f"{name} is {' or '.join(['missing', *beyond])}"


def _strata(study: Study, found: Contribution) -> dict[tuple[str, ...], tuple[int, int]]:
    """The sizes of each stratum that has a patient, by its level or band in each column."""
    names = list(product(*(rule.levels or _bands(rule) for rule in study.strata.values())))
    return {names[stratum]: n for stratum, n in found.strata.items()}


def _bands(rule: Stratifier) -> list[str]:
    # repr tells any two cuts apart.
    cuts = [repr(cut).removesuffix(".0") for cut in rule.cuts or ()]
    inner = (f"{low} to under {high}" for low, high in pairwise(cuts))
    return [f"under {cuts[0]}", *inner, f"{cuts[-1]} and over"]
