"""Running a study on a federation of parties, once."""

import dataclasses
from contextlib import closing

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

    def total(self, query: Query) -> Integers:
        study, number = self._study, len(self._asked)
        queries.admit(study, self._asked, query)
        self._asked.append(query)
        if query == TOTALS:
            return self._sum(number, query)
        stored = self._store.release(study, number, query)
        if stored is not None:
            return stored
        if shares_whole_summary(study):
            self._summary = self._summary or Summary.from_vector(self._sum(0, TOTALS), study.d)
            total = queries.evaluate(study, query, self._summary)
        else:
            total = self._sum(number, query)
        release = add_aggregator_noise(study, query, total, system_source())
        return self._store.keep_release(study, number, query, release)

    def _sum(self, number: int, query: Query) -> Integers:
        return self._secure_sum.total(number, query, queries.length(self._study, query))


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
