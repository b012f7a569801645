"""One secure sum over running parties, beside MPyC and the first release."""

import socket
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from statistics import median
from subprocess import PIPE

import numpy as np

from aggregator.run.analyst_folder import propose
from aggregator.run.rounds import SecureSum
from aggregator.transport.calling import Links
from benchmarks.speed import first_release
from benchmarks.speed.federation import TIMEOUT, RunningFederation, running_federation
from benchmarks.speed.findings import Findings, faster, ratio_at_most, require, seconds
from benchmarks.speed.patients import Patients, new_study
from benchmarks.speed.processes import Process, peer_program, started
from benchmarks.speed.proxy import LOOPBACK
from dphot.numeric import Integers
from dphot.privacy.queries.query import Query
from dphot.privacy.summary import Summary

_VARIABLES = 100
# A node sums only what it has read, so each has a file of the fewest rows that it will accept.
_ROWS = 10


def measure(folder: Path, quick: bool) -> Findings:
    sites, runs = (3, 1) if quick else (10, 11)
    with running_federation(folder, sites, _ROWS, _VARIABLES) as federation:
        vectors = [_vector(Patients(rows)) for rows in np.split(federation.pooled.values, sites)]
        total = _vector(federation.pooled)
        with (
            _mpyc_parties(folder, vectors) as parties,
            first_release.FirstRelease.unpack(folder).steps("sum", federation) as earlier_sum,
        ):
            turns = [
                (*_ours(federation, total), _mpyc(parties, total), earlier_sum())
                for _ in range(1 + runs)
            ]
    whole, rounds, mpyc, before = map(median, zip(*turns[1:], strict=True))
    step = f"Secure sum of {len(total):,} integers over {sites} running parties"
    return Findings(
        [
            faster(f"{step}, with TLS handshakes, Open and reading", whole, {"mpyc": mpyc}, 8),
            faster("… its Share and Combine alone", rounds, {"mpyc": mpyc}, 5),
            ratio_at_most(
                "… the whole sum", whole / before, f"{first_release.NAME}: {seconds(before)}", 1
            ),
        ]
    )


def _vector(patients: Patients) -> Integers:
    return Summary.of(*patients.groups, new_study(_VARIABLES).variables.values()).to_vector()


def _ours(federation: RunningFederation, truth: Integers) -> tuple[float, float]:
    """The seconds from before the first connection, and from the end of Open, to the total."""
    membership = federation.membership
    proposal = propose(new_study(_VARIABLES), membership)
    marks = [time.perf_counter()]
    with closing(Links(federation.identity, proposal.members, TIMEOUT)) as links:
        secure_sum = SecureSum(
            links,
            membership.fingerprint,
            proposal,
            on_open=lambda: marks.append(time.perf_counter()),
            progress=lambda _step: None,
        )
        total = secure_sum.total(0, [Query("totals")], len(truth))
        end = time.perf_counter()
    require(np.array_equal(total, truth), "dphot's secure sum")
    start, opened = marks
    return end - start, end - opened


@contextmanager
def _mpyc_parties(folder: Path, vectors: Sequence[Integers]) -> Iterator[list[Process]]:
    # A sum needs no shared randomness, so MPyC is spared setting it up.
    options = ["--no-log", "--no-prss", *(f"-P{LOOPBACK}:{p}" for p in _free_ports(len(vectors)))]
    with ExitStack() as stack:
        parties = []
        for index, vector in enumerate(vectors):
            file = folder / f"vector-{index}.npy"
            np.save(file, vector)
            command = [*peer_program("mpyc_party"), str(file), f"-I{index}", *options]
            parties.append(stack.enter_context(started(command, stdin=PIPE, stdout=PIPE)))
        yield parties


def _free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.create_server((LOOPBACK, 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]


def _mpyc(parties: Sequence[Process], truth: Integers) -> float:
    def answer(party: Process) -> str:
        assert party.stdout
        return party.stdout.readline()

    start = time.perf_counter()
    for party in parties:
        print(file=party.stdin, flush=True)
    first = answer(parties[0])
    took = time.perf_counter() - start
    require(first and all(map(answer, parties[1:])), "an MPyC party has ended")
    require(list(map(int, answer(parties[0]).split())) == truth.tolist(), "MPyC's secure sum")
    return took
