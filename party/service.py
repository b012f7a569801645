"""The gRPC face of a node. Each request is authenticated, parsed, audited and logged here."""

import logging
import time
from collections.abc import Callable
from typing import Any, TypeVar

import grpc
from google.protobuf.message import DecodeError, Message

from dphot.database import DamagedError, StorageError
from dphot.sharing import shares, wire
from dphot.sharing.messages import SESSION_ID_BYTES, VERSION, Proposal
from dphot.sharing.refusal import Reason, Refusal
from dphot.text import plain_decimal
from dphot.v1 import party_pb2 as pb
from party.log import describe_fault, log_event
from party.node import Node

T = TypeVar("T")
Facts = dict[str, Any]
"""What is logged of a request: parts of the request itself, once validated."""

_CODES = {
    Reason.NOT_AGGREGATOR: grpc.StatusCode.UNAUTHENTICATED,
    Reason.MALFORMED: grpc.StatusCode.INVALID_ARGUMENT,
    Reason.NO_SESSION: grpc.StatusCode.NOT_FOUND,
    Reason.BUSY: grpc.StatusCode.RESOURCE_EXHAUSTED,
    Reason.STORAGE: grpc.StatusCode.RESOURCE_EXHAUSTED,
    Reason.LEDGER: grpc.StatusCode.DATA_LOSS,
    Reason.INTERNAL: grpc.StatusCode.INTERNAL,
}


class Service:
    """`on_damage` is told when the ledger can no longer be trusted, and must stop the node."""

    def __init__(self, node: Node, on_damage: Callable[[DamagedError], None]) -> None:
        self._node = node
        self._on_damage = on_damage

    def handler(self) -> grpc.GenericRpcHandler:
        """Takes raw bytes, so that a message which does not parse is audited too."""
        methods = {
            "Status": self._guarded("status", pb.StatusRequest, self._status),
            "Open": self._guarded("open", pb.OpenRequest, self._open),
            "Share": self._guarded("share", pb.ShareRequest, self._share),
            "Combine": self._guarded("combine", pb.CombineRequest, self._combine),
        }
        return grpc.method_handlers_generic_handler("dphot.v1.Party", methods)

    def _guarded(
        self, event: str, kind: type[Message], answer: Callable[[Any, Facts], Message]
    ) -> "grpc.RpcMethodHandler[bytes, bytes]":
        def respond(raw: bytes, context: grpc.ServicerContext, facts: Facts) -> bytes:
            self._authenticate(context)
            try:
                request: Any = kind.FromString(raw)
            except DecodeError:
                raise Refusal(Reason.MALFORMED) from None
            if request.version != VERSION:
                raise Refusal(Reason.VERSION)
            return answer(request, facts).SerializeToString()

        def handle(raw: bytes, context: grpc.ServicerContext) -> bytes:
            started = time.monotonic()
            facts: Facts = {}
            reply = self._attempt(lambda: respond(raw, context, facts), facts)
            facts["outcome"] = _outcome(reply)
            # An answer that cannot be audited does not leave.
            audited = self._attempt(lambda: self._node.ledger.record(event, **facts), facts)
            if isinstance(audited, Refusal):
                reply, facts["outcome"] = audited, _outcome(audited)
            level = logging.WARNING if isinstance(reply, Refusal) else logging.INFO
            took = round(1000 * (time.monotonic() - started), 1)
            log_event(event, level, peer=context.peer(), **facts, ms=took)
            if isinstance(reply, Refusal):
                code = _CODES.get(reply.reason, grpc.StatusCode.FAILED_PRECONDITION)
                context.abort(code, str(reply))
            return reply

        return grpc.unary_unary_rpc_method_handler(handle)

    def _attempt(self, action: Callable[[], T], facts: Facts) -> T | Refusal:
        """The action's value or a refusal. gRPC would send any other exception's text."""
        try:
            return action()
        except Refusal as refusal:
            # Without its traceback, it does not keep the request alive.
            return Refusal(refusal.reason, refusal.subject)
        except StorageError:
            return Refusal(Reason.STORAGE)
        except DamagedError as error:
            self._on_damage(error)
            return Refusal(Reason.LEDGER)
        except BaseException as error:
            facts["fault"] = describe_fault(error)
            return Refusal(Reason.INTERNAL)

    def _authenticate(self, context: grpc.ServicerContext) -> None:
        """TLS also lets in the site's own certificate, but that is only for health checks."""
        shown: list[object] = list(context.auth_context().get("x509_pem_cert", ()))
        if shown != [self._node.membership.aggregator.certificate.encode()]:
            raise Refusal(Reason.NOT_AGGREGATOR)

    def _proposal(
        self, request: pb.StatusRequest | pb.OpenRequest, facts: Facts
    ) -> Proposal | None:
        if request.federation != self._node.membership.fingerprint:
            raise Refusal(Reason.FEDERATION)
        if not request.HasField("proposal"):
            return None
        proposal = wire.read_proposal(request.proposal, self._node.membership)
        study = proposal.study
        facts.update(study=study.name, epsilon=plain_decimal(study.epsilon), digest=study.digest)
        return proposal

    def _in_session(self, request: pb.ShareRequest | pb.CombineRequest, facts: Facts) -> None:
        facts.update(session=request.session[:SESSION_ID_BYTES].hex(), round=request.round)
        facts["study"] = self._node.sessions.get(request.session).proposal.study.name

    def _status(self, request: pb.StatusRequest, facts: Facts) -> pb.StatusResponse:
        problems = list(self._node.problems(self._proposal(request, facts)))
        facts["problems"] = sorted({problem.reason.name for problem in problems})
        left = self._node.budget_left()
        return pb.StatusResponse(
            version=VERSION,
            budget_left="" if left is None else plain_decimal(left),
            problems=map(str, problems),
        )

    def _open(self, request: pb.OpenRequest, facts: Facts) -> pb.OpenResponse:
        facts["session"] = request.session[:SESSION_ID_BYTES].hex()
        proposal = self._proposal(request, facts)
        if proposal is None:
            raise Refusal(Reason.MALFORMED)
        key = self._node.open(request.session, proposal)
        facts["ready"] = key is not None
        return pb.OpenResponse(version=VERSION, key=wire.write_key(key) if key else None)

    def _share(self, request: pb.ShareRequest, facts: Facts) -> pb.ShareResponse:
        self._in_session(request, facts)
        batch, keys = wire.read_queries(request.queries), wire.read_keys(request.keys)
        facts["queries"] = [[query.kind, str(query.epsilon)] for query in batch]
        sealed = self._node.share(request.session, request.round, batch, keys)
        return pb.ShareResponse(version=VERSION, shares=map(wire.write_share, sealed))

    def _combine(self, request: pb.CombineRequest, facts: Facts) -> pb.CombineResponse:
        self._in_session(request, facts)
        sealed = wire.read_shares(request.shares)
        partial_sum = self._node.combine(request.session, request.round, sealed)
        return pb.CombineResponse(version=VERSION, partial_sum=shares.to_bytes(partial_sum))


def _outcome(reply: object) -> str:
    return f"refused {reply}" if isinstance(reply, Refusal) else "answered"
