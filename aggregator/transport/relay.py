"""`dphot serve`: it takes the streams of sites that dial out, and passes local calls down them.

It reads no message and stores nothing, so killing it loses nothing.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from urllib.parse import unquote

import grpc

from aggregator.transport.line import Line
from aggregator.transport.relay_client import ABSENT, SITE_HEADER, note_path
from dphot.errors import InputError
from dphot.protocol.identity import Identity
from dphot.protocol.members import Membership, Site
from dphot.protocol.refusal import Reason, Refusal
from dphot.study.limits import MAX_NAME, MAX_SITES
from dphot.transport import keepalive, presence, tls
from dphot.v1 import party_pb2
from dphot.v1 import relay_pb2 as pb

# Room for every site to reconnect before its dead connection is found, and for strangers whose
# handshakes have yet to time out. With the local ones, it stays under the usual 1,024 files.
MOST_CONNECTIONS = 5 * MAX_SITES
_MOST_STREAMS = 3 * MAX_SITES
# Four commands at once, on the largest federation. A call past this is refused, and repeated.
_MOST_LOCAL_CALLS = 4 * MAX_SITES
_IDLE_MS = 10_000
_GRACE_SECONDS = 5
_PARTY = party_pb2.DESCRIPTOR.services_by_name["Party"]


class Relay:
    """Listens from the moment it is made. `log` takes a line about each site's coming and going."""

    def __init__(
        self,
        identity: Identity,
        membership: Membership,
        listen: str,
        folder: Path,
        log: Callable[[str], None],
    ) -> None:
        self._log = log
        self._lock = threading.Lock()
        self._lines: dict[bytes, Line] = {}
        self._pinned: dict[bytes, Site] = {}
        self.pin(membership)
        with ExitStack() as stack:
            stack.enter_context(presence.claimed(note_path(folder), "dphot serve"))
            self.port = self._listen_to_sites(identity, listen, stack)
            stack.callback(self._hang_up)
            local_port = self._listen_to_commands(identity, stack)
            presence.write(note_path(folder), address=f"127.0.0.1:{local_port}")
            self._stack = stack.pop_all()

    def close(self) -> None:
        """Let the calls in progress finish, and then hang up on the sites."""
        self._stack.close()

    def pin(self, membership: Membership) -> None:
        """From now on let in this federation's sites, and hang up on any other."""
        with self._lock:
            self._pinned = {site.certificate.encode(): site for site in membership.sites}
            for certificate, line in self._lines.items():
                if not self._dialling_site(certificate):
                    line.close(grpc.StatusCode.PERMISSION_DENIED)

    def _dialling_site(self, certificate: bytes) -> Site | None:
        site = self._pinned.get(certificate)
        return site if site and site.address is None else None

    def _hang_up(self) -> None:
        with self._lock:
            for line in self._lines.values():
                line.close()

    def _listen_to_sites(self, identity: Identity, listen: str, stack: ExitStack) -> int:
        attend = grpc.stream_stream_rpc_method_handler(
            self._attend, pb.Reply.FromString, pb.Call.SerializeToString
        )
        options = [
            *tls.RELAYED_OPTIONS,
            *keepalive.for_servers(),
            ("grpc.max_allowed_incoming_connections", MOST_CONNECTIONS),
            ("grpc.max_concurrent_streams", 1),
            ("grpc.max_connection_idle_ms", _IDLE_MS),
        ]
        handler = grpc.method_handlers_generic_handler("dphot.v1.Relay", {"Attend": attend})
        credentials = tls.changing_credentials(identity, lambda: self._pinned.values())
        return _start(handler, _MOST_STREAMS, options, listen, credentials, stack)

    def _listen_to_commands(self, identity: Identity, stack: ExitStack) -> int:
        methods: dict[str, grpc.RpcMethodHandler[bytes, bytes]] = {
            method: grpc.unary_unary_rpc_method_handler(partial(self._forward, method))
            for method in _PARTY.methods_by_name
        }
        handler = grpc.method_handlers_generic_handler(_PARTY.full_name, methods)
        credentials = tls.server_credentials(identity)
        options = [*tls.COMMON_OPTIONS, ("grpc.max_allowed_incoming_connections", MAX_SITES)]
        return _start(handler, _MOST_LOCAL_CALLS, options, "127.0.0.1:0", credentials, stack)

    def _attend(
        self, replies: Iterator[pb.Reply], context: grpc.ServicerContext
    ) -> Iterator[pb.Call]:
        certificate = tls.proven_certificate(context) or b""
        with self._lock:
            site = self._dialling_site(certificate)
            if site is None:
                context.abort(grpc.StatusCode.PERMISSION_DENIED, "")
            # The newer stream wins: the older may have been dropped in silence.
            if older := self._lines.get(certificate):
                older.close(grpc.StatusCode.ABORTED)
            line = self._lines[certificate] = Line(site.name)
        self._log(f"{site.name} has connected from {unquote(context.peer())}.")
        threading.Thread(target=self._hold, args=(certificate, line, replies), daemon=True).start()
        yield from line.calls()
        context.set_code(line.ending or grpc.StatusCode.UNAVAILABLE)

    def _hold(self, certificate: bytes, line: Line, replies: Iterator[pb.Reply]) -> None:
        line.take_replies(replies)
        with self._lock:
            if self._lines.get(certificate) is not line:
                return
            del self._lines[certificate]
        self._log(f"{line.name} has disconnected.")

    def _forward(self, method: str, request: bytes, context: grpc.ServicerContext) -> bytes:
        certificate = dict(context.invocation_metadata()).get(SITE_HEADER)
        line = self._lines.get(certificate) if isinstance(certificate, bytes) else None
        reply = line.ask(method, request, context) if line else None
        if reply is None:
            context.abort(grpc.StatusCode.UNAVAILABLE, ABSENT)
        if not reply.HasField("response"):
            # A reason that this release does not know comes from a later one.
            refusal = Refusal.from_text(reply.refusal[: 2 * MAX_NAME]) or Refusal(Reason.VERSION)
            context.abort(grpc.StatusCode.FAILED_PRECONDITION, str(refusal))
        return reply.response


def _start(
    handler: grpc.GenericRpcHandler,
    most_calls: int,
    options: tls.Options,
    listen: str,
    credentials: grpc.ServerCredentials,
    stack: ExitStack,
) -> int:
    """Start a server that stops when the stack unwinds. Returns its port."""
    workers = stack.enter_context(ThreadPoolExecutor(most_calls))
    server = grpc.server(
        workers,
        [handler],
        options=[*tls.SERVER_OPTIONS, *options],
        maximum_concurrent_rpcs=most_calls,
    )
    try:
        port = server.add_secure_port(listen, credentials)
    except RuntimeError:
        raise InputError(
            f"Cannot listen on {listen}: the port is in use or needs more rights, or the address "
            "is not this machine's. Give another with --listen, such as 0.0.0.0:7444."
        ) from None
    server.start()
    stack.callback(lambda: server.stop(_GRACE_SECONDS).wait())
    return port
