"""One site's cryptography for one session: signed one-off keys and sealed shares."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cryptography.exceptions import InvalidSignature, InvalidTag
from cryptography.hazmat.primitives import hpke
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey

from dphot.privacy.queries.query import Query
from dphot.protocol.identity import Identity
from dphot.protocol.messages import Proposal, SealedShare, SessionKey, query_text
from dphot.protocol.refusal import Reason, Refusal
from dphot.protocol.shares import SEED_BYTES

_SUITE = hpke.Suite(hpke.KEM.X25519, hpke.KDF.HKDF_SHA256, hpke.AEAD.CHACHA20_POLY1305)


def _statement(purpose: str, *fields: str | int) -> bytes:
    """What is signed or bound. No two purposes or lists of fields give the same bytes."""
    return json.dumps(["dphot.v1", purpose, *fields]).encode()


@dataclass(frozen=True)
class VerifiedKeys:
    """The peers' one-off keys. Seals bind the digest, so all sites must have seen the same."""

    peers: Mapping[str, X25519PublicKey]
    digest: str


class Sealer:
    """Holds a one-off key that lives in memory only, so old traffic can never be opened."""

    def __init__(
        self, identity: Identity, site: str, fingerprint: str, proposal: Proposal, session: bytes
    ) -> None:
        self._identity = identity
        self._site = site
        self._members = {member.name: member for member in proposal.members}
        self._terms = (fingerprint, proposal.digest, session.hex())
        self._secret = X25519PrivateKey.generate()
        public = self._secret.public_key().public_bytes_raw()
        self.key = SessionKey(site, public, identity.sign(self._key_statement(site, public)))

    def _key_statement(self, site: str, public_key: bytes) -> bytes:
        return _statement("key", *self._terms, site, public_key.hex())

    def verify_keys(self, keys: Sequence[SessionKey]) -> VerifiedKeys:
        """Raise unless every site, this one included, signed its key for this very session."""
        if [key.site for key in keys] != list(self._members):
            raise Refusal(Reason.MALFORMED)
        if self.key not in keys:
            raise Refusal(Reason.BAD_KEY, self._site)
        peers = {}
        for key in keys:
            if key == self.key:
                continue
            try:
                statement = self._key_statement(key.site, key.public_key)
                self._members[key.site].verify(key.signature, statement)
                peers[key.site] = X25519PublicKey.from_public_bytes(key.public_key)
            except (InvalidSignature, ValueError):
                raise Refusal(Reason.BAD_KEY, key.site) from None
        listing = _statement("keys", *(key.public_key.hex() for key in keys))
        return VerifiedKeys(peers, hashlib.sha256(listing).hexdigest())

    def round_digest(self, keys: VerifiedKeys, number: int, batch: Sequence[Query]) -> str:
        """Everything on which all sites must agree before their shares may be added."""
        terms = _statement("round", *self._terms, keys.digest, number, *map(query_text, batch))
        return hashlib.sha256(terms).hexdigest()

    def seal(self, keys: VerifiedKeys, round_digest: str, peer: str, seed: bytes) -> SealedShare:
        route = (round_digest, self._site, peer)
        try:
            sealed = _SUITE.encrypt(seed, keys.peers[peer], _statement("seed", *route))
        except ValueError:
            raise Refusal(Reason.BAD_KEY, peer) from None
        signature = self._identity.sign(_statement("share", *route, sealed.hex()))
        return SealedShare(self._site, peer, sealed, signature)

    def unseal_all(self, round_digest: str, shares: Sequence[SealedShare]) -> list[bytes]:
        """The seeds. Raises unless there is exactly one authentic share from every peer."""
        expected = [(peer, self._site) for peer in self._members if peer != self._site]
        if sorted((share.sender, share.recipient) for share in shares) != expected:
            raise Refusal(Reason.BAD_SHARES)
        return [self._unseal(round_digest, share) for share in shares]

    def _unseal(self, round_digest: str, share: SealedShare) -> bytes:
        route = (round_digest, share.sender, self._site)
        try:
            statement = _statement("share", *route, share.sealed.hex())
            self._members[share.sender].verify(share.signature, statement)
            seed = _SUITE.decrypt(share.sealed, self._secret, _statement("seed", *route))
        except (InvalidSignature, InvalidTag, ValueError):
            raise Refusal(Reason.BAD_SHARES) from None
        if len(seed) != SEED_BYTES:
            raise Refusal(Reason.BAD_SHARES)
        return seed
