"""Asking this machine's node whether it serves. This is asked often, so it loads little."""

import time
from pathlib import Path

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from dphot.errors import UnreachableError
from dphot.protocol.identity import Identity
from dphot.protocol.members import split_address
from dphot.transport import presence
from dphot.transport.tls import channel_to

HEARTBEAT_SECONDS = 10
_HUNG_SECONDS = 60
_ANSWER_SECONDS = 5


def check_listening(identity: Identity, listen: str) -> None:
    """Raise UnreachableError unless the node answers on its port."""
    host, port = split_address(listen)
    address = {"0.0.0.0": f"127.0.0.1:{port}", "::": f"[::1]:{port}"}.get(host, listen)
    with channel_to(identity, identity.certificate, address) as channel:
        try:
            stub = health_pb2_grpc.HealthStub(channel)
            status = stub.Check(health_pb2.HealthCheckRequest(), timeout=_ANSWER_SECONDS).status
        except grpc.RpcError:
            status = None
    if status != health_pb2.HealthCheckResponse.SERVING:
        raise UnreachableError(f"This site's node is not serving on {address}.")


def check_dialling(note: Path) -> None:
    """Raise UnreachableError unless the node runs and is connected."""
    facts = presence.read(note)
    if facts is None:
        raise UnreachableError("This site's node is not running. Start `dphot-party serve`.")
    if time.time() - facts["time"] > _HUNG_SECONDS:
        raise UnreachableError(
            "This site's node has given no sign of life for a minute. It is hung, or its disk is "
            "full."
        )
    if facts["problem"]:
        raise UnreachableError(f"This site's node runs, but is not connected. {facts['problem']}")
