"""One site's open stream at `dphot serve`: calls go down it, and replies come back."""

import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import suppress
from queue import SimpleQueue

import grpc

from dphot.v1 import relay_pb2 as pb


class Line:
    """A reply can settle only a call of its own line, so no site can answer for another."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.ending: grpc.StatusCode | None = None
        self._lock = threading.Lock()
        self._count = 0
        self._waiting: dict[int, tuple[pb.Call, Future[pb.Reply | None]]] = {}
        self._unsent: SimpleQueue[int | None] = SimpleQueue()

    def ask(self, method: str, request: bytes, context: grpc.ServicerContext) -> pb.Reply | None:
        """The site's reply. None if the line closes first, or the local caller gives up."""
        reply: Future[pb.Reply | None] = Future()
        with self._lock:
            if self.ending:
                return None
            number = self._count = self._count + 1
            self._waiting[number] = pb.Call(number=number, method=method, request=request), reply
        if not context.add_callback(lambda: self._settle(number, None)):
            self._settle(number, None)
        self._unsent.put(number)
        return reply.result()

    def _settle(self, number: int, reply: pb.Reply | None) -> None:
        with self._lock:
            waiting = self._waiting.pop(number, None)
        if waiting:
            waiting[1].set_result(reply)

    def calls(self) -> Iterator[pb.Call]:
        """The greeting, and then each call that is still wanted, until the line closes."""
        yield pb.Call()
        for number in iter(self._unsent.get, None):
            if waiting := self._waiting.get(number):
                yield waiting[0]

    def take_replies(self, replies: Iterator[pb.Reply]) -> None:
        with suppress(grpc.RpcError):
            for reply in replies:
                self._settle(reply.number, reply)
        self.close()

    def close(self, ending: grpc.StatusCode = grpc.StatusCode.UNAVAILABLE) -> None:
        """`ending` is what the site is told."""
        with self._lock:
            self.ending = self.ending or ending
            numbers = list(self._waiting)
        self._unsent.put(None)
        for number in numbers:
            self._settle(number, None)
