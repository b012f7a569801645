"""A node that listens: its gRPC server."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc

from dphot.errors import InputError
from dphot.protocol.refusal import Reason, Refusal
from dphot.transport import keepalive, tls
from party.guard.dispatcher import Caller, Dispatcher
from party.guard.node import Node
from party.transport.lifetime import GRACE_SECONDS, MOST_CALLS, WORKERS, Transport, running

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
        caller = Caller(tls.proven_certificate(context), context.peer())
        reply = dispatcher.handle(method, raw, caller)
        if isinstance(reply, Refusal):
            context.abort(_CODES.get(reply.reason, grpc.StatusCode.FAILED_PRECONDITION), str(reply))
        return reply

    methods: dict[str, grpc.RpcMethodHandler[bytes, bytes]] = {
        method: grpc.unary_unary_rpc_method_handler(partial(handle, method))
        for method in dispatcher.methods
    }
    return grpc.method_handlers_generic_handler("dphot.v1.Party", methods)


class Server(Transport):
    """Listens from the moment it is made."""

    def __init__(self, node: Node, listen: str) -> None:
        super().__init__()
        self._workers = ThreadPoolExecutor(WORKERS)
        self._server = grpc.server(
            self._workers,
            [_handler(Dispatcher(node, self.stop_for))],
            options=[
                *tls.COMMON_OPTIONS,
                *tls.SERVER_OPTIONS,
                *keepalive.for_servers(),
                ("grpc.max_concurrent_streams", MOST_CALLS),
            ],
            maximum_concurrent_rpcs=MOST_CALLS,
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

    def close(self) -> None:
        self._health.enter_graceful_shutdown()
        self._server.stop(GRACE_SECONDS).wait()
        self._workers.shutdown()


def serve(
    node: Node, listen: str, on_ready: Callable[[Server], None] = lambda _server: None
) -> None:
    """Serve until SIGTERM or Ctrl-C. Raises DamagedError if the ledger is lost meanwhile."""
    server = Server(node, listen)
    with running(node, server, listen=f"{listen.rpartition(':')[0]}:{server.port}"):
        on_ready(server)
        server.wait()
