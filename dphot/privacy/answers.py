"""What a site answers to a query, and who adds the noise."""

from collections.abc import Sequence

from dphot.numeric import Integers
from dphot.privacy.noise.cube import sample_cube
from dphot.privacy.noise.randomness import Randomness
from dphot.privacy.queries import rules
from dphot.privacy.queries.query import TOTALS, ForbiddenQueryError, Query
from dphot.privacy.site_summary import SiteSummary
from dphot.study.definition import Study


def shares_whole_summary(study: Study) -> bool:
    """Whether the sites give one round of plain totals, from which the aggregator does the rest.

    That is so wherever the aggregator may see exact totals and has no need of each site's own
    weights. Weights of its choosing, which each site rounds on its own, would let it search out
    one site's sums over many cheap studies.
    """
    return study.reveals_exact_totals and study.design == "pooled"


def admit_at_site(study: Study, earlier: Sequence[Query], query: Query) -> None:
    """Raise unless a site may answer `query` after the `earlier` ones."""
    if not shares_whole_summary(study):
        rules.admit(study, earlier, query)
    elif earlier or query != TOTALS:
        raise ForbiddenQueryError("This study has one round, of totals.")


def noise_sites(study: Study, sites: Sequence[str]) -> list[str]:
    """The sites that each add a whole draw: one more than may collude, the first by name."""
    return [] if study.reveals_exact_totals else sorted(sites)[: study.noise_draws]


def site_vector(
    study: Study,
    sites: Sequence[str],
    site: str,
    query: Query,
    summary: SiteSummary,
    randomness: Randomness,
) -> Integers:
    """What one site shares for a query that `admit_at_site` has let through."""
    vector = rules.evaluate(study, query, summary)
    return (
        _add_noise(study, query, vector, randomness)
        if site in noise_sites(study, sites)
        else vector
    )


def add_aggregator_noise(
    study: Study, query: Query, total: Integers, randomness: Randomness
) -> Integers:
    """Add the query's noise to a reconstructed total, unless the sites have done so."""
    return _add_noise(study, query, total, randomness) if study.reveals_exact_totals else total


def _add_noise(study: Study, query: Query, vector: Integers, randomness: Randomness) -> Integers:
    if not query.epsilon:
        return vector
    blocks = rules.noise_scales(study, query)
    noise = [z for length, scale in blocks for z in sample_cube(length, scale, randomness)]
    noisy: Integers = vector + noise
    return noisy
