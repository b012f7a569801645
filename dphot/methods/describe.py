"""The `describe` method: counts, means and SDs for each group, in one round."""

from fractions import Fraction

from dphot.methods.asking import noisy_blocks
from dphot.methods.federation import Federation
from dphot.privacy.queries.describe import STEPS, Describe
from dphot.privacy.queries.query import Query
from dphot.results.description import GroupDescription, VariableDescription
from dphot.results.outcome import Interval
from dphot.stats.description import Described, describe_group
from dphot.study.columns import Variable
from dphot.study.definition import Study


def release(study: Study, federation: Federation) -> dict[str, GroupDescription]:
    """Each level's description, in the variables' own units."""
    query = Query(Describe.name, Fraction(study.epsilon))
    blocks = noisy_blocks(study, query, federation.ask(query)[0], STEPS)
    groups = {}
    for level, block in zip(study.levels, blocks, strict=True):
        n, described = describe_group(block, study.alpha, study.bootstrap)
        variables = map(_in_units, described, study.variables.values())
        named = dict(zip(study.variables, variables, strict=True))
        groups[level] = GroupDescription(Interval(*n), named)
    return groups


def _in_units(found: Described, variable: Variable) -> VariableDescription:
    def value(scaled: float) -> float:
        # This form gives the bounds themselves at ±1.
        return variable.min * (1 - scaled) / 2 + variable.max * (1 + scaled) / 2

    mean, low, high = map(value, found.mean)
    return VariableDescription(
        Interval(*found.present),
        Interval(mean, min(low, mean), max(high, mean)),
        Interval(*(variable.half_range * scaled for scaled in found.sd)),
    )
