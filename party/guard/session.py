"""One run of one study at a site: its keys, and the round in progress. It lives in memory."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass

from dphot.numeric import Integers
from dphot.privacy.queries.query import Query
from dphot.privacy.site_summary import SiteSummary
from dphot.protocol import shares
from dphot.protocol.messages import Proposal, SealedShare, SessionKey
from dphot.protocol.refusal import Reason, Refusal
from dphot.protocol.sealing import Sealer, VerifiedKeys


@dataclass(repr=False)
class _Round:
    number: int
    batch: Sequence[Query]
    keys: VerifiedKeys
    digest: str
    outgoing: list[SealedShare]
    remainder: Integers
    incoming: frozenset[SealedShare] | None = None


class Session:
    """Rounds only move forward, and the same request again gets the same answer."""

    def __init__(self, proposal: Proposal, sealer: Sealer) -> None:
        self.proposal = proposal
        self.key = sealer.key
        self.reading: Future[SiteSummary | Reason] = Future()
        self.last_opened = time.monotonic()
        self._sealer = sealer
        self._lock = threading.Lock()
        self._keys: tuple[Sequence[SessionKey], VerifiedKeys] | None = None
        self._round: _Round | None = None

    def share(
        self,
        number: int,
        batch: Sequence[Query],
        keys: Sequence[SessionKey],
        vector: Callable[[], Integers],
    ) -> list[SealedShare]:
        """Split the round's vector. `vector` charges the ledger, so it is called last."""
        with self._lock:
            if self._keys is None:
                self._keys = keys, self._sealer.verify_keys(keys)
            shown, verified = self._keys
            if keys != shown:
                self._sealer.verify_keys(keys)
                raise Refusal(Reason.OUT_OF_ORDER)
            if (current := self._round) and number <= current.number:
                if number < current.number:
                    raise Refusal(Reason.OUT_OF_ORDER)
                if batch != current.batch:
                    raise Refusal(Reason.QUERY_CHANGED)
                return current.outgoing
            digest = self._sealer.round_digest(verified, number, batch)
            remainder, seeds = shares.split(vector(), list(verified.peers))
            outgoing = [self._sealer.seal(verified, digest, *share) for share in seeds.items()]
            self._round = _Round(number, batch, verified, digest, outgoing, remainder)
            return outgoing

    def combine(self, number: int, incoming: Sequence[SealedShare]) -> Integers:
        """The site's partial sum, for a complete and authentic set of shares and no other."""
        with self._lock:
            current = self._round
            if current is None or number != current.number:
                raise Refusal(Reason.OUT_OF_ORDER)
            if current.incoming not in (None, frozenset(incoming)):
                raise Refusal(Reason.ALREADY_COMBINED)
            seeds = self._sealer.unseal_all(current.keys, current.digest, incoming)
            current.incoming = frozenset(incoming)
            length = len(current.remainder)
            masks = shares.add((shares.expand(seed, length) for seed in seeds), length)
            partial_sum: Integers = current.remainder + masks
            return partial_sum
