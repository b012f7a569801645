"""Whether the ledger's tables say what its audit log says, and its vectors are whole."""

import hashlib
import json
import sqlite3
from decimal import Decimal

from dphot.privacy.queries import rules
from dphot.privacy.site_summary import empty_summary
from dphot.protocol.messages import query_from_text
from dphot.storage.database import Database
from dphot.study.definition import Study
from dphot.text import plain_decimal
from party.guard.ledger import answers, charges, exact_totals, results
from party.guard.ledger.history import History


def agrees(db: sqlite3.Connection, history: History) -> bool:
    checks = (_charges_agree, _answers_agree, _exact_totals_agree, _decisions_agree, _results_agree)
    return all(check(db, history) for check in checks)


def _charges_agree(db: sqlite3.Connection, history: History) -> bool:
    rows = db.execute("SELECT name, proposal, epsilon, study, sites FROM charges").fetchall()
    kept = {
        name: [proposal, epsilon, hashlib.sha256(study.encode()).hexdigest(), json.loads(sites)]
        for name, proposal, epsilon, study, sites in rows
    }
    logged = {
        name: [details[key] for key in ("proposal", "epsilon", "digest", "sites")]
        for name, details in history.charges.items()
    }
    total = sum((Decimal(details["epsilon"]) for details in history.charges.values()), Decimal(0))
    return (
        kept == logged
        and db.execute("SELECT spent FROM site").fetchall() == [(plain_decimal(total),)]
        and dict(db.execute("SELECT name, aggregator FROM aggregators")) == history.aggregators
    )


def _answers_agree(db: sqlite3.Connection, history: History) -> bool:
    rows = db.execute("SELECT name, number, query FROM answers")
    return history.answers == {(name, n, answers.query_digest(query)) for name, n, query in rows}


def _exact_totals_agree(db: sqlite3.Connection, history: History) -> bool:
    """A row too many can only ask for an approval, and the first release logged none of its own."""
    rows = set(db.execute("SELECT variable, scope FROM exact_totals"))
    scopes = {scope for _, scope in rows}
    return history.exact_totals <= rows and all(
        exact_totals.named_scope(charge.study, charge.sites) in scopes
        for charge in charges.listed(db)
        if charge.study.reveals_exact_totals
        and "exact_totals" not in history.charges[charge.study.name]
    )


def _decisions_agree(db: sqlite3.Connection, history: History) -> bool:
    """An approval may be absent: a study waits again when a graver warning comes to apply."""
    approved = db.execute("SELECT proposal, reason FROM approvals WHERE approved").fetchall()
    rejected = {digest for (digest,) in db.execute("SELECT proposal FROM rejections")}
    return rejected == history.rejected and all(
        history.approved.get(digest, "") in (reason, None) for digest, reason in approved
    )


def _results_agree(db: sqlite3.Connection, history: History) -> bool:
    return history.results == {name for (name,) in db.execute("SELECT name FROM results")}


def check_vectors(database: Database, history: History) -> None:
    """Raise unless each summary, answer and result passes its checksum, and has its length.

    The log cannot vouch for them, since even a hash of one could be searched for its values.
    Each study has a transaction of its own, so that a running node is not kept waiting.
    """
    for name in history.charges:
        with database.transaction(write=False) as db:
            text, summary = db.execute(
                "SELECT study, summary FROM charges WHERE name = ?", (name,)
            ).fetchone()
            study = Study.from_json(text, stored=True)
            expected = [(summary, len(empty_summary(study).to_vector()))] + [
                (vector, rules.length(study, query_from_text(query)))
                for query, vector in answers.stored(db, name)
            ]
            if any(len(charges.unpack(blob)) != length for blob, length in expected):
                raise database.damaged("is damaged")
            results.stored(db, name)
