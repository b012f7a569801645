"""Running a study on a federation of parties, once."""

import dataclasses
from collections.abc import Sequence
from contextlib import closing

import numpy as np

from aggregator.links import Links
from aggregator.rounds import Progress, SecureSum
from aggregator.store import Store, check_same_sites
from dphot import queries
from dphot.federation import TOTALS, add_aggregator_noise, shares_whole_summary
from dphot.limits import READ_TIMEOUT
from dphot.methods import run_study
from dphot.noise.source import system_source
from dphot.queries import Query
from dphot.result import Result
from dphot.sharing.identity import Identity
from dphot.sharing.members import Membership
from dphot.sharing.messages import Proposal
from dphot.study import Study
from dphot.summary import Integers, Summary


class RemoteFederation:
    """The `Federation` of real studies. A stored release is replayed, never asked for again."""

    def __init__(self, proposal: Proposal, secure_sum: SecureSum, store: Store) -> None:
        self.sites = proposal.sites
        self._study = proposal.study
        self._secure_sum = secure_sum
        self._store = store
        self._asked: list[Query] = []
        self._summary: Summary | None = None

    def ask(self, *batch: Query) -> list[Integers]:
        study, store, first = self._study, self._store, len(self._asked)
        for query in batch:
            queries.admit(study, self._asked, query)
            self._asked.append(query)
        if batch == (TOTALS,):
            return self._sums(first, batch)
        numbered = list(enumerate(batch, first))
        stored = [store.release(study, number, query) for number, query in numbered]
        if all(vector is not None for vector in stored):
            return [vector for vector in stored if vector is not None]
        if shares_whole_summary(study):
            self._summary = self._summary or Summary.from_vector(
                self._sums(0, [TOTALS])[0], study.d
            )
            totals = [queries.evaluate(study, query, self._summary) for query in batch]
        else:
            totals = self._sums(first, batch)
        source = system_source()
        return [
            store.keep_release(
                study, number, query, add_aggregator_noise(study, query, total, source)
            )
            for (number, query), total in zip(numbered, totals, strict=True)
        ]

    def _sums(self, first: int, batch: Sequence[Query]) -> list[Integers]:
        ends = np.cumsum([queries.length(self._study, query) for query in batch])
        return np.split(self._secure_sum.total(first, batch, int(ends[-1])), ends[:-1])


def stored_result(
    store: Store, study: Study, sites: tuple[str, ...], progress: Progress
) -> Result | None:
    """The result of this very study on these sites, if it has one."""
    record = store.find(study)
    if record is None:
        return None
    check_same_sites(record, sites)
    if record.result:
        progress(f"This study was released on {record.time}; showing that result, at no cost.")
    return record.result


def conduct(
    proposal: Proposal,
    identity: Identity,
    membership: Membership,
    store: Store,
    *,
    timeout: float,
    read_timeout: float = READ_TIMEOUT,
    progress: Progress,
) -> Result:
    """The study's one result, which is stored before it is returned."""
    study = proposal.study
    if result := stored_result(store, study, proposal.sites, progress):
        return result
    with closing(Links(identity, proposal.members, timeout)) as links:
        secure_sum = SecureSum(
            links,
            membership.fingerprint,
            proposal,
            lambda: store.begin(proposal),
            progress,
            read_timeout,
        )
        result = run_study(study, RemoteFederation(proposal, secure_sum, store), system_source())
    result = store.keep_result(dataclasses.replace(result, federated=True))
    progress(f"Tested the release against {study.bootstrap:,} bootstrap draws.")
    return result
