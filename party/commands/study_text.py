"""A study as a privacy officer reads it: all that it asks of the site, and who learns what."""

import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from dphot.console.tables import text_table
from dphot.text import plain_decimal, quoted

if TYPE_CHECKING:
    from dphot.study.definition import Study

_WHOLE = 200


def describe_study(study: "Study", sites: Sequence[str]) -> str:
    """Columns come from the canonical text, so that no key of theirs can go unshown."""
    asked = json.loads(study.to_json())
    options = "".join(f", {option} {value}" for option, value in study.options.items())
    lines = [
        f"ε = {plain_decimal(study.epsilon)}, method {study.method}{options}",
        f"Sites: {', '.join(sites)}",
        f"Groups: {_groups(study)}",
    ]
    lines += [f"Strata: {name}, {_rule(rule)}" for name, rule in asked.get("strata", {}).items()]
    lines += [f"Only: {name}, {_rule(rule)}" for name, rule in asked.get("include", {}).items()]
    if study.within_site:
        lines.append("Patients are compared only with others at their own site.")
    lines.append(
        f"The aggregator sees {'exact' if study.reveals_exact_totals else 'only noisy'} totals, "
        f"and {'exact' if study.exact_counts else 'only noisy'} group sizes."
    )
    return "\n".join([*lines, _variables(asked["variables"])])


def _groups(study: "Study") -> str:
    if study.groups is None:
        done = "described together" if study.describes else "tested against the reference"
        return f"none; everyone is {done}"
    *others, last = (quoted(level, _WHOLE) for level in study.levels)
    if study.describes:
        return f"{study.groups.column}, describing {', '.join([*others, last])}"
    return (
        f"{study.groups.column}, {'each of ' * study.many_groups}{', '.join(others)} against {last}"
    )


def _rule(rule: Mapping[str, Any]) -> str:
    if "levels" in rule:
        return "levels " + ", ".join(quoted(level, _WHOLE) for level in rule["levels"])
    if "cuts" in rule:
        text = "cut at " + ", ".join(map(repr, rule["cuts"]))
    else:
        ends = {"min": "at least", "max": "at most"}
        text = " and ".join(f"{words} {rule[end]!r}" for end, words in ends.items() if end in rule)
    return f"{text} {rule.get('unit', '')}".rstrip()


def _variables(variables: Mapping[str, Mapping[str, Any]]) -> str:
    """A variable without bounds has no such keys."""
    if not variables:
        return "No variables: patients are only counted."
    keys = list(dict.fromkeys(key for settings in variables.values() for key in settings))
    rows = ([name, *(str(v.get(key, "")) for key in keys)] for name, v in variables.items())
    align = "".join("r" if key in ("min", "max", "reference") else "l" for key in keys)
    return text_table(["variable", *keys], rows, "l" + align)
