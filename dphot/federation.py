"""The one thing that a method can ask of the sites: a sum over all of them."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from dphot import queries
from dphot.noise.cube import sample_cube
from dphot.noise.source import Source
from dphot.queries import Query
from dphot.study import Study
from dphot.summary import Integers, Summary


class Federation(Protocol):
    """The sites of one study."""

    @property
    def sites(self) -> tuple[str, ...]: ...

    def ask(self, *batch: Query) -> list[Integers]:
        """Each query summed over all sites, in one round. One with an ε comes with its noise."""


TOTALS = Query("totals")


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
        queries.admit(study, earlier, query)
    elif earlier or query != TOTALS:
        raise queries.ForbiddenQueryError("This study has one round, of totals.")


def noise_sites(study: Study, sites: Sequence[str]) -> list[str]:
    """The sites that each add a whole draw: one more than may collude, the first by name."""
    return [] if study.reveals_exact_totals else sorted(sites)[: study.noise_draws]


def site_vector(
    study: Study, sites: Sequence[str], site: str, query: Query, summary: Summary, source: Source
) -> Integers:
    """What one site shares for a query that `admit_at_site` has let through."""
    vector = queries.evaluate(study, query, summary)
    return _add_noise(study, query, vector, source) if site in noise_sites(study, sites) else vector


def add_aggregator_noise(study: Study, query: Query, total: Integers, source: Source) -> Integers:
    """Add the query's noise to a reconstructed total, unless the sites have done so."""
    return _add_noise(study, query, total, source) if study.reveals_exact_totals else total


def _add_noise(study: Study, query: Query, vector: Integers, source: Source) -> Integers:
    if not query.epsilon:
        return vector
    noisy: Integers = vector + sample_cube(len(vector), queries.noise_scale(study, query), source)
    return noisy


class MemoryFederation:
    """Sites whose summaries are all in this process, for the Python API and simulations."""

    def __init__(self, study: Study, summaries: Mapping[str, Summary], source: Source) -> None:
        self._study = study
        self._source = source
        self._summaries = dict(summaries)
        self.sites = tuple(sorted(summaries))
        self.asked: list[Query] = []
        if shares_whole_summary(study):
            first, *rest = summaries.values()
            self._summaries = {"all": sum(rest, first)}
        # Sites without patients stand in for the others that would add noise.
        while len(self._summaries) < study.noise_draws:
            self._summaries[max(self._summaries) + "+"] = Summary.empty(study.d)

    def ask(self, *batch: Query) -> list[Integers]:
        return [self.total(query) for query in batch]

    def total(self, query: Query) -> Integers:
        study, source, sites = self._study, self._source, list(self._summaries)
        queries.admit(study, self.asked, query)
        self.asked.append(query)
        first, *rest = (
            site_vector(study, sites, site, query, summary, source)
            for site, summary in self._summaries.items()
        )
        return add_aggregator_noise(study, query, sum(rest, first), source)
