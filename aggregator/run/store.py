"""The aggregator's durable memory: each study's noisy releases and its result.

Whatever is stored first stands, so neither a crash nor a second run can draw the noise again.
Exact totals are never stored.
"""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dphot.errors import InputError
from dphot.numeric import Integers
from dphot.privacy.queries.query import Query
from dphot.protocol.messages import Proposal, query_text
from dphot.results.result import Result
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
_KIND = Kind("result store", int.from_bytes(b"dphR"), _SINCE_1)


@dataclass(frozen=True)
class Record:
    """A study that has begun. It has no result until its last round is done."""

    study: Study
    sites: tuple[str, ...]
    time: str
    result: Result | None


class Store:
    def __init__(self, path: Path, *, create: bool = False) -> None:
        self._database = Database.create(path, _KIND) if create else Database(path, _KIND)

    def close(self) -> None:
        self._database.close()

    def records(self, name: str | None = None) -> list[Record]:
        """Every study, oldest first, or only the one of this name."""
        columns = "SELECT study, sites, time, result FROM studies"
        with self._database.transaction(write=False) as db:
            if name is None:
                rows = db.execute(f"{columns} ORDER BY rowid").fetchall()
            else:
                rows = db.execute(f"{columns} WHERE name = ?", (name,)).fetchall()
            return [
                Record(
                    Study.from_json(study, stored=True),
                    tuple(json.loads(sites)),
                    time,
                    Result.from_dict(json.loads(result)) if result else None,
                )
                for study, sites, time, result in rows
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

    def begin(self, proposal: Proposal) -> None:
        """Take the study's name, once every site has agreed to it."""
        study = proposal.study
        with self._database.transaction() as db:
            row = (study.name, study.to_json(), json.dumps(proposal.sites), now())
            db.execute("INSERT OR IGNORE INTO studies VALUES (?, ?, ?, ?, NULL)", row)
        if record := self.find(study):
            check_same_sites(record, proposal.sites)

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

    def keep_release(self, study: Study, number: int, query: Query, vector: Integers) -> Integers:
        """Store a query's release, and return the one that stands."""
        with self._database.transaction() as db:
            row = (study.name, number, query_text(query), json.dumps(vector.tolist()))
            db.execute("INSERT OR IGNORE INTO releases VALUES (?, ?, ?, ?)", row)
        stands = self.release(study, number, query)
        assert stands is not None
        return stands

    def keep_result(self, result: Result) -> Result:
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
