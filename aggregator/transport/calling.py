"""Calls to all sites at once, each with a deadline and with retries for passing faults."""

import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import grpc
import tenacity

from aggregator.transport.relay_client import ABSENT, SITE_HEADER, RelayClient
from dphot.errors import DphotError, RefusedError, UnreachableError
from dphot.protocol.identity import Identity
from dphot.protocol.members import Site
from dphot.protocol.messages import VERSION
from dphot.protocol.refusal import Reason, Refusal
from dphot.transport import keepalive
from dphot.transport.tls import COMMON_OPTIONS, open_channel
from dphot.v1.party_pb2_grpc import PartyStub

T = TypeVar("T")

NO_RELAY = "dials out, but `dphot serve` is not running in this folder. Start it."
RELAY_FAILED = "is unreachable through `dphot serve`."
_BACKOFF = tenacity.wait_random_exponential(multiplier=0.05, min=0.025, max=1)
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


class UselessAnswer(NoAnswer):
    """The site is there, and asking it again would end the same way."""


class PassingUnreachableError(UnreachableError):
    """A site is away, and may come back."""


class BusyError(RefusedError):
    """Every site that failed has too many sessions for now."""


Failure = Refusal | NoAnswer


class _PassingError(Exception):
    """A failure that may be gone at the next attempt."""

    def __init__(self, failure: Failure) -> None:
        self.failure = failure


class Link:
    """The way to one site: a connection of its own, or `dphot serve` if the site dials out."""

    def __init__(
        self, identity: Identity, site: Site, timeout: float, relay: RelayClient | None = None
    ) -> None:
        self.identity = identity
        self.site = site
        self.timeout = timeout
        self.relay = relay or RelayClient(identity, None)
        self._closed = threading.Event()
        self._channel: grpc.Channel | None = None
        self._stub: PartyStub | None = None
        self._headers: tuple[tuple[str, bytes], ...] = ()
        if site.address is None:
            self._headers = ((SITE_HEADER, site.certificate.encode()),)
        else:
            options = [*COMMON_OPTIONS, *keepalive.for_calls(timeout)]
            self._channel = open_channel(identity, site, options)
            self._stub = PartyStub(self._channel)

    def close(self) -> None:
        self._closed.set()
        if self._channel:
            self._channel.close()

    def call(self, method: str, request: Any) -> Any:
        """The response, or a Failure raised within `timeout`. Every call is safe to repeat."""
        deadline = time.monotonic() + self.timeout
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(_PassingError),
            wait=_BACKOFF,
            # The last attempt keeps a moment to say why it failed.
            stop=tenacity.stop_before_delay(0.9 * self.timeout),
            sleep=self._pause,
            reraise=True,
        )
        try:
            return retrying(self._attempt, method, request, deadline)
        except _PassingError as error:
            raise error.failure from None

    def _pause(self, seconds: float) -> None:
        if self._closed.wait(seconds):
            raise NoAnswer("was not waited for.")

    def _attempt(self, method: str, request: Any, deadline: float) -> Any:
        stub = self._stub or self.relay.stub()
        if stub is None:
            raise _PassingError(NoAnswer(NO_RELAY))
        try:
            response = getattr(stub, method)(
                request, timeout=deadline - time.monotonic(), metadata=self._headers
            )
        except grpc.RpcError as error:
            failure, passing = self._classify(error)
            raise _PassingError(failure) if passing else failure from None
        if response.version != VERSION:
            raise Refusal(Reason.VERSION)
        return response

    def _classify(self, error: grpc.RpcError) -> tuple[Failure, bool]:
        """The failure, and whether it may pass. A site's own words are never shown."""
        code, address = error.code(), self.site.address
        if refusal := Refusal.from_text(error.details() or ""):
            return refusal, refusal.reason is Reason.BUSY
        if code is grpc.StatusCode.UNIMPLEMENTED:
            return Refusal(Reason.VERSION), False
        where = f"at {address}" if address else "through `dphot serve`"
        if code is grpc.StatusCode.DEADLINE_EXCEEDED:
            return NoAnswer(f"did not answer within {self.timeout:g} s {where}."), False
        if address is None and error.details() == ABSENT:
            return NoAnswer("is not connected to `dphot serve`."), True
        if address is None:
            self.relay.look_again()
            return NoAnswer(RELAY_FAILED), code in _PASSING_CODES
        return NoAnswer(f"is unreachable {where}."), code in _PASSING_CODES


class Links:
    """`folder` is the analyst's, where `dphot serve` is found for the sites that dial out."""

    def __init__(
        self, identity: Identity, sites: Sequence[Site], timeout: float, folder: Path | None = None
    ) -> None:
        self._relay = RelayClient(identity, folder)
        self._links = [Link(identity, site, timeout, self._relay) for site in sites]
        self._threads = ThreadPoolExecutor(len(sites))

    def close(self) -> None:
        """Also ends the calls in progress, so that Ctrl-C is prompt."""
        for link in self._links:
            link.close()
        self._relay.close()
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
        busy = all(isinstance(f, Refusal) and f.reason is Reason.BUSY for f in failures.values())
        return (BusyError if busy else RefusedError)("\n".join(lines))
    lines.append(
        "`dphot status` says more. Run the study again to resume it; none is charged twice."
    )
    lasting = any(isinstance(failure, UselessAnswer) for failure in failures.values())
    return (UnreachableError if lasting else PassingUnreachableError)("\n".join(lines))
