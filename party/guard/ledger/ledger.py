"""A site's durable memory: what it has spent, what it has answered, and whom it has joined."""

import json
import sqlite3
import threading
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from dphot.numeric import Integers
from dphot.privacy.answers import shares_whole_summary
from dphot.privacy.queries.query import Query
from dphot.privacy.site_summary import SiteSummary
from dphot.protocol.members import Membership
from dphot.protocol.messages import Proposal, query_from_text
from dphot.storage.database import Database, damaged
from dphot.study.definition import Study
from dphot.text import quoted
from party.guard.ledger import answers, approvals, audit, charges, results, self_check
from party.guard.ledger.charges import Charge, Rules
from party.guard.ledger.formats import LEDGER, bind_old_charges
from party.guard.ledger.history import History, read_history

_ENTRIES_AT_ONCE = 1000


class Ledger:
    """Every change is one durable transaction, together with its audit entry.

    `membership` is the pinned federation, as it was when the ledger was opened.
    """

    def __init__(self, database: Database, membership: Membership | None, asked: set[str]) -> None:
        self.database = database
        self.membership = membership
        self._asked = asked
        self._asked_lock = threading.Lock()

    @classmethod
    def create(cls, path: Path, site: str) -> "Ledger":
        database = Database.create(path, LEDGER)
        with database.transaction() as db:
            db.execute("INSERT INTO site VALUES (?, NULL, '0')", (site,))
            audit.append(db, "init", site=site)
        return cls(database, None, set())

    @classmethod
    def open(cls, path: Path, site: str) -> "Ledger":
        """Raises DamagedError unless the file is whole and is this site's."""
        verified: list[tuple[History, Membership | None]] = []
        database = Database(path, LEDGER, lambda db: verified.append(_verify(db, path, site)))
        ((history, membership),) = verified
        try:
            self_check.check_vectors(database, history)
            if membership:
                bind_old_charges(database, history, membership)
        except BaseException:
            database.close()
            raise
        return cls(database, membership, history.asked)

    def close(self) -> None:
        self.database.close()

    def entries(self) -> Iterator[audit.Entry]:
        """The verified log. It is read in parts, so that a slow reader never blocks the node."""
        after = None
        while True:
            with self.database.transaction(write=False) as db:
                part = list(_read_entries(db, self.database.path, after, _ENTRIES_AT_ONCE))
            if not part:
                return
            yield from part
            after = part[-1]

    def record(self, event: str, **details: Any) -> None:
        with self.database.transaction() as db:
            audit.append(db, event, **details)

    def was_asked(self, request: str) -> bool:
        return request in self._asked

    def record_asked(self, request: str, details: dict[str, Any]) -> bool:
        """Log a study under the digest of its request. False if it is in the log already."""
        with self._asked_lock:
            if request in self._asked:
                return False
            self.record("study", **details, request=request)
            self._asked.add(request)
            return True

    def pin(self, membership: Membership) -> None:
        with self.database.transaction() as db:
            (before,) = db.execute("SELECT federation FROM site").fetchone()
            pinned = before and Membership.parse(json.loads(before))
            if pinned and charges.aggregator_of(pinned) != charges.aggregator_of(membership):
                approvals.withdraw_all(db)
            db.execute("UPDATE site SET federation = ?", (membership.model_dump_json(),))
            sites = list(membership.by_name)
            audit.append(db, "join", fingerprint=membership.fingerprint, sites=sites)

    def spent(self) -> Decimal:
        with self.database.transaction(write=False) as db:
            return charges.spent(db)

    def charges(self) -> list[Charge]:
        with self.database.transaction(write=False) as db:
            return charges.listed(db)

    def result(self, name: str) -> str | None:
        with self.database.transaction(write=False) as db:
            return results.stored(db, name)

    def check(self, proposal: Proposal, rules: Rules) -> SiteSummary | None:
        with self.database.transaction(write=False) as db:
            return charges.check(db, proposal, rules)

    def is_used_up(self, study: Study) -> bool:
        """Whether the study has had its last round: one of exact totals, or all of its ε."""
        with self.database.transaction(write=False) as db:
            rows = db.execute("SELECT query FROM answers WHERE name = ?", (study.name,))
            spent = sum(query_from_text(query).epsilon for (query,) in rows)
        return shares_whole_summary(study) or spent == Fraction(study.epsilon)

    def answer(
        self,
        proposal: Proposal,
        rules: Rules,
        summary: SiteSummary,
        number: int,
        batch: Sequence[Query],
        compute: Callable[[Query, SiteSummary], Integers],
    ) -> Integers:
        """A round's vectors, end to end. Each is the stored one, or is computed and stored first.

        The first round charges the study's whole ε and keeps `summary`, so that every later
        round is about the same rows even if the data or the node has changed since.
        """
        with self.database.transaction() as db:
            paid_for = charges.check(db, proposal, rules)
            if paid_for is None:
                charges.charge(db, proposal, rules, summary)
            return answers.answer(
                db, proposal.study, number, batch, lambda query: compute(query, paid_for or summary)
            )


def _verify(db: sqlite3.Connection, path: Path, site: str) -> tuple[History, Membership | None]:
    history = read_history(_read_entries(db, path, None, -1))
    name, text = db.execute("SELECT name, federation FROM site").fetchone() or ("", None)
    membership = Membership.parse(json.loads(text)) if text else None
    if (
        not history.begun
        or not self_check.agrees(db, history)
        or (history.pinned and history.pinned.fingerprint)
        != (membership and membership.fingerprint)
    ):
        raise damaged(path, LEDGER, "does not agree with its audit log")
    if name != site:
        raise damaged(path, LEDGER, f"belongs to {quoted(name)}, not to {quoted(site)}")
    return history, membership


def _read_entries(
    db: sqlite3.Connection, path: Path, after: audit.Entry | None, most: int
) -> Iterator[audit.Entry]:
    try:
        yield from audit.verified(db, after, most)
    except audit.BrokenChainError as error:
        raise damaged(path, LEDGER, str(error)) from None
