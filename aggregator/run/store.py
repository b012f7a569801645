"""The aggregator's durable memory: each study's noisy releases and its result.

Whatever is stored first stands, so neither a crash nor a second run can draw the noise again.
Exact totals are never stored.
"""

import json
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dphot.errors import InputError
from dphot.numeric import Integers
from dphot.privacy.queries.query import Query
from dphot.protocol.messages import Proposal, query_text
from dphot.results.reading import AnyResult, read_result
from dphot.storage.database import Database, Kind, now
from dphot.study.definition import Study
from dphot.text import quoted

_SINCE_1 = (
    """CREATE TABLE studies (
        name TEXT PRIMARY KEY, study TEXT NOT NULL, sites TEXT NOT NULL, time TEXT NOT NULL,
        result TEXT)""",
    """CREATE TABLE releases (
        name TEXT, number INTEGER, query TEXT NOT NULL, vector TEXT NOT NULL,
        PRIMARY KEY (name, number))""",
)
# New facts have tables of their own, so that a run of the first release can still finish.
_SINCE_2 = (
    "CREATE TABLE absences (name TEXT, site TEXT, PRIMARY KEY (name, site))",
    "CREATE TABLE failures (name TEXT PRIMARY KEY, failure TEXT NOT NULL)",
    """CREATE TABLE undelivered (
        name TEXT, site TEXT, certificate TEXT NOT NULL, PRIMARY KEY (name, site))""",
)


def _to_format_2(db: sqlite3.Connection) -> None:
    for table in _SINCE_2:
        db.execute(table)


_KIND = Kind("result store", int.from_bytes(b"dphR"), (*_SINCE_1, *_SINCE_2), (_to_format_2,))


@dataclass(frozen=True)
class Record:
    """A study that has begun. It has no result until its last round is done."""

    study: Study
    sites: tuple[str, ...]
    time: str
    result: AnyResult | None
    absent: tuple[str, ...]
    """The sites that were left out because they were away when it began."""
    failure: str | None
    """Why it can never finish."""


class Store:
    def __init__(self, path: Path, *, create: bool = False) -> None:
        self._database = Database.create(path, _KIND) if create else Database(path, _KIND)

    def close(self) -> None:
        self._database.close()

    def records(self, name: str | None = None) -> list[Record]:
        """Every study, oldest first, or only the one of this name."""
        columns = (
            "SELECT name, study, sites, time, result, failure "
            "FROM studies LEFT JOIN failures USING (name)"
        )
        absences = "SELECT site FROM absences WHERE name = ? ORDER BY site"
        with self._database.transaction(write=False) as db:
            if name is None:
                rows = db.execute(f"{columns} ORDER BY studies.rowid").fetchall()
            else:
                rows = db.execute(f"{columns} WHERE name = ?", (name,)).fetchall()
            return [
                Record(
                    Study.from_json(study, stored=True),
                    tuple(json.loads(sites)),
                    time,
                    read_result(json.loads(result)) if result else None,
                    tuple(site for (site,) in db.execute(absences, (key,))),
                    failure,
                )
                for key, study, sites, time, result, failure in rows
            ]

    def find(self, study: Study) -> Record | None:
        """This study's record. Raises if its name is another study's."""
        for record in self.records(study.name):
            if record.study.digest != study.digest:
                raise InputError(
                    f"The name {quoted(study.name)} was used for a study with other settings. "
                    "Give the changed study a new name; it will cost budget of its own."
                )
            return record
        return None

    def begin(self, proposal: Proposal, absent: Sequence[str] = ()) -> None:
        """Take the study's name, once every site has agreed to it."""
        study = proposal.study
        row = (study.name, study.to_json(), json.dumps(proposal.sites))
        with self._database.transaction() as db:
            begin = "INSERT OR IGNORE INTO studies VALUES (?, ?, ?, ?, NULL)"
            if db.execute(begin, (*row, now())).rowcount:
                left_out = [(study.name, site) for site in absent]
                db.executemany("INSERT INTO absences VALUES (?, ?)", left_out)
            same = "SELECT 1 FROM studies WHERE name = ? AND study = ? AND sites = ?"
            if db.execute(same, row).fetchone():
                owed = [(study.name, site.name, site.certificate) for site in proposal.members]
                db.executemany("INSERT OR IGNORE INTO undelivered VALUES (?, ?, ?)", owed)
        if record := self.find(study):
            check_same_sites(record, proposal.sites)

    def fail(self, study: Study, failure: str) -> None:
        with self._database.transaction() as db:
            db.execute("INSERT OR IGNORE INTO failures VALUES (?, ?)", (study.name, failure))

    def undelivered(self, name: str) -> dict[str, str]:
        """The certificate of each site that has yet to get the study's result."""
        with self._database.transaction(write=False) as db:
            query = "SELECT site, certificate FROM undelivered WHERE name = ?"
            return dict(db.execute(query, (name,)))

    def mark_delivered(self, name: str, sites: Sequence[str]) -> None:
        with self._database.transaction() as db:
            rows = [(name, site) for site in sites]
            db.executemany("DELETE FROM undelivered WHERE name = ? AND site = ?", rows)

    def has_release(self, study: Study) -> bool:
        with self._database.transaction(write=False) as db:
            query = "SELECT 1 FROM releases WHERE name = ?"
            return bool(db.execute(query, (study.name,)).fetchone())

    def releases(self, study: Study, first: int, batch: Sequence[Query]) -> list[Integers] | None:
        """A round's releases, if all of them are stored."""
        found = [self.release(study, number, query) for number, query in enumerate(batch, first)]
        stored = [vector for vector in found if vector is not None]
        return stored if len(stored) == len(batch) else None

    def release(self, study: Study, number: int, query: Query) -> Integers | None:
        with self._database.transaction(write=False) as db:
            row = db.execute(
                "SELECT query, vector FROM releases WHERE name = ? AND number = ?",
                (study.name, number),
            ).fetchone()
            vector = np.array(json.loads(row[1]), np.int64) if row else None
        if row and row[0] != query_text(query):
            raise InputError(
                f"{quoted(study.name)} was begun by another version of dphot. Finish it with "
                "that version, or give the study a new name."
            )
        return vector

    def keep_releases(
        self, study: Study, first: int, batch: Sequence[Query], vectors: Sequence[Integers]
    ) -> list[Integers]:
        """Store a round's releases, numbered from `first`, and return those that stand."""
        rows = [
            (study.name, number, query_text(query), json.dumps(vector.tolist()))
            for number, (query, vector) in enumerate(zip(batch, vectors, strict=True), first)
        ]
        with self._database.transaction() as db:
            db.executemany("INSERT OR IGNORE INTO releases VALUES (?, ?, ?, ?)", rows)
        stand = self.releases(study, first, batch)
        assert stand is not None
        return stand

    def keep_result(self, result: AnyResult) -> AnyResult:
        """Store a result, and return the one that stands."""
        with self._database.transaction() as db:
            stored = db.execute(
                "UPDATE studies SET result = ?, time = ? WHERE name = ? AND result IS NULL",
                (json.dumps(result.to_dict()), now(), result.study),
            ).rowcount
        if stored:
            return result
        (record,) = self.records(result.study)
        assert record.result is not None
        return record.result


def check_same_sites(record: Record, sites: tuple[str, ...]) -> None:
    if record.sites != sites:
        raise InputError(
            f"{quoted(record.study.name)} was run on other sites: {', '.join(record.sites)}. "
            "Give the study a new name to run it on these; `dphot results` has the earlier one."
        )
