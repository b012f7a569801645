"""The hash-chained log in a site's ledger.

An entry holds what was asked and whether it was answered, and nothing that comes from patients.
Each hash covers the one before it, so no entry can change without changing all later hashes.
"""

import hashlib
import json
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from dphot.storage.database import now

TABLE = "CREATE TABLE audit (number INTEGER PRIMARY KEY, entry TEXT NOT NULL, hash TEXT NOT NULL)"


@dataclass(frozen=True)
class Entry:
    number: int
    time: str
    event: str
    details: dict[str, Any]
    hash: str


class BrokenChainError(Exception):
    """The message names the first entry that is not as it was written."""


def _link(previous: str, number: int, entry: str) -> str:
    return hashlib.sha256(f"{previous}\n{number}\n{entry}".encode()).hexdigest()


def append(connection: sqlite3.Connection, event: str, **details: Any) -> None:
    last = connection.execute("SELECT number, hash FROM audit ORDER BY number DESC LIMIT 1")
    number, previous = last.fetchone() or (0, "")
    entry = json.dumps({"time": now(), "event": event, "details": details})
    row = (number + 1, entry, _link(previous, number + 1, entry))
    connection.execute("INSERT INTO audit VALUES (?, ?, ?)", row)


def verified(connection: sqlite3.Connection, after: Entry | None, most: int) -> Iterator[Entry]:
    """Up to `most` entries that follow `after`, each checked against the one before it."""
    last, previous = (after.number, after.hash) if after else (0, "")
    rows = connection.execute(
        "SELECT number, entry, hash FROM audit WHERE number > ? ORDER BY number LIMIT ?",
        (last, most),
    )
    for expected, (number, entry, digest) in enumerate(rows, last + 1):
        if number != expected or digest != _link(previous, number, entry):
            raise BrokenChainError(f"has an audit log that was altered at entry {expected}")
        previous = digest
        yield Entry(number=number, hash=digest, **json.loads(entry))
