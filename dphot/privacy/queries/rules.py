"""Which kinds of query each method has, and the rules that hold for all of them."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from dphot.numeric import Integers
from dphot.privacy.queries import exact, weighted
from dphot.privacy.queries.query import ForbiddenQueryError, Kind, Query
from dphot.privacy.summary import Summary
from dphot.study.definition import Study
from dphot.study.limits import MAX_PATIENTS

MAX_QUERIES = 8

# A method's first kind opens each of its studies. Every later query must carry noise.
_ALLOWED: Mapping[str, Sequence[Kind]] = {
    "paper": (exact.Totals(),),
    "contrast": (
        exact.Counts(),
        weighted.Contrast(),
        weighted.Moments(),
        weighted.Products(),
        weighted.Spread(),
    ),
}
KINDS = {kind.name: kind for kinds in _ALLOWED.values() for kind in kinds}

# A draw's radius passes 2(p + this) times its scale with probability under 2⁻¹⁰⁰.
_RADIUS_TAIL = 150


def length(study: Study, query: Query) -> int:
    return KINDS[query.kind].length(study)


def evaluate(study: Study, query: Query, summary: Summary) -> Integers:
    """One site's term of the sum, before any noise."""
    return KINDS[query.kind].term(study, query, summary)


def noise_scale(study: Study, query: Query) -> Fraction:
    """The scale of one draw of cube noise on a noisy query.

    The sampler accepts about exp(−length / (2·scale)) of its proposals, so an enormous ε gets
    more noise than it asks for, rather than stalling a site.
    """
    return max(KINDS[query.kind].sensitivity / query.epsilon, Fraction(length(study, query), 2))


def admit(study: Study, earlier: Sequence[Query], query: Query) -> None:
    """Raise unless the study allows `query` after the `earlier` ones. Every site runs this."""
    opening, *later = _ALLOWED[study.method]
    if not earlier:
        if query.kind != opening.name:
            raise ForbiddenQueryError("The query is not the first one of this method.")
        opening.admit(study, earlier, query)
        return
    if not later or len(earlier) >= MAX_QUERIES:
        raise ForbiddenQueryError("The study has had all of its queries.")
    if query.kind not in (kind.name for kind in later):
        raise ForbiddenQueryError("The method has no such query.")
    _admit_noise(study, earlier, query)
    KINDS[query.kind].admit(study, earlier, query)


def _admit_noise(study: Study, earlier: Sequence[Query], query: Query) -> None:
    if not length(study, query):
        raise ForbiddenQueryError("The query is empty.")
    if not 0 < query.epsilon <= Fraction(study.epsilon) - sum(q.epsilon for q in earlier):
        raise ForbiddenQueryError("The queries would spend more than the study's ε.")
    radius = 2 * (length(study, query) + _RADIUS_TAIL) * noise_scale(study, query)
    if MAX_PATIENTS * KINDS[query.kind].sensitivity + study.noise_draws * radius >= 2**63:
        raise ForbiddenQueryError("The query's noise could overflow the shares.")
