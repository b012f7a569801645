"""A study's design in words: who is included, and who is compared with whom."""

import math

from dphot.results.numbers import exactly, listed
from dphot.results.outcome import Released
from dphot.study.columns import Inclusion, Stratifier, Variable
from dphot.study.definition import Study

GIVEN_STRATA = "(stratum)"
"""What stands in a study for the labels that a Python caller gave."""

_MOST_LEVELS = 12


def groups(result: Released) -> list[str]:
    """The groups' names, if there are groups. Arrays from Python have no group column to name."""
    rule = result.definition.groups
    if rule is None:
        return []
    column = f"{rule.column} = " if result.federated else ""
    return [f'"{column}{level}"' for level in rule.levels]


def scope(result: Released) -> str:
    """What two patients must share to be compared: nothing, in a pooled design."""
    study = result.definition
    shared = {"site": study.within_site and len(result.sites) > 1, "stratum": bool(study.strata)}
    return " and ".join(what for what, holds in shared.items() if holds)


def within(result: Released) -> str:
    """What follows "compared"."""
    shared = scope(result).replace("site", "sites").replace("stratum", "strata")
    return f" within {shared}" if shared else ""


def strata(study: Study) -> str:
    """Empty when the study has none of its own."""
    parts = [_stratifier(name, rule) for name, rule in study.strata.items()]
    return listed(parts) if parts else ""


def _stratifier(name: str, rule: Stratifier) -> str:
    if name == GIVEN_STRATA:
        return "the labels that the caller gave"
    if rule.levels:
        return f"{name} ({listed(rule.levels, _MOST_LEVELS)})"
    cuts = listed([exactly(cut) for cut in rule.cuts or ()], _MOST_LEVELS)
    return f"{name} (cut at {cuts} {rule.unit}".rstrip() + ")"


def included(study: Study) -> str:
    """Empty when the study includes everybody."""
    parts = [_inclusion(name, rule) for name, rule in study.include.items()]
    return listed(parts) if parts else ""


def _inclusion(name: str, rule: Inclusion) -> str:
    if rule.levels:
        return f"{name} = {' or '.join(rule.levels)}"
    low, high = exactly(rule.min), exactly(rule.max)
    if math.isinf(rule.max):
        span = f"at least {low}"
    else:
        span = f"at most {high}" if math.isinf(rule.min) else f"from {low} to {high}"
    return f"{name} {span} {rule.unit}".rstrip()


def shown_name(study: Study, variable: str) -> str:
    return study.variables[variable].label or _measured(study, variable)


def _measured(study: Study, variable: str) -> str:
    minus = study.variables[variable].minus
    return f"{variable} − {minus}" if minus else variable


def pairs(study: Study, most: int | None = None) -> str:
    """What is subtracted from what. Empty when nothing is."""
    parts = [
        _measured(study, name) + (f" ({variable.label})" if variable.label else "")
        for name, variable in study.variables.items()
        if variable.minus
    ]
    return listed(parts, most) if parts else ""


def reference(variable: Variable) -> str:
    """With its unit."""
    value = variable.reference or 0
    if not variable.yes_no:
        return f"{exactly(value)} {variable.unit}".rstrip()
    if not variable.minus:
        return f"{exactly(100 * value)}%"
    return f"{exactly(100 * value)} points" if value else "0"


def clipped(study: Study) -> list[tuple[str, str]]:
    """The name and bounds of each variable that is clipped. Yes and no have nothing to lose."""
    return [
        (shown_name(study, name), f"{exactly(v.min)} to {exactly(v.max)} {v.unit}".rstrip())
        for name, v in study.variables.items()
        if study.method != "ranks" and not v.yes_no
    ]
