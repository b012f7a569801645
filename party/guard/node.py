"""What a site does for each request, apart from how requests arrive."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import wait
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property, partial

from dphot.numeric import Integers
from dphot.privacy.answers import site_vector
from dphot.privacy.noise.randomness import system_randomness
from dphot.privacy.queries.query import Query
from dphot.privacy.site_summary import SiteSummary
from dphot.protocol.identity import Identity
from dphot.protocol.members import Membership
from dphot.protocol.messages import SESSION_ID_BYTES, Proposal, SealedShare, SessionKey
from dphot.protocol.refusal import APPROVABLE, Reason, Refusal
from dphot.protocol.sealing import Sealer
from party.data.config import Layout
from party.guard.ledger import approvals
from party.guard.ledger.charges import Rules, aggregator_of
from party.guard.ledger.ledger import Ledger
from party.guard.policy import Policy, not_offered, objections, source_column
from party.guard.read_queue import ReadQueue
from party.guard.session import Session
from party.guard.session_table import SessionTable
from party.guard.shared_probe import SharedProbe

# Open answers within this time even when reading takes longer, so that a site that is slow
# can be told from one that hangs.
_OPEN_WAIT_SECONDS = 1


@dataclass(frozen=True, repr=False)
class Node:
    """`probe` raises InputError when the site's data is plainly not ready."""

    name: str
    policy: Policy
    layout: Layout
    identity: Identity
    membership: Membership
    ledger: Ledger
    reads: ReadQueue
    probe: Callable[[], None]
    sessions: SessionTable = field(default_factory=SessionTable)
    probing: SharedProbe = field(default_factory=SharedProbe)

    @cached_property
    def _rules(self) -> Rules:
        column, aggregator = partial(source_column, self.layout), aggregator_of(self.membership)
        return Rules(self.policy.budget, self.policy.approval, column, aggregator)

    def budget_left(self) -> Decimal | None:
        return self.policy.budget_left(self.ledger.spent())

    def problems(self, proposal: Proposal | None, source_wait: float | None) -> Iterator[Refusal]:
        """What Open would refuse, as far as that can be told without reading rows."""
        if proposal:
            yield from self._objections(proposal)
            try:
                self.ledger.check(proposal, self._rules)
            except Refusal as refusal:
                self._ask_for_approval(proposal, refusal)
                yield refusal
        if self.reads.is_slow():
            yield Refusal(Reason.READING)
        elif reason := self.probing.problem(self.probe, source_wait):
            yield Refusal(reason)

    def _objections(self, proposal: Proposal) -> Iterator[Refusal]:
        if self.name not in proposal.sites:
            yield Refusal(Reason.MALFORMED)
        yield from objections(self.policy, proposal, len(self.membership.sites))
        yield from not_offered(self.layout, proposal.study)

    def _ask_for_approval(self, proposal: Proposal, refusal: Refusal) -> None:
        if refusal.reason in APPROVABLE:
            approvals.ask(self.ledger.database, proposal, refusal.reason, self._rules.aggregator)

    def open(self, session_id: bytes, proposal: Proposal) -> SessionKey | None:
        """The session's signed key, or None while the data is still being read."""
        if len(session_id) != SESSION_ID_BYTES:
            raise Refusal(Reason.MALFORMED)
        session = self.sessions.find(session_id) or self._start(session_id, proposal)
        if session.proposal.digest != proposal.digest:
            raise Refusal(Reason.OUT_OF_ORDER)
        session.last_opened = time.monotonic()
        if not wait([session.reading], _OPEN_WAIT_SECONDS).done:
            return None
        if isinstance(outcome := session.reading.result(), Reason):
            self.sessions.end(session_id)
            raise Refusal(outcome)
        return session.key

    def _start(self, session_id: bytes, proposal: Proposal) -> Session:
        for refusal in self._objections(proposal):
            raise refusal
        try:
            paid_for = self.ledger.check(proposal, self._rules)
        except Refusal as refusal:
            self._ask_for_approval(proposal, refusal)
            raise
        fingerprint = self.membership.fingerprint
        new = Session(proposal, Sealer(self.identity, self.name, fingerprint, proposal, session_id))
        if paid_for:
            new.reading.set_result(paid_for)
        session = self.sessions.add(session_id, new)
        if session is new and not paid_for:
            self.reads.start(session)
        return session

    def share(
        self, session_id: bytes, number: int, batch: Sequence[Query], keys: Sequence[SessionKey]
    ) -> list[SealedShare]:
        session = self.sessions.get(session_id)
        summary = session.reading.result() if session.reading.done() else None
        if not isinstance(summary, SiteSummary):
            raise Refusal(Reason.OUT_OF_ORDER)
        proposal, study = session.proposal, session.proposal.study

        def compute(query: Query, paid_for: SiteSummary) -> Integers:
            return site_vector(
                study, proposal.sites, self.name, query, paid_for, system_randomness()
            )

        def stored_vector() -> Integers:
            return self.ledger.answer(proposal, self._rules, summary, number, batch, compute)

        return session.share(number, batch, keys, stored_vector)

    def combine(self, session_id: bytes, number: int, shares: Sequence[SealedShare]) -> Integers:
        session = self.sessions.get(session_id)
        partial_sum = session.combine(number, shares)
        if self.ledger.is_used_up(session.proposal.study):
            self.sessions.end(session_id)
        return partial_sum
