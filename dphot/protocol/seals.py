"""The two ways in which a seed passes between two sites. Both hide it, and prove its sender.

Either rests on one-off keys that `Sealer` has verified, and binds the seed to its `Route`. The
aggregator can open or forge neither, so it gains nothing by misreporting which one a site knows.
"""

import json
import secrets
from dataclasses import dataclass
from typing import NamedTuple

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes, hpke
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from dphot.protocol.identity import Identity
from dphot.protocol.members import Member

_SUITE = hpke.Suite(hpke.KEM.X25519, hpke.KDF.HKDF_SHA256, hpke.AEAD.CHACHA20_POLY1305)
_KEY_BYTES, _NONCE_BYTES = 32, 12


def statement(purpose: str, *fields: str | int) -> bytes:
    """What is signed or bound. No two purposes or lists of fields give the same bytes."""
    return json.dumps(["dphot.v1", purpose, *fields]).encode()


class Route(NamedTuple):
    round_digest: str
    sender: str
    recipient: str


class PairSeal:
    """One key that both sites agree on for the session, so that a round needs no more exchange.

    Both directions use it, and only the route tells them apart. That matters: a site that took
    its own seed back as its peer's would cancel its mask.
    """

    def __init__(self, shared_secret: bytes, terms: bytes) -> None:
        key = HKDF(hashes.SHA256(), _KEY_BYTES, None, terms).derive(shared_secret)
        self._cipher = ChaCha20Poly1305(key)

    def seal(self, route: Route, seed: bytes) -> tuple[bytes, bytes]:
        """The sealed seed, and no signature."""
        nonce = secrets.token_bytes(_NONCE_BYTES)
        return nonce + self._cipher.encrypt(nonce, seed, statement("seed", *route)), b""

    def unseal(self, route: Route, sealed: bytes, signature: bytes) -> bytes:
        if signature:
            raise InvalidSignature
        nonce, text = sealed[:_NONCE_BYTES], sealed[_NONCE_BYTES:]
        return self._cipher.decrypt(nonce, text, statement("seed", *route))


@dataclass(frozen=True, repr=False)
class SignedSeal:
    """HPKE and a signature for each seed, which is all that a node of the first release knows."""

    identity: Identity
    secret: X25519PrivateKey
    peer: Member
    peer_key: X25519PublicKey

    def seal(self, route: Route, seed: bytes) -> tuple[bytes, bytes]:
        sealed = _SUITE.encrypt(seed, self.peer_key, statement("seed", *route))
        return sealed, self.identity.sign(statement("share", *route, sealed.hex()))

    def unseal(self, route: Route, sealed: bytes, signature: bytes) -> bytes:
        self.peer.verify(signature, statement("share", *route, sealed.hex()))
        return _SUITE.decrypt(sealed, self.secret, statement("seed", *route))


Seal = PairSeal | SignedSeal
