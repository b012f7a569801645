"""Stands in for a hospital's NAT router: connections pass outwards to one host, and none inwards.

Docker routes nothing between internal networks, and a real router would need capabilities.
"""

import asyncio
import signal
import sys
from contextlib import closing, suppress
from functools import partial


async def _carry(source: asyncio.StreamReader, sink: asyncio.StreamWriter) -> None:
    with closing(sink), suppress(OSError):
        while chunk := await source.read(2**16):
            sink.write(chunk)
            await sink.drain()


async def _pass_on(
    host: str, port: int, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> None:
    with closing(writer), suppress(OSError, asyncio.CancelledError):
        far_reader, far_writer = await asyncio.open_connection(host, port)
        await asyncio.gather(_carry(reader, far_writer), _carry(far_reader, writer))


async def _serve(host: str, port: int) -> None:
    stopping = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stopping.set)
    with closing(await asyncio.start_server(partial(_pass_on, host, port), "0.0.0.0", port)):
        await stopping.wait()


if __name__ == "__main__":
    asyncio.run(_serve(sys.argv[1], int(sys.argv[2])))
