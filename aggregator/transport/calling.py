"""Calls to all sites at once, each with a deadline and with retries for passing faults."""

import random
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import grpc

from dphot.errors import DphotError, RefusedError, UnreachableError
from dphot.protocol.identity import Identity
from dphot.protocol.members import Site
from dphot.protocol.messages import VERSION
from dphot.protocol.refusal import Reason, Refusal
from dphot.transport.tls import open_channel
from dphot.v1.party_pb2_grpc import PartyStub

T = TypeVar("T")

_FIRST_PAUSE = 0.05
_LONGEST_PAUSE = 1.0
_PASSING_CODES = {
    grpc.StatusCode.ABORTED,
    grpc.StatusCode.CANCELLED,
    grpc.StatusCode.INTERNAL,
    grpc.StatusCode.RESOURCE_EXHAUSTED,
    grpc.StatusCode.UNAVAILABLE,
    grpc.StatusCode.UNKNOWN,
}


class NoAnswer(Exception):
    """A site gave no usable answer. The message continues a sentence after the site's name."""


Failure = Refusal | NoAnswer


class Link:
    """The connection to one site."""

    def __init__(self, identity: Identity, site: Site, timeout: float) -> None:
        self.site = site
        self.timeout = timeout
        self._channel = open_channel(identity, site)
        self._stub = PartyStub(self._channel)
        self._closed = threading.Event()

    def close(self) -> None:
        self._closed.set()
        self._channel.close()

    def call(self, method: str, request: Any) -> Any:
        """The response, or a Failure raised within `timeout`. Every call is safe to repeat."""
        deadline, pause = time.monotonic() + self.timeout, _FIRST_PAUSE
        while True:
            try:
                response = getattr(self._stub, method)(request, timeout=deadline - time.monotonic())
            except grpc.RpcError as error:
                failure, passing = self._classify(error)
            else:
                if response.version != VERSION:
                    raise Refusal(Reason.VERSION)
                return response
            if (
                not passing
                or time.monotonic() + 2 * pause > deadline
                or self._closed.wait(random.uniform(pause / 2, pause))
            ):
                raise failure
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _classify(self, error: grpc.RpcError) -> tuple[Failure, bool]:
        """The failure, and whether it may pass. A site's own words are never shown."""
        code = error.code()
        if refusal := Refusal.from_text(error.details() or ""):
            return refusal, refusal.reason is Reason.BUSY
        if code is grpc.StatusCode.UNIMPLEMENTED:
            return Refusal(Reason.VERSION), False
        if code is grpc.StatusCode.DEADLINE_EXCEEDED:
            what = f"did not answer within {self.timeout:g} s"
        else:
            what = "is unreachable"
        return NoAnswer(f"{what} at {self.site.address}."), code in _PASSING_CODES


class Links:
    """`folder` is the analyst's, where `dphot serve` is found for the sites that dial out."""

    def __init__(
        self, identity: Identity, sites: Sequence[Site], timeout: float, folder: Path | None = None
    ) -> None:
        self._folder = folder
        self._links = [Link(identity, site, timeout) for site in sites]
        self._threads = ThreadPoolExecutor(len(sites))

    def close(self) -> None:
        """Also ends the calls in progress, so that Ctrl-C is prompt."""
        for link in self._links:
            link.close()
        self._threads.shutdown(cancel_futures=True)

    def each(self, task: Callable[[Link], T]) -> tuple[dict[str, T], dict[str, Failure]]:
        """Run a task for every site concurrently. Returns the answers and the failures by name."""
        futures = {link.site.name: self._threads.submit(task, link) for link in self._links}
        answers, failures = {}, {}
        for name, future in futures.items():
            try:
                answers[name] = future.result()
            except (Refusal, NoAnswer) as failure:
                failures[name] = failure
        return answers, failures


def explain(failure: Failure) -> str:
    return failure.explain() if isinstance(failure, Refusal) else str(failure)


def is_unreachable(failure: Failure) -> bool:
    return isinstance(failure, NoAnswer) or failure.reason is Reason.NO_SESSION


def error_for(failures: Mapping[str, Failure]) -> DphotError:
    """One error that names every site that failed."""
    lines = [f"{name} {explain(failure)}" for name, failure in failures.items()]
    if not any(map(is_unreachable, failures.values())):
        return RefusedError("\n".join(lines))
    lines.append(
        "`dphot status` says more. Run the study again to resume it; none is charged twice."
    )
    return UnreachableError("\n".join(lines))
