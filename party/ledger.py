"""A site's durable memory: what it has spent, what it has answered, and whom it has joined."""

import hashlib
import json
import sqlite3
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from dphot.database import Database, Kind, now
from dphot.federation import shares_whole_summary
from dphot.queries import Query
from dphot.sharing import shares
from dphot.sharing.members import Membership
from dphot.sharing.messages import Proposal, query_from_text, query_text
from dphot.sharing.refusal import Reason, Refusal
from dphot.study import Study
from dphot.summary import Integers, Summary
from dphot.text import plain_decimal, quoted
from party import approvals, audit

_KIND = Kind(
    "ledger",
    int.from_bytes(b"dphL"),
    audit.TABLE
    + approvals.TABLE
    + """
    CREATE TABLE site (name TEXT NOT NULL, federation TEXT, spent TEXT NOT NULL);
    CREATE TABLE charges (
        name TEXT PRIMARY KEY, proposal TEXT NOT NULL, time TEXT NOT NULL, epsilon TEXT NOT NULL,
        sites TEXT NOT NULL, study TEXT NOT NULL, summary BLOB NOT NULL);
    CREATE TABLE answers (
        name TEXT, round INTEGER, query TEXT NOT NULL, vector BLOB NOT NULL,
        PRIMARY KEY (name, round));
    CREATE TABLE exact_totals (variable TEXT, scope TEXT, PRIMARY KEY (variable, scope));
    """,
)
_ENTRIES_AT_ONCE = 1000


@dataclass(frozen=True)
class Charge:
    time: str
    study: Study
    sites: list[str]


@dataclass(frozen=True)
class Rules:
    """The part of a site's policy that only its ledger can apply."""

    budget: Decimal | None
    approval: bool
    column: Callable[[str], str]
    """The source column behind a variable, which a site may offer under several names."""


def _pack(vector: Integers) -> bytes:
    """zlib is here for its checksum: SQLite would not notice a flipped bit in a blob."""
    return zlib.compress(shares.to_bytes(vector), 1)


def _unpack(blob: bytes) -> Integers:
    return shares.from_bytes(zlib.decompress(blob))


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
            charges = db.execute("SELECT name, proposal, epsilon FROM charges").fetchall()
            rows = db.execute("SELECT name, round, query FROM answers")
            answers = [(name, number, _digest(query)) for name, number, query in rows]
            row = db.execute("SELECT name, spent FROM site").fetchone()
            self.membership = _membership(db)
        if (
            last is None
            or row is None
            or logged != {*charges, *answers}
            or row[1] != plain_decimal(sum((Decimal(c[2]) for c in charges), Decimal(0)))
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
            return _spent(db)

    def charges(self) -> list[Charge]:
        with self.database.transaction(write=False) as db:
            rows = db.execute("SELECT time, study, sites FROM charges ORDER BY rowid").fetchall()
            return [Charge(time, Study.from_json(study), json.loads(s)) for time, study, s in rows]

    def check(self, proposal: Proposal, rules: Rules) -> Summary | None:
        """Raise the refusal that a charge would meet. A study that is paid for has a summary."""
        with self.database.transaction(write=False) as db:
            return _check(db, proposal, rules)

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
        summary: Summary,
        number: int,
        query: Query,
        compute: Callable[[list[Query], Summary], Integers],
    ) -> Integers:
        """The vector for a round: the stored one, or else what `compute` gives, stored first.

        The first round charges the study's whole ε and keeps `summary`, so that every later
        round is about the same rows even if the data or the node has changed since.
        """
        name, asked = proposal.study.name, query_text(query)
        with self.database.transaction() as db:
            paid_for = _check(db, proposal, rules)
            rows = db.execute(
                "SELECT query, vector FROM answers WHERE name = ? ORDER BY round", (name,)
            ).fetchall()
            if number < len(rows):
                if rows[number][0] != asked:
                    raise Refusal(Reason.QUERY_CHANGED)
                return _unpack(rows[number][1])
            if number > len(rows):
                raise Refusal(Reason.OUT_OF_ORDER)
            vector = compute([query_from_text(row[0]) for row in rows], paid_for or summary)
            if paid_for is None:
                _charge(db, proposal, rules, summary)
            row = (name, number, asked, _pack(vector))
            db.execute("INSERT INTO answers VALUES (?, ?, ?, ?)", row)
            audit.append(db, "answer", study=name, round=number, query_digest=_digest(asked))
            return vector


