"""Which kinds of query each method has, and the rules that hold for all of them."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from dphot.numeric import Integers
from dphot.privacy.queries import comparisons, describe, exact, single, stratified, weighted
from dphot.privacy.queries.query import ForbiddenQueryError, Kind, Query
from dphot.privacy.site_summary import SiteSummary
from dphot.study.definition import Study
from dphot.study.limits import MAX_PATIENTS

MAX_QUERIES = 8

_Kinds = Sequence[Kind[Any]]
# Each list is in the order: sizes, terms, variances, products, spread. It may stop early. The first
# kind opens each study, and no later query is of that kind.
_EXACT_COUNTS: Mapping[str, _Kinds] = {
    "paper": (exact.Totals(),),
    "contrast": (
        exact.Counts(),
        weighted.Contrast(),
        weighted.Moments(),
        weighted.Products(),
        weighted.Spread(),
    ),
}
_ONE_SAMPLE: Mapping[str, _Kinds] = {
    "contrast": (
        single.Size(),
        single.Deviations(),
        single.DeviationVariances(),
        single.DeviationProducts(),
        single.DeviationSpread(),
    ),
    "ranks": (
        single.Size(),
        single.Signs(),
        single.SignVariances(),
        single.SignProducts(),
        single.SignSpread(),
    ),
}
_MANY_GROUPS: Mapping[str, _Kinds] = {
    "contrast": (
        comparisons.EachSizes(),
        comparisons.EachMeanDifferences(),
        comparisons.EachMeanVariances(),
    ),
    "ranks": (comparisons.EachSizes(), comparisons.EachRanks(), comparisons.EachRankVariances()),
}
_PRIVATE_COUNTS: Mapping[str, _Kinds] = {
    "contrast": (
        stratified.Sizes(),
        stratified.MeanDifferences(),
        stratified.MeanVariances(),
        stratified.MeanProducts(),
        stratified.MeanSpread(),
    ),
    "ranks": (
        stratified.Sizes(),
        stratified.Ranks(),
        stratified.RankVariances(),
        stratified.RankProducts(),
        stratified.RankSpread(),
    ),
    "describe": (describe.Describe(),),
}
KINDS = {
    kind.name: kind
    for table in (_EXACT_COUNTS, _ONE_SAMPLE, _MANY_GROUPS, _PRIVATE_COUNTS)
    for kinds in table.values()
    for kind in kinds
}

# A draw's radius passes 2(p + this) times its scale with probability under 2⁻¹⁰⁰.
_RADIUS_TAIL = 150


def allowed(study: Study) -> _Kinds:
    if study.exact_counts:
        return _EXACT_COUNTS[study.method]
    if study.one_sample:
        return _ONE_SAMPLE[study.method]
    return (_MANY_GROUPS if study.many_groups else _PRIVATE_COUNTS)[study.method]


def length(study: Study, query: Query) -> int:
    return KINDS[query.kind].length(study)


def evaluate(study: Study, query: Query, summary: SiteSummary) -> Integers:
    """One site's term of the sum, before any noise."""
    return KINDS[query.kind].term(study, query, summary)


def noise_scales(study: Study, query: Query) -> list[tuple[int, Fraction]]:
    """Each block of a noisy query: its length, and the scale of one draw of cube noise on it.

    The sampler accepts about exp(−length / (2·scale)) of its proposals, so an enormous ε gets
    more noise than it asks for, rather than stalling a site.
    """
    return [
        (block.length, max(block.unit / query.epsilon, Fraction(block.length, 2)))
        for block in KINDS[query.kind].blocks(study)
    ]


def admit(study: Study, earlier: Sequence[Query], query: Query) -> None:
    """Raise unless the study allows `query` after the `earlier` ones. Every site runs this."""
    opening, *later = allowed(study)
    if not earlier:
        if query.kind != opening.name:
            raise ForbiddenQueryError("The query is not the first one of this method.")
    elif not later or len(earlier) >= MAX_QUERIES:
        raise ForbiddenQueryError("The study has had all of its queries.")
    elif query.kind not in (kind.name for kind in later):
        raise ForbiddenQueryError("The method has no such query.")
    if earlier or not study.exact_counts:
        _admit_noise(study, earlier, query)
    KINDS[query.kind].admit(study, earlier, query)


def _admit_noise(study: Study, earlier: Sequence[Query], query: Query) -> None:
    if not length(study, query):
        raise ForbiddenQueryError("The query is empty.")
    if not 0 < query.epsilon <= Fraction(study.epsilon) - sum(q.epsilon for q in earlier):
        raise ForbiddenQueryError("The queries would spend more than the study's ε.")
    radius = max(2 * (size + _RADIUS_TAIL) * scale for size, scale in noise_scales(study, query))
    if MAX_PATIENTS * KINDS[query.kind].sensitivity + study.noise_draws * radius >= 2**63:
        raise ForbiddenQueryError("The query's noise could overflow the shares.")
