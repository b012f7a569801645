"""Whether a study may be charged to the site's budget, and the charge itself."""

import json
import sqlite3
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal

from dphot.numeric import Integers
from dphot.privacy.site_summary import SiteSummary, summary_from_vector
from dphot.protocol import shares
from dphot.protocol.messages import Proposal
from dphot.protocol.refusal import Reason, Refusal
from dphot.storage.database import now
from dphot.study.definition import Study
from dphot.text import plain_decimal
from party.guard.ledger import approvals, audit

TABLES = """
    CREATE TABLE charges (
        name TEXT PRIMARY KEY, proposal TEXT NOT NULL, time TEXT NOT NULL, epsilon TEXT NOT NULL,
        sites TEXT NOT NULL, study TEXT NOT NULL, summary BLOB NOT NULL);
    CREATE TABLE exact_totals (variable TEXT, scope TEXT, PRIMARY KEY (variable, scope));
"""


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


def pack(vector: Integers) -> bytes:
    """zlib is here for its checksum: SQLite would not notice a flipped bit in a blob."""
    return zlib.compress(shares.to_bytes(vector), 1)


def unpack(blob: bytes) -> Integers:
    return shares.from_bytes(zlib.decompress(blob))


def spent(db: sqlite3.Connection) -> Decimal:
    return Decimal(db.execute("SELECT spent FROM site").fetchone()[0])


def check(db: sqlite3.Connection, proposal: Proposal, rules: Rules) -> SiteSummary | None:
    """Raise the refusal that a charge would meet. A study that is paid for has a summary."""
    study = proposal.study
    row = db.execute(
        "SELECT proposal, summary FROM charges WHERE name = ?", (study.name,)
    ).fetchone()
    if row:
        if row[0] != proposal.digest:
            raise Refusal(Reason.NAME_USED)
        return summary_from_vector(study, unpack(row[1]))
    if rules.budget is not None and spent(db) + study.epsilon > rules.budget:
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


def charge(db: sqlite3.Connection, proposal: Proposal, rules: Rules, summary: SiteSummary) -> None:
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
            pack(summary.to_vector()),
        ),
    )
    db.execute("UPDATE site SET spent = ?", (plain_decimal(spent(db) + study.epsilon),))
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
