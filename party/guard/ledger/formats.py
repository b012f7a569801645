"""The ledger's tables, and the way from each earlier format to today's.

A node of the first release reads the format only when it starts, and takes any SQL error for
damage. So format 2 only adds tables, and whatever such a node goes on writing is still valid.
"""

import sqlite3

from dphot.protocol.members import Membership, fingerprint_of
from dphot.storage.database import Database, Kind
from party.guard.ledger import answers, approvals, audit, charges, exact_totals, results
from party.guard.ledger.history import History, Joined

_SITE = "CREATE TABLE site (name TEXT NOT NULL, federation TEXT, spent TEXT NOT NULL)"
_SINCE_1 = (_SITE, audit.TABLE, approvals.TABLE, charges.TABLE, exact_totals.TABLE, answers.TABLE)
_SINCE_2 = (charges.AGGREGATORS, approvals.REJECTIONS, results.TABLE)


def _to_format_2(db: sqlite3.Connection) -> None:
    """Also logs what the first release left out of the log, so that it is checked from now on."""
    for table in _SINCE_2:
        db.execute(table)
    audit.append(
        db,
        "upgrade",
        format=2,
        exact_totals=db.execute("SELECT variable, scope FROM exact_totals").fetchall(),
        approved=dict(db.execute("SELECT proposal, reason FROM approvals WHERE approved")),
    )


LEDGER = Kind("ledger", int.from_bytes(b"dphL"), (*_SINCE_1, *_SINCE_2), (_to_format_2,))


def bind_old_charges(database: Database, history: History, membership: Membership) -> None:
    """Bind the first release's charges to the pinned aggregator, where the log proves it theirs.

    This runs at every opening, because a node of that release may have charged since the last.
    """
    proven = [name for name, then in history.unbound.items() if _had_aggregator(then, membership)]
    if not proven:
        return
    aggregator = charges.aggregator_of(membership)
    with database.transaction() as db:
        insert = "INSERT OR IGNORE INTO aggregators VALUES (?, ?)"
        if bound := [name for name in proven if db.execute(insert, (name, aggregator)).rowcount]:
            audit.append(db, "bind", aggregator=aggregator, studies=bound)


def _had_aggregator(then: Joined | None, now: Membership) -> bool:
    """The log has only a fingerprint, which today's certificates must reproduce."""
    if then is None or not set(then.sites) <= set(now.by_name):
        return False
    sites = (now.by_name[name] for name in then.sites)
    return fingerprint_of([now.aggregator, *sites]) == then.fingerprint
