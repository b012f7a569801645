"""Running a study on a federation of parties, once."""

import dataclasses
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from aggregator.run.federation import RemoteFederation
from aggregator.run.rounds import Progress, SecureSum, unlisted_warning
from aggregator.run.store import Store, check_same_sites
from aggregator.transport.calling import Links
from dphot.errors import InputError
from dphot.methods.table import run_study
from dphot.privacy.noise.randomness import system_randomness
from dphot.protocol.identity import Identity
from dphot.protocol.members import Membership
from dphot.protocol.messages import Proposal
from dphot.results.reading import AnyResult
from dphot.study.definition import Study
from dphot.study.limits import READ_TIMEOUT
from dphot.text import plain_decimal


def stored_result(
    store: Store, study: Study, sites: tuple[str, ...], progress: Progress
) -> AnyResult | None:
    """The result of this very study on these sites, if it has one."""
    record = store.find(study)
    if record is None:
        return None
    check_same_sites(record, sites)
    if record.failure:
        raise InputError(record.failure)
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
    absent: Sequence[str] = (),
    warn: Progress | None = None,
    local: bool = False,
) -> AnyResult:
    """The study's one result, which is stored before it is returned."""
    study = proposal.study
    if result := stored_result(store, study, proposal.sites, progress):
        return result

    def begin() -> None:
        if warn and (warning := unlisted_warning(study, secure_sum.unlisted)):
            warn(warning)
        store.begin(proposal, absent)

    with closing(Links(identity, proposal.members, timeout, folder)) as links:
        secure_sum = SecureSum(
            links, membership.fingerprint, proposal, begin, progress, read_timeout
        )
        result = _run_or_fail(study, RemoteFederation(proposal, secure_sum, store), store)
    (record,) = store.records(study.name)
    result = dataclasses.replace(result, federated=True, local=local, absent=record.absent)
    result = store.keep_result(result)
    if not study.describes:
        progress(f"Tested the release against {study.bootstrap:,} bootstrap draws.")
    return result


def _run_or_fail(study: Study, federation: RemoteFederation, store: Store) -> AnyResult:
    """Totals that a method cannot use stay so: each site keeps the summary that was paid for."""
    try:
        return run_study(study, federation, system_randomness())
    except InputError as error:
        if not federation.answered:
            raise
        failure = (
            f"{error}\nThe study has failed, and cannot be resumed. Each of its "
            f"{len(federation.sites)} sites was charged ε = {plain_decimal(study.epsilon)}, which "
            "stays spent. A corrected study needs a new name, and budget of its own."
        )
    store.fail(study, failure)
    raise InputError(failure)
