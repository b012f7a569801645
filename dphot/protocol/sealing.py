"""One site's cryptography for one session: signed one-off keys and sealed shares."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cryptography.exceptions import InvalidSignature, InvalidTag
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey

from dphot.privacy.queries.query import Query
from dphot.protocol.identity import Identity
from dphot.protocol.messages import Proposal, SealedShare, SessionKey, query_text
from dphot.protocol.refusal import Reason, Refusal
from dphot.protocol.seals import PairSeal, Route, Seal, SignedSeal, statement
from dphot.protocol.shares import SEED_BYTES


@dataclass(frozen=True, repr=False)
class VerifiedKeys:
    """The seal for each peer. Seals bind the digest, so all sites must have seen the same keys."""

    peers: Mapping[str, Seal]
    digest: str


class Sealer:
    """Holds a one-off key that lives in memory only, so that no stolen file opens old traffic."""

    def __init__(
        self, identity: Identity, site: str, fingerprint: str, proposal: Proposal, session: bytes
    ) -> None:
        self._identity = identity
        self._site = site
        self._members = {member.name: member for member in proposal.members}
        self._terms = (fingerprint, proposal.digest, session.hex())
        self._secret = X25519PrivateKey.generate()
        public = self._secret.public_key().public_bytes_raw()
        signature = identity.sign(self._key_statement(site, public))
        self.key = SessionKey(site, public, signature, pairs=True)

    def _key_statement(self, site: str, public_key: bytes) -> bytes:
        return statement("key", *self._terms, site, public_key.hex())

    def verify_keys(self, keys: Sequence[SessionKey]) -> VerifiedKeys:
        """Raise unless every site, this one included, signed its key for this very session."""
        if [key.site for key in keys] != list(self._members):
            raise Refusal(Reason.MALFORMED)
        if self.key not in keys:
            raise Refusal(Reason.BAD_KEY, self._site)
        listing = statement("keys", *(key.public_key.hex() for key in keys))
        digest = hashlib.sha256(listing).hexdigest()
        peers = {key.site: self._seal_with(key, digest) for key in keys if key != self.key}
        return VerifiedKeys(peers, digest)

    def _seal_with(self, key: SessionKey, keys_digest: str) -> Seal:
        peer = self._members[key.site]
        try:
            peer.verify(key.signature, self._key_statement(key.site, key.public_key))
            public = X25519PublicKey.from_public_bytes(key.public_key)
            # Under either seal, this refuses a key of low order before anything is charged.
            shared = self._secret.exchange(public)
            if not key.pairs:
                return SignedSeal(self._identity, self._secret, peer, public)
            terms = statement("pair", *self._terms, keys_digest, *sorted((self._site, key.site)))
            return PairSeal(shared, terms)
        except (InvalidSignature, ValueError):
            raise Refusal(Reason.BAD_KEY, key.site) from None

    def round_digest(self, keys: VerifiedKeys, number: int, batch: Sequence[Query]) -> str:
        """Everything on which all sites must agree before their shares may be added."""
        terms = statement("round", *self._terms, keys.digest, number, *map(query_text, batch))
        return hashlib.sha256(terms).hexdigest()

    def seal(self, keys: VerifiedKeys, round_digest: str, peer: str, seed: bytes) -> SealedShare:
        sealed, signature = keys.peers[peer].seal(Route(round_digest, self._site, peer), seed)
        return SealedShare(self._site, peer, sealed, signature)

    def unseal_all(
        self, keys: VerifiedKeys, round_digest: str, shares: Sequence[SealedShare]
    ) -> list[bytes]:
        """The seeds. Raises unless there is exactly one authentic share from every peer."""
        expected = [(peer, self._site) for peer in self._members if peer != self._site]
        if sorted((share.sender, share.recipient) for share in shares) != expected:
            raise Refusal(Reason.BAD_SHARES)
        return [self._unseal(keys.peers[share.sender], round_digest, share) for share in shares]

    def _unseal(self, seal: Seal, round_digest: str, share: SealedShare) -> bytes:
        route = Route(round_digest, share.sender, self._site)
        try:
            seed = seal.unseal(route, share.sealed, share.signature)
        except (InvalidSignature, InvalidTag, ValueError):
            raise Refusal(Reason.BAD_SHARES) from None
        if len(seed) != SEED_BYTES:
            raise Refusal(Reason.BAD_SHARES)
        return seed
