"""The little that differs between databases. All other SQL here is standard."""

import itertools
import json
import re
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import sqlalchemy as sa

from party.data.cells import ID_PADDING, PLAIN_NUMBER, WHOLE_ID, fold_case, id_key
from party.data.sql.sqlite_file import open_sqlite

Expression = sa.ColumnElement[Any]
Statement = sa.Select[*tuple[Any, ...]]
Rows = Sequence[Sequence[Any]]

_CONNECT_SECONDS = 10
_PLAIN = re.compile(f" *{PLAIN_NUMBER} *")


@dataclass(frozen=True)
class Reading:
    """How SQL reads a column of measurements."""

    number: Expression
    """The cell as a 64-bit float, or NULL if it is empty, NaN or odd."""
    odd: Expression | None = None
    """Whether the cell holds something other than a plain number, if the column can."""


class Dialect(Protocol):
    """An open connection, and the SQL that is its database's own."""

    def fetch(self, statement: Statement) -> Rows: ...

    def fetch_around(
        self, inner: sa.Select[Any], frames: Iterable[tuple[str, str]]
    ) -> Iterator[Rows]:
        """One statement for each text before and after `inner`, which is compiled only once."""

    def reading(self, column: Expression, type_code: object) -> Reading | None:
        """None if a column of this DB-API type cannot hold measurements."""

    def floor(self, positive: Expression) -> Expression:
        """Round down to a 64-bit integer."""

    def text(self, column: Expression) -> Expression:
        """A cell's text, which equals only the very same text, whatever the column's collation."""

    def json_list(self, texts: Expression, rows: Expression) -> Expression:
        """The different texts of some rows as a JSON array, which may also hold a null."""

    def lookup(self, column: Expression, numbers: Mapping[str, float]) -> Expression:
        """The number that a cell's text has, or NULL. No number of texts can be too many."""

    def id_keys(self, ids: sa.Subquery, type_code: object) -> Expression:
        """The `id_key` of the subquery's one column."""


def as_double(value: Expression | float) -> Expression:
    return sa.cast(value, sa.Double)


class Connected:
    """A database that SQLAlchemy has a driver for."""

    def __init__(self, connection: sa.Connection) -> None:
        self.connection = connection

    def fetch(self, statement: Statement) -> Rows:
        return self.connection.execute(statement).all()

    def fetch_around(
        self, inner: sa.Select[Any], frames: Iterable[tuple[str, str]]
    ) -> Iterator[Rows]:
        compiled = inner.compile(self.connection)
        state = compiled.construct_expanded_state()
        values = state.positional_parameters if compiled.positional else dict(state.parameters)
        for before, after in frames:
            yield self.connection.exec_driver_sql(before + state.statement + after, values).all()


