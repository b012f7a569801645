"""The results that the aggregator has sent of the site's studies.

A site cannot verify a result. It keeps the first, so that it notices if it is sent a second.
"""

import json
import sqlite3
import zlib

from dphot.protocol.refusal import Reason, Refusal
from dphot.storage.database import Database
from party.guard.ledger import audit, charges

TABLE = "CREATE TABLE results (name TEXT PRIMARY KEY, result BLOB NOT NULL)"


def keep(database: Database, name: str, text: str, aggregator: str) -> None:
    """Refuses unless the text is about a study and sites that the site was charged for."""
    try:
        result = json.loads(text)
        about = (json.dumps(result["definition"], separators=(",", ":")), result["sites"])
    except (ValueError, LookupError, TypeError, RecursionError):
        raise Refusal(Reason.MALFORMED) from None
    with database.transaction() as db:
        row = db.execute(
            "SELECT study, sites, proposal FROM charges WHERE name = ?", (name,)
        ).fetchone()
        if row is None or (row[0], json.loads(row[1])) != about:
            raise Refusal(Reason.NOT_JOINED)
        charges.check_aggregator(db, name, row[2], aggregator)
        if (first := stored(db, name)) is None:
            # zlib is here for its checksum. The log gets nothing of the text: it is from patients.
            db.execute("INSERT INTO results VALUES (?, ?)", (name, zlib.compress(text.encode())))
            audit.append(db, "result", study=name)
        elif not _same(json.loads(first), result):
            raise Refusal(Reason.RESULT_CHANGED)


def _same(first: dict[str, object], second: dict[str, object]) -> bool:
    """An aggregator that was upgraded between two attempts may send more keys."""
    return all(second.get(key) == value for key, value in first.items())


def stored(db: sqlite3.Connection, name: str) -> str | None:
    row = db.execute("SELECT result FROM results WHERE name = ?", (name,)).fetchone()
    return zlib.decompress(row[0]).decode() if row else None
