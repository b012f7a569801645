"""A node that opens no port: it keeps a stream open to `dphot serve`, whatever happens to it."""

import logging
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import grpc
import tenacity

from dphot.errors import InputError
from dphot.transport import presence
from party.guard.dispatcher import Caller, Dispatcher
from party.guard.log import describe_fault, log_event
from party.guard.node import Node
from party.transport import diagnosis
from party.transport.diagnosis import Obstacle
from party.transport.health import HEARTBEAT_SECONDS
from party.transport.lifetime import GRACE_SECONDS, WORKERS, Transport, running
from party.transport.route import Route
from party.transport.stream import Stream

# The longest pause is half of `dphot run`'s default patience, so a study outlasts a restart.
_BACKOFF = tenacity.wait_exponential(multiplier=0.1, max=4.5) + tenacity.wait_random(0, 0.5)
# After a stream that held this long, the pauses start again from the shortest.
_STEADY_SECONDS = 10
_DIAGNOSE_SECONDS = 30
# A wrong password that is tried every few seconds would soon lock its account.
_WRONG_LOGIN_SECONDS = 300
_STARTING = Obstacle("starting", "It is still making its first call.")
_TOLD = {
    grpc.StatusCode.ABORTED: diagnosis.REPLACED,
    grpc.StatusCode.PERMISSION_DENIED: diagnosis.NOT_LISTED,
}


class Dialler(Transport):
    """`obstacle` is None while the node is connected."""

    def __init__(self, node: Node, route: Route) -> None:
        super().__init__()
        self.obstacle: Obstacle | None = _STARTING
        self._node = node
        self._route = route
        self._dispatcher = Dispatcher(node, self.stop_for)
        self._workers = ThreadPoolExecutor(WORKERS)
        self._lock = threading.Lock()
        self._stream: Stream | None = None
        self._suspect: Obstacle | None = None
        self._last_failure, self._diagnosed = "", 0.0
        self._thread = threading.Thread(target=self._keep_calling, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def _keep_calling(self) -> None:
        until_steady = tenacity.Retrying(
            retry=tenacity.retry_if_result(lambda steady: not steady),
            wait=_BACKOFF,
            stop=tenacity.stop_when_event_set(self.stopping),
            sleep=self.stopping.wait,  # type: ignore[arg-type]
            retry_error_callback=lambda _state: None,
        )
        while not self.stopping.is_set():
            try:
                until_steady(self._call)
            except Exception as error:
                # A node that had stopped calling would be down until somebody noticed.
                fault = f"The call failed unexpectedly: {describe_fault(error)}."
                self._report(Obstacle("internal", fault))
                self.stopping.wait(GRACE_SECONDS)

    def _call(self) -> bool:
        """Hold one stream to its end. Returns whether it was steady."""
        route, started = self._route, time.monotonic()
        caller = Caller(route.aggregator.certificate.encode(), route.address)
        code, details = grpc.StatusCode.OK, ""
        with route.open_channel(self._node.identity) as channel:
            with self._lock:
                if self.stopping.is_set():
                    return False
                stream = self._stream = Stream(channel, caller, self._dispatcher, self._workers)
            try:
                stream.attend(lambda: self._report(None))
            except grpc.RpcError as error:
                code, details = error.code(), error.details() or ""
        was_connected = self.obstacle is None
        if self.stopping.is_set():
            return False
        if was_connected or code in _TOLD:
            self._suspect = None
            self._report(_TOLD.get(code, diagnosis.LOST))
        else:
            self._explain(details)
        return was_connected and time.monotonic() - started > _STEADY_SECONDS

    def _explain(self, failure: str) -> None:
        """gRPC's words are only compared: they may hold a proxy's, and those its password."""
        is_stale = time.monotonic() - self._diagnosed > _DIAGNOSE_SECONDS
        if self._suspect and failure == self._last_failure:
            # Only now that another call has failed: the server may have been just starting.
            self._report(self._suspect)
            if not is_stale:
                return
        site = self._node.membership.by_name[self._node.name]
        found = diagnosis.diagnose(self._route, site)
        if found in (self._suspect, diagnosis.WRONG_LOGIN):
            self._report(found)
        self._suspect, self._last_failure, self._diagnosed = found, failure, time.monotonic()
        if found == diagnosis.WRONG_LOGIN:
            self.stopping.wait(_WRONG_LOGIN_SECONDS)

    def _report(self, obstacle: Obstacle | None) -> None:
        if obstacle == self.obstacle:
            return
        self.obstacle = obstacle
        if obstacle is None:
            log_event("connected", aggregator=self._route.address)
        else:
            log_event("disconnected", logging.WARNING, kind=obstacle.kind, problem=obstacle.text)

    def close(self) -> None:
        with self._lock:
            self.stopping.set()
        self._workers.shutdown(cancel_futures=True)
        if self._stream:
            self._stream.finish()
            if self.obstacle is None:
                self._thread.join(GRACE_SECONDS)
            self._stream.cancel()
            self._thread.join(1)


def serve(node: Node, route: Route, note: Path) -> None:
    """Serve until SIGTERM or Ctrl-C, and keep `note` up to date for `dphot-party health`."""
    written: tuple[Obstacle | None, float] | None = None

    def write_note() -> None:
        nonlocal written
        state = obstacle, _beat = dialler.obstacle, time.monotonic() // HEARTBEAT_SECONDS
        # On a full disk the node goes on, so that it can say so to the aggregator.
        with suppress(InputError):
            if state != written:
                presence.write(note, time=time.time(), problem=obstacle and obstacle.text)
                written = state

    with presence.claimed(note, "dphot-party serve"):
        dialler = Dialler(node, route)
        with running(node, dialler, calls=str(route)):
            write_note()
            dialler.start()
            dialler.wait(write_note)
