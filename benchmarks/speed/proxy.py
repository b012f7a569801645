"""A TCP proxy on loopback that delays and counts what passes through it."""

import asyncio
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial

LOOPBACK = "127.0.0.1"
_CHUNK_BYTES = 2**18


@dataclass
class Proxy:
    """`ports` stand in for the targets' in order. The counts are of all connections together."""

    round_trip: float
    ports: list[int] = field(default_factory=list)
    carried_bytes: int = 0

    async def _carry(self, source: asyncio.StreamReader, sink: asyncio.StreamWriter) -> None:
        """Each chunk is late by half a round trip, and holds up none behind it."""
        loop = asyncio.get_running_loop()
        in_flight: asyncio.Queue[tuple[float, bytes]] = asyncio.Queue()

        async def deliver() -> None:
            while True:
                due, chunk = await in_flight.get()
                await asyncio.sleep(due - loop.time())
                if not chunk or sink.is_closing():
                    return sink.close()
                sink.write(chunk)

        delivery = asyncio.create_task(deliver())
        with suppress(ConnectionError):
            while chunk := await source.read(_CHUNK_BYTES):
                self.carried_bytes += len(chunk)
                in_flight.put_nowait((loop.time() + self.round_trip / 2, chunk))
        in_flight.put_nowait((0, b""))
        await delivery

    async def relay(
        self, target: int, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        with suppress(asyncio.CancelledError):
            # The kernel has completed TCP's handshake at once, so its round trip is added here.
            await asyncio.sleep(self.round_trip)
            far_reader, far_writer = await asyncio.open_connection(LOOPBACK, target)
            await asyncio.gather(self._carry(reader, far_writer), self._carry(far_reader, writer))


@contextmanager
def proxy_for(targets: Sequence[int], round_trip: float) -> Iterator[Proxy]:
    """A proxy for these ports of loopback, in a thread of its own."""
    proxy, stop = Proxy(round_trip), asyncio.Event()
    with asyncio.Runner() as runner:
        servers = [
            runner.run(asyncio.start_server(partial(proxy.relay, target), LOOPBACK, 0))
            for target in targets
        ]
        proxy.ports = [server.sockets[0].getsockname()[1] for server in servers]
        loop = runner.get_loop()
        thread = threading.Thread(target=loop.run_until_complete, args=(stop.wait(),))
        thread.start()
        try:
            yield proxy
        finally:
            loop.call_soon_threadsafe(stop.set)
            thread.join()
            for server in servers:
                server.close()