class PostgreSQL(Connected):
    # These open a read-only transaction in which the data stands still.
    snapshot: Sequence[str] = (
        "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY",
        # Floats then print with just the digits that identify them.
        "SET LOCAL extra_float_digits = 3",
        # Compiling a thousand sums takes far longer than running them.
        "SET LOCAL jit = off",
        # A node reads for one study at a time, so waiting on a lock would hold up all others.
        "SET LOCAL lock_timeout = '30s'",
    )
    _BOOLEAN, _REAL = 16, 700
    _INTEGERS = (20, 21, 23)  # bigint, smallint, integer
    _NUMBERS = (*_INTEGERS, 701, 1700)  # double precision, numeric
    _TEXTS = (25, 1042, 1043)  # text, char, varchar

    @staticmethod
    def connect(url: sa.URL, base: Path) -> AbstractContextManager[sa.Connection]:
        defaults = {"connect_timeout": str(_CONNECT_SECONDS), "client_encoding": "utf8"}
        url = url.set(query={**defaults, **url.query})
        return sa.create_engine(url, poolclass=sa.NullPool).connect()

    def reading(self, column: Expression, type_code: object) -> Reading | None:
        if type_code in self._TEXTS:
            plain = self.text(column).regexp_match(f"^{_PLAIN.pattern}$")
            return Reading(sa.case((plain, as_double(column))), ~plain)
        if type_code == self._BOOLEAN:
            return Reading(as_double(sa.cast(column, sa.Integer)))
        if type_code == self._REAL:
            # A 32-bit 70.1 stands for the 70.1 that an export prints, not for 70.09999847.
            column = self.text(column)
        elif type_code not in self._NUMBERS:
            return None
        # Here NaN equals itself, and would otherwise pass for the largest number.
        return Reading(sa.func.nullif(as_double(column), as_double(sa.literal_column("'NaN'"))))

    def floor(self, positive: Expression) -> Expression:
        return sa.cast(sa.func.floor(positive), sa.BigInteger)

    def text(self, column: Expression) -> Expression:
        return sa.cast(column, sa.Text).collate("C")

    def json_list(self, texts: Expression, rows: Expression) -> Expression:
        return sa.func.json_agg(texts.distinct()).filter(rows)

    def lookup(self, column: Expression, numbers: Mapping[str, float]) -> Expression:
        table = json.dumps({text: repr(n) for text, n in numbers.items()}, ensure_ascii=False)
        found = sa.func.jsonb(sa.cast(table, sa.Text)).op("->>")(self.text(column))
        return as_double(found)

    def id_keys(self, ids: sa.Subquery, type_code: object) -> Expression:
        """LOWER knows only its collation's letters, so the node lowers those that occur."""
        whole = type_code in self._INTEGERS
        text = self.text(sa.func.coalesce(self.text(ids.c[0]), ""))
        beyond_ascii = sa.func.regexp_replace(text, "[\x01-\x7f]+", "", "g")
        letters = sa.select(sa.func.regexp_split_to_table(beyond_ascii, "")).distinct()
        rows = sa.false() if whole else text.regexp_match("[^\x01-\x7f]")
        found = set(self.connection.scalars(letters.select_from(ids).where(rows)))
        if whole:
            return text
        padding = "".join(char for char in ID_PADDING if char.isascii() or char in found)
        # TRANSLATE drops the characters that have no partner, so those come last.
        folds = sorted((c for c in found if fold_case(c) != c), key=fold_case, reverse=True)
        lowered = sa.func.lower(sa.func.btrim(text, padding))
        key = sa.func.translate(lowered, "".join(folds), fold_case("".join(folds)))
        plain = sa.func.regexp_replace(key, WHOLE_ID, r"\1\2\3")
        # Most ids are spared the slow pattern.
        return sa.case((key.regexp_match("^[+0-]|[.,]"), plain), else_=key)


class SQLite(Connected):
    snapshot: Sequence[str] = ("BEGIN",)
    _lookups = itertools.count()

    @staticmethod
    @contextmanager
    def connect(url: sa.URL, base: Path) -> Iterator[sa.Connection]:
        with open_sqlite(base / (url.database or "")) as driver:
            # SQLite's own cast reads "12O" as 12, and does not always round correctly.
            driver.create_function("dphot_number", 1, _plain_number, deterministic=True)
            driver.create_function("dphot_id", 1, _id_key, deterministic=True)
            engine = sa.create_engine("sqlite://", creator=lambda: driver, poolclass=sa.NullPool)
            with engine.connect() as connection:
                yield connection

    def reading(self, column: Expression, type_code: object) -> Reading:
        # Any cell can hold any type, whatever its column declares.
        stored = sa.func.typeof(column).in_(
            [sa.literal_column(f"'{kind}'") for kind in ("real", "integer", "null")]
        )
        number = sa.case((stored, as_double(column)), else_=sa.func.dphot_number(column))
        return Reading(number, column.is_not(None) & number.is_(None))

    def floor(self, positive: Expression) -> Expression:
        # Some builds lack FLOOR, and this cast cuts the fraction off.
        return sa.cast(positive, sa.BigInteger)

    def text(self, column: Expression) -> Expression:
        return sa.cast(column, sa.Text).collate("binary")

    def json_list(self, texts: Expression, rows: Expression) -> Expression:
        return sa.func.json_group_array(sa.case((rows, texts)).distinct())

    def lookup(self, column: Expression, numbers: Mapping[str, float]) -> Expression:
        name = f"dphot_lookup_{next(self._lookups)}"
        driver = self.connection.connection.driver_connection
        assert isinstance(driver, sqlite3.Connection)
        driver.create_function(name, 1, numbers.get, deterministic=True)
        return sa.Function(name, self.text(column))

    def id_keys(self, ids: sa.Subquery, type_code: object) -> Expression:
        whole = sa.func.typeof(ids.c[0]) == sa.literal_column("'integer'")
        return sa.case((whole, self.text(ids.c[0])), else_=sa.func.dphot_id(ids.c[0]))


def _id_key(cell: str | bytes | float | None) -> str:
    if isinstance(cell, bytes):
        cell = cell.decode(errors="backslashreplace")
    return "" if cell is None else id_key(str(cell))


def _plain_number(cell: object) -> float | None:
    return float(cell) if isinstance(cell, str) and _PLAIN.fullmatch(cell) else None


Database = type[PostgreSQL] | type[SQLite]
DIALECTS: dict[str, Database] = {"postgresql": PostgreSQL, "sqlite": SQLite}
