"""Studies that wait for a person at the site, kept in the ledger.

An approval is for one proposal's digest, so it cannot be used for a changed study or other sites.
"""

import json
import sqlite3
from dataclasses import dataclass

from dphot.protocol.messages import Proposal
from dphot.protocol.refusal import Reason
from dphot.storage.database import Database, now
from dphot.study.definition import Study
from party.guard.ledger import audit

TABLE = """
    CREATE TABLE approvals (
        proposal TEXT PRIMARY KEY, time TEXT NOT NULL, reason TEXT NOT NULL, study TEXT NOT NULL,
        sites TEXT NOT NULL, approved INTEGER NOT NULL);
"""
APPROVABLE = (Reason.APPROVAL, Reason.ISOLATING_TOTALS)
_MOST_WAITING = 100


@dataclass(frozen=True)
class WaitingStudy:
    digest: str
    time: str
    reason: Reason
    study: Study
    sites: list[str]


def approved_despite(db: sqlite3.Connection, proposal: Proposal) -> Reason | None:
    """The refusal that the person had before them when they approved, if they have."""
    query = "SELECT reason FROM approvals WHERE proposal = ? AND approved"
    row = db.execute(query, (proposal.digest,)).fetchone()
    return Reason[row[0]] if row else None


def ask(database: Database, proposal: Proposal, reason: Reason) -> None:
    """Put a proposal on the waiting list, which keeps only the newest."""
    study, sites = proposal.study.to_json(), json.dumps(proposal.sites)
    with database.transaction() as db:
        if approved_despite(db, proposal) in (reason, Reason.ISOLATING_TOTALS):
            return
        db.execute(
            "INSERT OR REPLACE INTO approvals VALUES (?, ?, ?, ?, ?, 0)",
            (proposal.digest, now(), reason.name, study, sites),
        )
        db.execute(
            "DELETE FROM approvals WHERE rowid IN (SELECT rowid FROM approvals "
            "WHERE NOT approved ORDER BY rowid DESC LIMIT -1 OFFSET ?)",
            (_MOST_WAITING,),
        )


def waiting(database: Database) -> list[WaitingStudy]:
    with database.transaction(write=False) as db:
        rows = db.execute(
            "SELECT proposal, time, reason, study, sites FROM approvals "
            "WHERE NOT approved ORDER BY rowid"
        ).fetchall()
        return [
            WaitingStudy(
                digest, time, Reason[reason], Study.from_json(study, stored=True), json.loads(sites)
            )
            for digest, time, reason, study, sites in rows
        ]


def approve(database: Database, request: WaitingStudy) -> None:
    study, sites = request.study, json.dumps(request.sites)
    with database.transaction() as db:
        db.execute(
            "INSERT OR REPLACE INTO approvals VALUES (?, ?, ?, ?, ?, 1)",
            (request.digest, now(), request.reason.name, study.to_json(), sites),
        )
        audit.append(db, "approve", study=study.name, proposal=request.digest)
