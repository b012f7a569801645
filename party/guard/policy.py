"""What a site allows. These rules need no data and no ledger."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Annotated

from pydantic import BeforeValidator, Field, StrictBool

from dphot.protocol.messages import Proposal
from dphot.protocol.refusal import Reason, Refusal
from dphot.study.definition import Study
from dphot.study.limits import MAX_SITES, MIN_SITES
from dphot.study.schema import Exact, Schema, Whole
from party.data.config import Layout

UNLIMITED = "unlimited"

# Having no limit must be said in so many words: a key that is left out never means it.
Limit = Annotated[
    Annotated[Exact, Field(ge=0)] | None,
    BeforeValidator(lambda value: None if value == UNLIMITED else value),
]


class Policy(Schema):
    """The site file's `[policy]` table. Each default is the cautious choice."""

    budget: Limit
    max_epsilon: Limit = Decimal(1)
    min_sites: Annotated[Whole, Field(ge=MIN_SITES, le=MAX_SITES)] = 3
    min_patients: Annotated[Whole, Field(ge=0)] = 10
    min_colluders: Annotated[Whole, Field(ge=0, lt=MAX_SITES)] = 1
    exact_totals: StrictBool = False
    subsets: StrictBool = False
    approval: StrictBool = False


def objections(policy: Policy, proposal: Proposal, federation_size: int) -> Iterator[Refusal]:
    """Every rule of the policy that the proposal breaks."""
    study, sites = proposal.study, len(proposal.members)
    exact, partial = study.reveals_exact_totals, sites < federation_size
    rules = {
        Reason.EPSILON: policy.max_epsilon is not None and study.epsilon > policy.max_epsilon,
        Reason.TOO_FEW_SITES: sites < policy.min_sites,
        Reason.EXACT_TOTALS: exact and not policy.exact_totals,
        # No policy can allow this: two exact totals would subtract to one site's sums.
        Reason.PARTIAL_EXACT_TOTALS: exact and partial,
        Reason.SUBSET: partial and not exact and not policy.subsets,
        Reason.COLLUDERS: not exact and study.colluders < policy.min_colluders,
    }
    return (Refusal(reason) for reason, broken in rules.items() if broken)


def not_offered(layout: Layout, study: Study) -> Iterator[Refusal]:
    """Every column, level and unit of the study that the site does not offer."""
    group = layout.group(study.groups.column)
    if group is None:
        yield Refusal(Reason.GROUP, study.groups.column)
    else:
        unknown = (level for level in study.groups.levels if not group.accepts_level(level))
        yield from (Refusal(Reason.LEVEL, level) for level in unknown)
    for name, variable in study.variables.items():
        offered = layout.variable(name)
        if offered is None:
            yield Refusal(Reason.VARIABLE, name)
        elif not offered.accepts_unit(variable.unit):
            yield Refusal(Reason.UNIT, name)
