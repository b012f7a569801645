"""Additive shares in the integers modulo 2⁶⁴.

A peer's share travels as a seed, so a site sends the same few bytes whatever the vector's length.
"""

import secrets
from collections.abc import Iterable, Sequence

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher
from cryptography.hazmat.primitives.ciphers.algorithms import ChaCha20

from dphot.numeric import Integers

SEED_BYTES = 32
# Two's complement addition is addition modulo 2⁶⁴, so signed words need no conversion.
_WORD = np.dtype("<i8")
WORD_BYTES = _WORD.itemsize


def to_bytes(vector: Integers) -> bytes:
    return vector.astype(_WORD, copy=False).tobytes()


def from_bytes(data: bytes) -> Integers:
    return np.frombuffer(data, _WORD).astype(np.int64, copy=False)


def expand(seed: bytes, length: int) -> Integers:
    """The share that a seed stands for. A seed is used once, so the nonce can be fixed."""
    stream = Cipher(ChaCha20(seed, bytes(16)), None).encryptor()
    return from_bytes(stream.update(bytes(WORD_BYTES * length)))


def split(vector: Integers, peers: Sequence[str]) -> tuple[Integers, dict[str, bytes]]:
    """The remainder that the site keeps, and a fresh seed for each peer."""
    seeds = {peer: secrets.token_bytes(SEED_BYTES) for peer in peers}
    masks = (expand(seed, len(vector)) for seed in seeds.values())
    remainder: Integers = vector - add(masks, len(vector))
    return remainder, seeds


def add(vectors: Iterable[Integers], length: int) -> Integers:
    total = np.zeros(length, np.int64)
    for vector in vectors:
        total += vector
    return total
