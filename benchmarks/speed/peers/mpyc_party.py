"""One MPyC party. Takes a .npy file of its vector, and then MPyC's own options.

For each line on stdin it joins one secure sum and prints a line. Party 0 alone learns the total,
as the aggregator does, and prints it on a second line.
"""

import asyncio
import functools
import sys
from pathlib import Path

import numpy as np
from mpyc.runtime import mpc

# The smallest prime above 2⁶⁴. A secure integer type would work in a field of 96 bits.
_MODULUS = 2**64 + 13


def _listen_on_loopback() -> None:
    """MPyC listens on every interface, and has no option to say otherwise."""
    loop = asyncio.get_running_loop()
    create_server = functools.partial(loop.create_server, host="127.0.0.1")
    setattr(loop, "create_server", create_server)  # noqa: B010


async def main(vector_file: Path) -> None:
    vector, field = np.load(vector_file), mpc.SecFld(_MODULUS, signed=True)
    _listen_on_loopback()
    await mpc.start()
    while await asyncio.to_thread(sys.stdin.readline):
        first, *rest = mpc.input(field.array(vector))
        total = await mpc.output(sum(rest, first), receivers=0)
        print("done", flush=True)
        if mpc.pid == 0:
            print(*map(int, total), flush=True)


if __name__ == "__main__":
    mpc.run(main(Path(sys.argv[1])))
