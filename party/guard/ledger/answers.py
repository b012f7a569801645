"""The vectors that a site has shared, noise included. Each is drawn once and then replayed."""

import hashlib
import sqlite3
from collections.abc import Callable, Sequence

import numpy as np

from dphot.numeric import Integers
from dphot.privacy.answers import admit_at_site
from dphot.privacy.queries.query import ForbiddenQueryError, Query
from dphot.protocol.messages import query_from_text, query_text
from dphot.protocol.refusal import Reason, Refusal
from dphot.study.definition import Study
from party.guard.ledger import audit, charges

TABLE = """
    CREATE TABLE answers (
        name TEXT, number INTEGER, query TEXT NOT NULL, vector BLOB NOT NULL,
        PRIMARY KEY (name, number))
"""


def stored(db: sqlite3.Connection, name: str) -> list[tuple[str, bytes]]:
    """A study's queries and their packed vectors, in order."""
    query = "SELECT query, vector FROM answers WHERE name = ? ORDER BY number"
    return db.execute(query, (name,)).fetchall()


def query_digest(query: str) -> str:
    """A query's weights and parameters derive from patients, so the log holds only its digest."""
    return hashlib.sha256(query.encode()).hexdigest()


def answer(
    db: sqlite3.Connection,
    study: Study,
    number: int,
    batch: Sequence[Query],
    compute: Callable[[Query], Integers],
) -> Integers:
    """A round's vectors, end to end. Each is the stored one, or is computed and stored first."""
    rows = stored(db, study.name)
    for query in _admitted(study, [text for text, _ in rows], number, batch):
        index, text = len(rows), query_text(query)
        rows.append((text, charges.pack(compute(query))))
        db.execute("INSERT INTO answers VALUES (?, ?, ?, ?)", (study.name, index, *rows[-1]))
        audit.append(db, "answer", study=study.name, number=index, query_digest=query_digest(text))
    return np.concatenate([charges.unpack(blob) for _, blob in rows[number:][: len(batch)]])


def _admitted(
    study: Study, answered: list[str], number: int, batch: Sequence[Query]
) -> Sequence[Query]:
    """The batch's new queries, all of them admitted before any is computed.

    A refusal undoes the charge. If it came after some work, the aggregator could time that work
    on the summary and the noise, and hold the ledger's lock, as often as it liked.
    """
    if number > len(answered):
        raise Refusal(Reason.OUT_OF_ORDER)
    repeated = answered[number:][: len(batch)]
    if repeated != [query_text(query) for query in batch[: len(repeated)]]:
        raise Refusal(Reason.QUERY_CHANGED)
    earlier, new = [query_from_text(text) for text in answered], batch[len(repeated) :]
    for query in new:
        try:
            admit_at_site(study, earlier, query)
        except ForbiddenQueryError:
            raise Refusal(Reason.QUERY) from None
        earlier.append(query)
    return new
