"""Where noise gets its random bits.

Every sampler takes its randomness as an argument, so simulations run the very code that real
studies do.
"""

import math
import random

import numpy as np

from dphot.errors import InputError
from dphot.numeric import Floats

Randomness = random.Random

_BLOCK_BITS = 2048


class SystemRandomness(random.SystemRandom):
    """The operating system's bits, fetched in blocks. Each bit is handed out once.

    The exact samplers take a few bits at a time, and a system call for each would dominate them.
    """

    _pool = 0
    _left = 0

    def getrandbits(self, k: int) -> int:
        if k > self._left:
            self._left = max(k, _BLOCK_BITS)
            self._pool = super().getrandbits(self._left)
        bits = self._pool & ((1 << k) - 1)
        self._pool >>= k
        self._left -= k
        return bits


def system_randomness() -> Randomness:
    """The only kind that gives privacy. It must not be shared between threads or processes."""
    return SystemRandomness()


def seeded_randomness(rng: int | np.random.Generator) -> Randomness:
    """Repeatable randomness for simulations. Whoever knows the seed can remove the noise."""
    try:
        return random.Random(np.random.default_rng(rng).bytes(32))
    except (TypeError, ValueError):
        raise InputError("rng must be a whole number from 0 up, or a numpy Generator.") from None


def is_private(randomness: Randomness) -> bool:
    return isinstance(randomness, random.SystemRandom)


def sample_uniform(count: int, randomness: Randomness) -> Floats:
    """Floats that are uniform on the open interval (0, 1)."""
    bits = np.frombuffer(randomness.randbytes(8 * count), "<u8") >> np.uint64(12)
    uniform: Floats = (bits + 0.5) * 2.0**-52
    return uniform


def sample_normal(count: int, randomness: Randomness) -> Floats:
    """Standard normal floats, by Box and Muller's transform."""
    radius, turn = sample_uniform(2 * count, randomness).reshape(2, count)
    normal: Floats = np.sqrt(-2 * np.log(radius)) * np.cos(2 * math.pi * turn)
    return normal
