"""One stream to `dphot serve`, whose calls go to the dispatcher as a listening node's do."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue

import grpc

from dphot.protocol.refusal import Reason, Refusal
from dphot.v1 import relay_pb2 as pb
from dphot.v1.relay_pb2_grpc import RelayStub
from party.guard.dispatcher import Caller, Dispatcher
from party.transport.lifetime import MOST_CALLS


class Stream:
    """`caller` is the member that TLS lets this channel reach, and no other."""

    def __init__(
        self,
        channel: grpc.Channel,
        caller: Caller,
        dispatcher: Dispatcher,
        workers: ThreadPoolExecutor,
    ) -> None:
        self._caller = caller
        self._dispatcher = dispatcher
        self._workers = workers
        self._replies: SimpleQueue[pb.Reply | None] = SimpleQueue()
        # A call keeps its place until its reply has left, so a peer that never reads fills no
        # memory here.
        self._places = threading.Semaphore(MOST_CALLS)
        self._ended = threading.Event()
        self._calls = RelayStub(channel).Attend(self._outgoing())

    def _outgoing(self) -> Iterator[pb.Reply]:
        for reply in iter(self._replies.get, None):
            yield reply
            self._places.release()

    def attend(self, on_greeting: Callable[[], None]) -> None:
        """Answer calls until the stream ends. Raises grpc.RpcError unless it ends in order."""
        try:
            for call in self._calls:
                if call.number == 0:
                    on_greeting()
                    continue
                while not self._places.acquire(timeout=1):
                    if not self._calls.is_active():
                        return
                try:
                    self._workers.submit(self._answer, call)
                except RuntimeError:  # the node is stopping
                    self._places.release()
        finally:
            self._ended.set()
            self.finish()

    def _answer(self, call: pb.Call) -> None:
        if self._ended.is_set():
            return
        outcome: bytes | Refusal = Refusal(Reason.VERSION)
        if call.method in self._dispatcher.methods:
            outcome = self._dispatcher.handle(call.method, call.request, self._caller)
        if isinstance(outcome, Refusal):
            self._replies.put(pb.Reply(number=call.number, refusal=str(outcome)))
        else:
            self._replies.put(pb.Reply(number=call.number, response=outcome))

    def finish(self) -> None:
        """Send the replies that are ready, and then say that no more will come."""
        self._replies.put(None)

    def cancel(self) -> None:
        self._calls.cancel()
