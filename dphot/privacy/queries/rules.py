"""Which kinds of query each method has, and the rules that hold for all of them."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from dphot.numeric import Integers
from dphot.privacy.queries import exact, stratified, weighted
from dphot.privacy.queries.query import ForbiddenQueryError, Kind, Query
from dphot.privacy.site_summary import SiteSummary
from dphot.study.definition import Study
from dphot.study.limits import MAX_PATIENTS

MAX_QUERIES = 8

# By method, and by whether counts are exact. The first kind opens each study, and no later query
# is of that kind.
_ALLOWED: Mapping[tuple[str, bool], Sequence[Kind[Any]]] = {
    ("paper", True): (exact.Totals(),),
    ("contrast", True): (
        exact.Counts(),
        weighted.Contrast(),
        weighted.Moments(),
        weighted.Products(),
        weighted.Spread(),
    ),
    ("contrast", False): (
        stratified.Sizes(),
        stratified.MeanDifferences(),
        stratified.MeanVariances(),
        stratified.MeanProducts(),
        stratified.MeanSpread(),
    ),
    ("ranks", False): (
        stratified.Sizes(),
        stratified.Ranks(),
        stratified.RankVariances(),
        stratified.RankProducts(),
        stratified.RankSpread(),
    ),
}
KINDS = {kind.name: kind for kinds in _ALLOWED.values() for kind in kinds}

# A draw's radius passes 2(p + this) times its scale with probability under 2⁻¹⁰⁰.
_RADIUS_TAIL = 150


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
    opening, *later = _ALLOWED[study.method, study.exact_counts]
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
