"""What a site allows. These rules need no data and no ledger."""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from decimal import Decimal
from typing import Annotated

from pydantic import BeforeValidator, Field, StrictBool

from dphot.protocol.messages import Proposal, labelled_columns
from dphot.protocol.offer import Offer, Terms
from dphot.protocol.refusal import Reason, Refusal
from dphot.study.columns import Groups, Inclusion, Stratifier
from dphot.study.definition import Study
from dphot.study.limits import MAX_SITES, MIN_SITES
from dphot.study.schema import Exact, Schema, Whole
from party.data.cells import column_key
from party.data.config import Layout

UNLIMITED = "unlimited"
_SHOWN = {field.name for field in fields(Terms)}

# Having no limit must be said in so many words: a key that is left out never means it.
Limit = Annotated[
    Annotated[Exact, Field(ge=0)] | None,
    BeforeValidator(lambda value: None if value == UNLIMITED else value),
]


class Policy(Schema):
    """The site file's `[policy]` table. Each default is the cautious choice, but for one.

    `exact_counts` is true when left out, because site files from before that key rely on it.
    """

    budget: Limit
    max_epsilon: Limit = Decimal(1)
    min_sites: Annotated[Whole, Field(ge=MIN_SITES, le=MAX_SITES)] = 3
    min_patients: Annotated[Whole, Field(ge=0)] = 10
    min_colluders: Annotated[Whole, Field(ge=0, lt=MAX_SITES)] = 1
    exact_totals: StrictBool = False
    exact_counts: StrictBool = True
    subsets: StrictBool = False
    approval: StrictBool = False

    def budget_left(self, spent: Decimal) -> Decimal | None:
        """None when there is no limit. A budget that was lowered may be below what is spent."""
        return None if self.budget is None else max(self.budget - spent, Decimal(0))


def objections(policy: Policy, proposal: Proposal, federation_size: int) -> Iterator[Refusal]:
    """Every rule of the policy that the proposal breaks."""
    study, sites = proposal.study, len(proposal.members)
    exact, partial = study.reveals_exact_totals, sites < federation_size
    rules = {
        Reason.EPSILON: policy.max_epsilon is not None and study.epsilon > policy.max_epsilon,
        Reason.TOO_FEW_SITES: sites < policy.min_sites,
        Reason.EXACT_COUNTS: study.exact_counts and not policy.exact_counts,
        Reason.EXACT_TOTALS: exact and not policy.exact_totals,
        # No policy can allow this: two exact totals would subtract to one site's sums.
        Reason.PARTIAL_EXACT_TOTALS: exact and partial,
        Reason.SUBSET: partial and not exact and not policy.subsets,
        Reason.COLLUDERS: not exact and study.colluders < policy.min_colluders,
    }
    return (Refusal(reason) for reason, broken in rules.items() if broken)


def not_offered(layout: Layout, study: Study) -> Iterator[Refusal]:
    """Every column, level and unit of the study that the site does not offer."""
    choosing: list[tuple[str, Groups | Stratifier | Inclusion]] = [
        *([(study.groups.column, study.groups)] if study.groups else []),
        *study.strata.items(),
        *study.include.items(),
    ]
    if study.groups:
        yield from _labels_not_offered(layout, study.groups.column, study.groups.levels)
    for name in study.variables:
        yield from _tested_not_offered(layout, study, name)
    tested = {source_column(layout, name) for name in study.measured}
    for name, rule in choosing:
        if isinstance(rule, Groups):
            column = _label_column(layout, name)
        elif rule.levels:
            yield from _labels_not_offered(layout, name, rule.levels)
            column = _label_column(layout, name)
        else:
            yield from _numbers_not_offered(layout, name, rule.unit)
            column = source_column(layout, name)
        # Under a second name, a tested value could move its patient, at twice the ε.
        if column in tested:
            yield Refusal(Reason.TESTED_COLUMN, name)


def unlisted(layout: Layout, study: Study) -> list[str]:
    """The study's labelled columns in which the site would not notice a misspelt level."""
    offered = {name: layout.group(name) for name in labelled_columns(study)}
    return [name for name, group in offered.items() if group and group.levels is None]


def offer(policy: Policy, layout: Layout, spent: Decimal) -> Offer:
    return Offer(
        {name: variable.unit for name, variable in layout.variables.items()},
        {name: group.levels or () for name, group in layout.groups.items()},
        Terms(budget_left=policy.budget_left(spent), **policy.model_dump(include=_SHOWN)),
    )


def source_column(layout: Layout, variable: str) -> str:
    """The column behind a variable, which a site may offer under several names."""
    offered = layout.variable(variable)
    return column_key((offered and offered.column) or variable)


def _label_column(layout: Layout, group: str) -> str:
    offered = layout.group(group)
    return column_key((offered and offered.column) or group)


def _tested_not_offered(layout: Layout, study: Study, name: str) -> Iterator[Refusal]:
    variable = study.variables[name]
    unit = variable.unit if study.needs_unit(name) else ""
    yield from _numbers_not_offered(layout, name, unit)
    if variable.minus:
        own = layout.variable(name)
        yield from _numbers_not_offered(layout, variable.minus, unit or (own.unit if own else ""))
        if source_column(layout, variable.minus) == source_column(layout, name):
            yield Refusal(Reason.SAME_COLUMN, variable.minus)


def _labels_not_offered(layout: Layout, name: str, levels: Sequence[str]) -> Iterator[Refusal]:
    group = layout.group(name)
    if group is None:
        yield Refusal(Reason.GROUP, name)
    else:
        yield from (
            Refusal(Reason.LEVEL, level) for level in levels if not group.accepts_level(level)
        )


def _numbers_not_offered(layout: Layout, name: str, unit: str) -> Iterator[Refusal]:
    offered = layout.variable(name)
    if offered is None:
        yield Refusal(Reason.VARIABLE, name)
    elif not offered.accepts_unit(unit):
        yield Refusal(Reason.UNIT, name)
