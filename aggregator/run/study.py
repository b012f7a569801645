"""Running a study on a federation of parties, once."""

import dataclasses
from contextlib import closing
from pathlib import Path

from aggregator.run.federation import RemoteFederation
from aggregator.run.rounds import Progress, SecureSum
from aggregator.run.store import Store, check_same_sites
from aggregator.transport.calling import Links
from dphot.methods.table import run_study
from dphot.privacy.noise.randomness import system_randomness
from dphot.protocol.identity import Identity
from dphot.protocol.members import Membership
from dphot.protocol.messages import Proposal
from dphot.results.result import Result
from dphot.study.definition import Study
from dphot.study.limits import READ_TIMEOUT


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


def run_remote(
    proposal: Proposal,
    identity: Identity,
    membership: Membership,
    store: Store,
    *,
    timeout: float,
    read_timeout: float = READ_TIMEOUT,
    progress: Progress,
    folder: Path | None = None,
    local: bool = False,
) -> Result:
    """The study's one result, which is stored before it is returned."""
    study = proposal.study
    if result := stored_result(store, study, proposal.sites, progress):
        return result
    with closing(Links(identity, proposal.members, timeout, folder)) as links:
        secure_sum = SecureSum(
            links,
            membership.fingerprint,
            proposal,
            lambda: store.begin(proposal),
            progress,
            read_timeout,
        )
        result = run_study(
            study, RemoteFederation(proposal, secure_sum, store), system_randomness()
        )
    result = store.keep_result(dataclasses.replace(result, federated=True, local=local))
    progress(f"Tested the release against {study.bootstrap:,} bootstrap draws.")
    return result