_LOGGED_FIELDS = {
    "charge": ("study", "proposal", "epsilon"),
    "answer": ("study", "round", "query_digest"),
}


def _digest(query: str) -> str:
    """A query's weights and parameters derive from patients, so the log holds only its digest."""
    return hashlib.sha256(query.encode()).hexdigest()


def _membership(db: sqlite3.Connection) -> Membership | None:
    (text,) = db.execute("SELECT federation FROM site").fetchone() or (None,)
    return Membership.parse(json.loads(text)) if text else None


def _spent(db: sqlite3.Connection) -> Decimal:
    return Decimal(db.execute("SELECT spent FROM site").fetchone()[0])


def _check(db: sqlite3.Connection, proposal: Proposal, rules: Rules) -> Summary | None:
    study = proposal.study
    row = db.execute(
        "SELECT proposal, summary FROM charges WHERE name = ?", (study.name,)
    ).fetchone()
    if row:
        if row[0] != proposal.digest:
            raise Refusal(Reason.NAME_USED)
        return Summary.from_vector(_unpack(row[1]), study.d)
    if rules.budget is not None and _spent(db) + study.epsilon > rules.budget:
        raise Refusal(Reason.BUDGET)
    approved = approvals.approved_despite(db, proposal)
    if approved is not Reason.ISOLATING_TOTALS and (
        variable := _isolating_variable(db, proposal, rules)
    ):
        raise Refusal(Reason.ISOLATING_TOTALS, variable)
    if rules.approval and approved is None:
        raise Refusal(Reason.APPROVAL)
    return None


def _scope(proposal: Proposal) -> str:
    return json.dumps([proposal.study.design, *proposal.sites])


def _isolating_variable(db: sqlite3.Connection, proposal: Proposal, rules: Rules) -> str | None:
    """A variable whose exact total in this study could give one site's sums away.

    Totals from before and after a site joins or leaves subtract to that site's sums. Within-site
    weights differ by site, and are 0 at a site with one group, so they can do the same alone.
    """
    study = proposal.study
    if not study.reveals_exact_totals:
        return None
    rows = db.execute("SELECT variable FROM exact_totals WHERE scope != ?", (_scope(proposal),))
    given = {variable for (variable,) in rows}
    weighted = study.design == "within-site"
    return next((name for name in study.variables if weighted or rules.column(name) in given), None)


def _charge(db: sqlite3.Connection, proposal: Proposal, rules: Rules, summary: Summary) -> None:
    study, sites = proposal.study, json.dumps(proposal.sites)
    epsilon = plain_decimal(study.epsilon)
    db.execute(
        "INSERT INTO charges VALUES (?, ?, ?, ?, ?, ?, ?)",
        (
            study.name,
            proposal.digest,
            now(),
            epsilon,
            sites,
            study.to_json(),
            _pack(summary.to_vector()),
        ),
    )
    db.execute("UPDATE site SET spent = ?", (plain_decimal(_spent(db) + study.epsilon),))
    if study.reveals_exact_totals:
        rows = [(rules.column(name), _scope(proposal)) for name in study.variables]
        db.executemany("INSERT OR IGNORE INTO exact_totals VALUES (?, ?)", rows)
    audit.append(
        db,
        "charge",
        study=study.name,
        proposal=proposal.digest,
        epsilon=epsilon,
        digest=study.digest,
        sites=proposal.sites,
    )
