"""Starting and stopping a node's gRPC server."""

import signal
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from typing import Any

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc

from dphot.errors import InputError
from dphot.protocol.refusal import Reason, Refusal
from dphot.storage.database import DamagedError
from dphot.transport import tls
from party.guard.dispatcher import Caller, Dispatcher
from party.guard.log import log_event
from party.guard.node import Node

_WORKERS = 8
_MOST_CALLS = 64
_GRACE_SECONDS = 5
_OPTIONS = [
    *tls.COMMON_OPTIONS,
    # Otherwise a second node would silently share the port.
    ("grpc.so_reuseport", 0),
    ("grpc.server_handshake_timeout_ms", 10_000),
    ("grpc.max_concurrent_streams", _MOST_CALLS),
]


_CODES = {
    Reason.NOT_AGGREGATOR: grpc.StatusCode.UNAUTHENTICATED,
    Reason.MALFORMED: grpc.StatusCode.INVALID_ARGUMENT,
    Reason.NO_SESSION: grpc.StatusCode.NOT_FOUND,
    Reason.BUSY: grpc.StatusCode.RESOURCE_EXHAUSTED,
    Reason.STORAGE: grpc.StatusCode.RESOURCE_EXHAUSTED,
    Reason.LEDGER: grpc.StatusCode.DATA_LOSS,
    Reason.INTERNAL: grpc.StatusCode.INTERNAL,
}


def _handler(dispatcher: Dispatcher) -> grpc.GenericRpcHandler:
    def handle(method: str, raw: bytes, context: grpc.ServicerContext) -> bytes:
        shown: list[Any] = list(context.auth_context().get("x509_pem_cert", ()))
        caller = Caller(shown[0] if len(shown) == 1 else None, context.peer())
        reply = dispatcher.handle(method, raw, caller)
        if isinstance(reply, Refusal):
            context.abort(_CODES.get(reply.reason, grpc.StatusCode.FAILED_PRECONDITION), str(reply))
        return reply

    methods: dict[str, grpc.RpcMethodHandler[bytes, bytes]] = {
        method: grpc.unary_unary_rpc_method_handler(partial(handle, method))
        for method in dispatcher.methods
    }
    return grpc.method_handlers_generic_handler("dphot.v1.Party", methods)


class Server:
    """Listens from the moment it is made."""

    def __init__(self, node: Node, listen: str) -> None:
        self.stopping = threading.Event()
        self.damage: DamagedError | None = None
        self._workers = ThreadPoolExecutor(_WORKERS)
        self._server = grpc.server(
            self._workers,
            [_handler(Dispatcher(node, self._stop_for))],
            options=_OPTIONS,
            maximum_concurrent_rpcs=_MOST_CALLS,
        )
        self._health = health.HealthServicer()
        self._health.set("dphot.v1.Party", health_pb2.HealthCheckResponse.SERVING)
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._server)
        credentials = tls.server_credentials(node.identity, node.membership.aggregator)
        try:
            self.port = self._server.add_secure_port(listen, credentials)
        except RuntimeError:
            raise InputError(
                f"The node cannot listen on {listen}: the port is in use, or the "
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


def serve(
    node: Node, listen: str, on_ready: Callable[[Server], None] = lambda _server: None
) -> None:
    """Serve until SIGTERM or Ctrl-C. Raises DamagedError if the ledger is lost meanwhile."""
    policy = node.policy.model_dump(mode="json")
    offers = {"variables": list(node.layout.variables), "groups": list(node.layout.groups)}
    with closing(Server(node, listen)) as server:
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda _number, _frame: server.stopping.set())
        node.ledger.record("start", policy=policy, **offers)
        host = listen.rpartition(":")[0]
        log_event("start", site=node.name, listen=f"{host}:{server.port}")
        on_ready(server)
        # A signal that lands on another thread wakes no wait on this one.
        while not server.stopping.wait(0.5):
            pass
    log_event("stop")
    if server.damage:
        raise server.damage
