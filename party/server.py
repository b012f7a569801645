"""Starting and stopping a node's gRPC server."""

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc

from dphot.database import DamagedError
from dphot.errors import InputError
from dphot.sharing import transport
from dphot.sharing.identity import Identity
from dphot.study import Study
from dphot.summary import Summary
from party.data import read
from party.ledger import Ledger
from party.log import log_event
from party.node import Node
from party.reader import Reader
from party.service import Service
from party.setup import check_listed
from party.site import key_path, ledger_path, read_site

_WORKERS = 8
_MOST_CALLS = 64
_GRACE_SECONDS = 5
_OPTIONS = [
    *transport.COMMON_OPTIONS,
    # Otherwise a second node would silently share the port.
    ("grpc.so_reuseport", 0),
    ("grpc.server_handshake_timeout_ms", 10_000),
    ("grpc.max_concurrent_streams", _MOST_CALLS),
]


@contextmanager
def load_node(
    site_file: Path, summarise: Callable[[Study], Summary] | None = None
) -> Iterator[Node]:
    """The node of a site that has joined. `summarise` replaces reading the site's data."""
    site, base = read_site(site_file), site_file.parent
    identity = Identity.load(key_path(site_file))
    if identity.certificate.not_valid_after_utc < datetime.now(UTC):
        raise InputError("The site's certificate has expired. Run `dphot-party init --new-key`.")

    def from_source(study: Study) -> Summary:
        return read.summarise(study, site, base).summary

    with closing(Ledger.open(ledger_path(site_file), site.name)) as ledger:
        membership = ledger.membership
        if membership is None:
            raise InputError("This site has joined no federation. Run `dphot-party join` first.")
        check_listed(membership, site.name, identity)
        read.preload(site)
        yield Node(
            site,
            identity,
            membership,
            ledger,
            Reader(summarise or from_source, site.policy.min_patients),
            lambda: read.probe(site, base),
        )


class Server:
    """Listens from the moment it is made."""

    def __init__(self, node: Node) -> None:
        self.stopping = threading.Event()
        self.damage: DamagedError | None = None
        self._workers = ThreadPoolExecutor(_WORKERS)
        self._server = grpc.server(
            self._workers,
            [Service(node, self._stop_for).handler()],
            options=_OPTIONS,
            maximum_concurrent_rpcs=_MOST_CALLS,
        )
        self._health = health.HealthServicer()
        self._health.set("dphot.v1.Party", health_pb2.HealthCheckResponse.SERVING)
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._server)
        credentials = transport.server_credentials(node.identity, node.membership.aggregator)
        try:
            self.port = self._server.add_secure_port(node.site.listen, credentials)
        except RuntimeError:
            raise InputError(
                f"The node cannot listen on {node.site.listen}: the port is in use, or the "
                "address is not this machine's. Change `listen` in the site file."
            ) from None
        self._server.start()

    def _stop_for(self, damage: DamagedError) -> None:
        self.damage = damage
        self.stopping.set()

    def close(self) -> None:
        """Finish the calls in progress, and take no more."""
        self._health.enter_graceful_shutdown()
        self._server.stop(_GRACE_SECONDS).wait()
        self._workers.shutdown()


def serve(node: Node, on_ready: Callable[[Server], None] = lambda _server: None) -> None:
    """Serve until SIGTERM or Ctrl-C. Raises DamagedError if the ledger is lost meanwhile."""
    policy = node.site.policy.model_dump(mode="json")
    offers = {"variables": list(node.site.variables), "groups": list(node.site.groups)}
    with closing(Server(node)) as server:
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda _number, _frame: server.stopping.set())
        node.ledger.record("start", policy=policy, **offers)
        host = node.site.listen.rpartition(":")[0]
        log_event("start", site=node.site.name, listen=f"{host}:{server.port}")
        on_ready(server)
        # A signal that lands on another thread wakes no wait on this one.
        while not server.stopping.wait(0.5):
            pass
    log_event("stop")
    if server.damage:
        raise server.damage
