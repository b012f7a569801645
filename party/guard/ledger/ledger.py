"""A site's durable memory: what it has spent, what it has answered, and whom it has joined."""

import hashlib
import json
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from dphot.numeric import Integers
from dphot.privacy.answers import shares_whole_summary
from dphot.privacy.queries.query import Query
from dphot.privacy.site_summary import SiteSummary
from dphot.protocol.members import Membership
from dphot.protocol.messages import Proposal, query_from_text, query_text
from dphot.protocol.refusal import Reason, Refusal
from dphot.storage.database import Database, Kind
from dphot.study.definition import Study
from dphot.text import plain_decimal, quoted
from party.guard.ledger import approvals, audit, charges
from party.guard.ledger.charges import Charge, Rules

_KIND = Kind(
    "ledger",
    int.from_bytes(b"dphL"),
    audit.TABLE
    + approvals.TABLE
    + charges.TABLES
    + """
    CREATE TABLE site (name TEXT NOT NULL, federation TEXT, spent TEXT NOT NULL);
    CREATE TABLE answers (
        name TEXT, number INTEGER, query TEXT NOT NULL, vector BLOB NOT NULL,
        PRIMARY KEY (name, number));
    """,
)
_ENTRIES_AT_ONCE = 1000
_LOGGED_FIELDS = {
    "charge": ("study", "proposal", "epsilon"),
    "answer": ("study", "number", "query_digest"),
}


class Ledger:
    """Every change is one durable transaction, together with its audit entry."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self.membership: Membership | None = None
        """The pinned federation, as it was when the ledger was opened."""

    @classmethod
    def create(cls, path: Path, site: str) -> "Ledger":
        ledger = cls(Database.create(path, _KIND))
        with ledger.database.transaction() as db:
            db.execute("INSERT INTO site VALUES (?, NULL, '0')", (site,))
            audit.append(db, "init", site=site)
        return ledger

    @classmethod
    def open(cls, path: Path, site: str) -> "Ledger":
        """Raises DamagedError unless the file is whole and is this site's."""
        ledger = cls(Database(path, _KIND))
        try:
            ledger._verify(site)
        except BaseException:
            ledger.close()
            raise
        return ledger

    def close(self) -> None:
        self.database.close()

    def _verify(self, site: str) -> None:
        """The tables must say what the audit log says."""
        logged: set[tuple[object, ...]] = set()
        pinned = last = None
        with self.database.transaction(write=False) as db:
            for last in self._read_entries(db, None, -1):
                if last.event in _LOGGED_FIELDS:
                    logged.add(tuple(last.details[key] for key in _LOGGED_FIELDS[last.event]))
                pinned = last.details["fingerprint"] if last.event == "join" else pinned
            charged = db.execute("SELECT name, proposal, epsilon FROM charges").fetchall()
            rows = db.execute("SELECT name, number, query FROM answers")
            answers = [(name, number, _digest(query)) for name, number, query in rows]
            row = db.execute("SELECT name, spent FROM site").fetchone()
            self.membership = _membership(db)
        if (
            last is None
            or row is None
            or logged != {*charged, *answers}
            or row[1] != plain_decimal(sum((Decimal(c[2]) for c in charged), Decimal(0)))
            or pinned != (self.membership and self.membership.fingerprint)
        ):
            raise self.database.damaged("does not agree with its audit log")
        if row[0] != site:
            raise self.database.damaged(f"belongs to {quoted(row[0])}, not to {quoted(site)}")

    def _read_entries(
        self, db: sqlite3.Connection, after: audit.Entry | None, most: int
    ) -> Iterator[audit.Entry]:
        try:
            yield from audit.verified(db, after, most)
        except audit.BrokenChainError as error:
            raise self.database.damaged(str(error)) from None

    def entries(self) -> Iterator[audit.Entry]:
        """The verified log. It is read in parts, so that a slow reader never blocks the node."""
        after = None
        while True:
            with self.database.transaction(write=False) as db:
                part = list(self._read_entries(db, after, _ENTRIES_AT_ONCE))
            if not part:
                return
            yield from part
            after = part[-1]

    def record(self, event: str, **details: Any) -> None:
        with self.database.transaction() as db:
            audit.append(db, event, **details)

    def pin(self, membership: Membership) -> None:
        with self.database.transaction() as db:
            db.execute("UPDATE site SET federation = ?", (membership.model_dump_json(),))
            sites = list(membership.by_name)
            audit.append(db, "join", fingerprint=membership.fingerprint, sites=sites)

    def spent(self) -> Decimal:
        with self.database.transaction(write=False) as db:
            return charges.spent(db)

    def charges(self) -> list[Charge]:
        with self.database.transaction(write=False) as db:
            rows = db.execute("SELECT time, study, sites FROM charges ORDER BY rowid").fetchall()
            return [
                Charge(time, Study.from_json(study, stored=True), json.loads(s))
                for time, study, s in rows
            ]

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
        compute: Callable[[list[Query], Query, SiteSummary], Integers],
    ) -> Integers:
        """A round's vectors, end to end. Each is the stored one, or is computed and stored first.

        The first round charges the study's whole ε and keeps `summary`, so that every later
        round is about the same rows even if the data or the node has changed since.
        """
        name = proposal.study.name
        with self.database.transaction() as db:
            paid_for = charges.check(db, proposal, rules)
            rows = db.execute(
                "SELECT query, vector FROM answers WHERE name = ? ORDER BY number", (name,)
            ).fetchall()
            if number > len(rows):
                raise Refusal(Reason.OUT_OF_ORDER)
            if paid_for is None:
                charges.charge(db, proposal, rules, summary)
            for index, query in enumerate(batch, number):
                asked = query_text(query)
                if index == len(rows):
                    earlier = [query_from_text(row[0]) for row in rows]
                    rows.append((asked, charges.pack(compute(earlier, query, paid_for or summary))))
                    db.execute("INSERT INTO answers VALUES (?, ?, ?, ?)", (name, index, *rows[-1]))
                    audit.append(
                        db, "answer", study=name, number=index, query_digest=_digest(asked)
                    )
                elif rows[index][0] != asked:
                    raise Refusal(Reason.QUERY_CHANGED)
            return np.concatenate([charges.unpack(row[1]) for row in rows[number:][: len(batch)]])


def _digest(query: str) -> str:
    """A query's weights and parameters derive from patients, so the log holds only its digest."""
    return hashlib.sha256(query.encode()).hexdigest()


def _membership(db: sqlite3.Connection) -> Membership | None:
    (text,) = db.execute("SELECT federation FROM site").fetchone() or (None,)
    return Membership.parse(json.loads(text)) if text else None
