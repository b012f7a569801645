"""A contribution as `dphot-party check` shows it to the site."""

from collections.abc import Sequence
from itertools import islice, pairwise, product
from typing import Any

from dphot.console.tables import text_table
from dphot.study.columns import Inclusion, Stratifier
from dphot.study.definition import Study
from dphot.text import quoted
from party.data.columns import listing
from party.data.contribution import Contribution
from party.data.report_variables import comparison_weights, variables_table

KEEP_AT_SITE = "These figures are exact and have no privacy noise. Keep them at the site."

_MOST_STRATA_SHOWN = 40
_MOST_SKIPPED_SHOWN = 10


def as_dict(study: Study, found: Contribution) -> dict[str, Any]:
    account: dict[str, Any] = {
        "format": 1,
        "study": study.name,
        "levels": study.levels,
        "rows": found.rows,
        "n": found.n,
        "mean": found.means,
        "clipped": found.clipped,
        "missing": found.missing,
        "incomplete": found.incomplete,
        "other_level": found.other_level,
        "unlabelled": found.unlabelled,
        "unselected": found.unselected,
        "labels": found.label_rows,
        "skipped": found.skipped,
    }
    if not study.exact_counts:
        account |= {"excluded": found.excluded, "present": found.present}
    if not is_stratified(study):
        return account
    account["strata"] = [
        {"stratum": dict(zip(study.strata, parts, strict=True)), "n": n}
        for parts, n in _strata(study, found).items()
    ]
    weights = comparison_weights(study, found)
    pairs = {
        level: {"comparable": n, "weights": weights[level]}
        for level, n in comparable_patients(study, found).items()
    }
    if not study.many_groups:
        return account | pairs[study.levels[0]]
    last = study.levels[-1]
    return account | {"comparisons": [{"levels": [k, last]} | pair for k, pair in pairs.items()]}


def as_text(study: Study, found: Contribution) -> str:
    parts = [
        f"The study {quoted(study.name)} would use {sum(found.n):,} of {found.rows:,} rows.",
        _rows_table(study, found),
        "\n".join(skipped_lines(found.skipped)),
    ]
    if study.strata and found.strata:
        parts.append(_strata_table(study, found))
    if is_stratified(study):
        parts.append(_comparable_text(study, found))
    if study.variables:
        parts.append(variables_table(study, found))
    return "\n\n".join(filter(None, [*parts, KEEP_AT_SITE]))


def skipped_lines(skipped: Sequence[str]) -> list[str]:
    """What a file holds around its table, in a bounded number of lines."""
    lines = [f"Skipped: {text}" for text in skipped[:_MOST_SKIPPED_SHOWN]]
    if more := len(skipped) - len(lines):
        lines.append(f"Skipped: {more:,} more, which `dphot-party check --json` lists.")
    return lines


def _rows_table(study: Study, found: Contribution) -> str:
    used = ["used"]
    left_out = [
        (f"{'every' if study.keeps_incomplete else 'a'} measurement is missing", found.incomplete),
        *(
            (failing(name, rule), found.excluded[key])
            for key, (name, rule) in rules_of(study).items()
        ),
    ]
    if study.groups:
        column = study.groups.column
        others = [label for label in found.labels if label not in study.levels]
        used = [f"used: {column} is {quoted(level)}" for level in study.levels]
        left_out.append((f"{column} is {listing(others)}", found.other_level))
        left_out.append((f"{column} is missing", found.unlabelled))
    left_out.append(("not selected by the site file", found.unselected))
    rows = [
        *((f"{n:,}", text) for text, n in zip(used, found.n, strict=True)),
        *((f"{n:,}", f"left out: {reason}") for reason, n in left_out if n),
    ]
    return text_table(("Rows", "What happens to them"), rows, "rl")


def _strata_table(study: Study, found: Contribution) -> str:
    strata = _strata(study, found)
    counts = [f"Patients, {level}" for level in study.levels]
    counts += [] if study.many_groups else ["Comparable"]
    rows = [
        (*parts, *(f"{size:,}" for size in (n if study.many_groups else (*n, min(n)))))
        for parts, n in islice(strata.items(), _MOST_STRATA_SHOWN)
    ]
    table = text_table((*study.strata, *counts), rows, "l" * len(study.strata) + "r" * len(counts))
    if more := len(strata) - len(rows):
        return f"{table}\n… and {more:,} more, which --json lists."
    return table


def _comparable_text(study: Study, found: Contribution) -> str:
    comparable = comparable_patients(study, found)
    rule = "Each stratum counts for as many as its smaller group."
    if not study.many_groups:
        return f"Comparable patients: {comparable[study.levels[0]]:,} a group. {rule}"
    listed = ", ".join(f"{n:,} of {quoted(level)}" for level, n in comparable.items())
    return f"Patients comparable with {quoted(study.levels[-1])}: {listed}.\n{rule}"


def is_stratified(study: Study) -> bool:
    """Whether groups are compared stratum by stratum, the whole site being one at least."""
    return study.within_site and not study.exact_counts


def comparable_patients(study: Study, found: Contribution) -> dict[str, int]:
    """For each level but the last, its patients who have a counterpart in the last."""
    return {
        level: sum(min(n[index], n[-1]) for n in found.strata.values())
        for index, level in enumerate(study.levels[:-1])
    }


def rules_of(study: Study) -> dict[str, tuple[str, Inclusion | Stratifier]]:
    """Each rule's column and entry, by its key in a contribution."""
    return {
        f"{table}.{name}": (name, rule)
        for table, rules in (("include", study.include), ("strata", study.strata))
        for name, rule in rules.items()
    }


def failing(name: str, rule: Inclusion | Stratifier) -> str:
    """What is so of the rows that a rule leaves out."""
    if rule.levels:
        return (
            f"{name} is missing or not {'one of ' * (len(rule.levels) > 1)}{listing(rule.levels)}"
        )
    if isinstance(rule, Stratifier):
        return f"{name} is missing"
    ends = {"under": rule.min, "over": rule.max}
    beyond = (f"{word} {end:.15g}" for word, end in ends.items() if abs(end) != float("inf"))
    return f"{name} is {' or '.join(['missing', *beyond])}"


def _strata(study: Study, found: Contribution) -> dict[tuple[str, ...], tuple[int, ...]]:
    """The sizes of each stratum that has a patient, by its level or band in each column."""
    names = list(product(*(rule.levels or _bands(rule) for rule in study.strata.values())))
    return {names[stratum]: n for stratum, n in found.strata.items()}


def _bands(rule: Stratifier) -> list[str]:
    # repr tells any two cuts apart.
    cuts = [repr(cut).removesuffix(".0") for cut in rule.cuts or ()]
    inner = (f"{low} to under {high}" for low, high in pairwise(cuts))
    return [f"under {cuts[0]}", *inner, f"{cuts[-1]} and over"]
