"""Which groups, variables and rules go together. Each refusal names the nearest that is offered."""

import math
from collections.abc import Mapping
from typing import Protocol

from dphot.study import limits
from dphot.study.columns import Groups, Inclusion, Stratifier, Variable
from dphot.text import name_key, quoted

_USE_PRIVATE_COUNTS = 'Use method = "ranks", or "contrast" with counts = "private"'


class Question(Protocol):
    """What these rules need to know of a study."""

    @property
    def method(self) -> str: ...
    @property
    def design(self) -> str: ...
    @property
    def covariance(self) -> str: ...
    @property
    def groups(self) -> Groups | None: ...
    @property
    def variables(self) -> Mapping[str, Variable]: ...
    @property
    def strata(self) -> Mapping[str, Stratifier]: ...
    @property
    def include(self) -> Mapping[str, Inclusion]: ...
    @property
    def exact_counts(self) -> bool: ...
    @property
    def describes(self) -> bool: ...
    @property
    def one_sample(self) -> bool: ...
    @property
    def measured(self) -> list[str]: ...
    @property
    def stratum_count(self) -> int: ...


def check(study: Question) -> None:
    """Raise ValueError unless the study is one that is offered."""
    _check_variables(study)
    for name, variable in study.variables.items():
        _check_reference(study, name, variable)
    _check_groups(study)
    if study.strata or study.include:
        _check_selection(study)


def _check_variables(study: Question) -> None:
    d, most = len(study.variables), limits.MAX_VARIABLES
    if d > most or not (d or study.describes):
        alone = "" if d else '. For a count alone, use method = "describe"'
        raise ValueError(f"a study needs 1 to {most} variables, not {d}{alone}")
    grouped = {name_key(study.groups.column)} if study.groups else set()
    seen = set(grouped)
    for name, variable in study.variables.items():
        if study.method != "ranks" and not variable.bounded:
            key = "max" if math.isfinite(variable.min) else "min"
            raise ValueError(
                f'variables.{name}.{key}: is missing. Only method = "ranks" needs no bounds'
            )
        if (own := name_key(name)) in seen:
            raise ValueError(f"the column {quoted(name)} is used twice. Use each column once")
        seen.add(own)
        if variable.minus and name_key(variable.minus) in {own, *grouped}:
            raise ValueError(
                f"variables.{name}.minus: must name another variable, and not the group column"
            )


def _check_reference(study: Question, name: str, variable: Variable) -> None:
    key = f"variables.{name}.reference"
    if variable.reference is None:
        if study.one_sample:
            raise ValueError(
                f"{key}: is missing. Without [groups], a study tests each variable against its "
                'reference. Give one, or add [groups], or use method = "describe"'
            )
    elif study.describes:
        raise ValueError(
            f'{key}: method = "describe" tests nothing. Leave it out, or use method = "contrast" '
            'with counts = "private" and no [groups]'
        )
    elif study.groups:
        raise ValueError(
            f"{key}: applies only to a study without [groups]. Leave it out to compare the "
            "groups, or choose one group with [include] and private counts"
        )
    elif not variable.min <= variable.reference <= variable.max:
        raise ValueError(f"{key}: must lie from {variable.min:g} to {variable.max:g}")
    elif study.method == "ranks" and variable.yes_no and (variable.reference or not variable.minus):
        raise ValueError(
            f'{key}: method = "ranks" can test a yes/no outcome only for no change, with minus '
            'and reference = 0. For a proportion, use method = "contrast" with counts = "private"'
        )
    elif study.method == "ranks" and variable.minus and _too_fine(variable.reference):
        raise ValueError(
            f'{key}: can have at most {limits.RANKED_DECIMALS} decimals, since method = "ranks" '
            "rounds each difference to that many. Round it, or use a smaller unit"
        )


def _too_fine(reference: float) -> bool:
    return round(reference, limits.RANKED_DECIMALS) != reference


def _check_groups(study: Question) -> None:
    if study.groups and len(study.groups.levels) == 1 and not study.describes:
        raise ValueError(
            'groups.levels: must list at least two labels, such as ["yes", "no"]. To test one '
            "group against a reference, leave out [groups] and choose it with [include]"
        )
    if study.groups and len(study.groups.levels) > 2 and study.exact_counts:
        raise ValueError(
            f"groups.levels: must list exactly two labels with exact counts. For up to "
            f"{limits.MAX_LEVELS}: {_USE_PRIVATE_COUNTS}"
        )
    if study.one_sample and study.exact_counts and study.design != "pooled":
        raise ValueError("design applies only to a study with [groups]. Leave it out")
    if study.one_sample and study.covariance != "pooled":
        raise ValueError("covariance applies only to a study with [groups]. Leave it out")
    if study.strata and study.describes:
        raise ValueError(
            '[strata] does not apply to method = "describe". Describe the strata as [groups], or '
            "choose one with [include]"
        )
    if study.strata and study.one_sample:
        raise ValueError(
            "[strata] applies only to a study with [groups], since one sample has nobody to be "
            "compared with. Leave it out, or choose one stratum with [include]"
        )


def _check_selection(study: Question) -> None:
    tested = {name_key(name) for name in study.measured}
    tested |= {name_key(study.groups.column)} if study.groups else set()
    for table, rules in (("strata", study.strata), ("include", study.include)):
        if rules and study.exact_counts:
            raise ValueError(
                f"[{table}] needs private counts. With exact ones, the group sizes of a chosen "
                f"set of patients would tell facts about them at no cost. {_USE_PRIVATE_COUNTS}"
            )
        if len(rules) > limits.MAX_RULES:
            raise ValueError(f"[{table}] can name at most {limits.MAX_RULES} columns")
        # A change to a tested value would move the patient, which costs twice the ε.
        keys = [name_key(name) for name in rules]
        for name, key in zip(rules, keys, strict=True):
            if key in tested or keys.count(key) > 1:
                raise ValueError(
                    f"[{table}] names {quoted(name)}, which is a tested variable, the group "
                    "column, or listed twice. Use another column"
                )
    if study.stratum_count > limits.MAX_STRATA:
        raise ValueError(
            f"[strata] makes {study.stratum_count:,} strata at a site, and the most is "
            f"{limits.MAX_STRATA:,}. Use fewer columns, levels or cuts"
        )
