"""The little that differs between databases. All other SQL here is standard."""

import re
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import sqlalchemy as sa

from dphot.errors import InputError
from party.data.cells import PLAIN_NUMBER

Expression = sa.ColumnElement[Any]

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
    snapshot: Sequence[str]
    """Statements that open a read-only transaction in which the data stands still."""

    def engine(self, url: sa.URL, base: Path) -> sa.Engine: ...

    def reading(self, column: Expression, type_code: object) -> Reading | None:
        """None if a column of this DB-API type cannot hold measurements."""

    def floor(self, positive: Expression) -> Expression:
        """Round down to a 64-bit integer."""


def as_text(column: Expression) -> Expression:
    return sa.cast(column, sa.String)


def as_double(value: Expression | float) -> Expression:
    return sa.cast(value, sa.Double)


class PostgreSQL:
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
    _NUMBERS = (20, 21, 23, 701, 1700)  # bigint, smallint, integer, double precision, numeric
    _TEXTS = (25, 1042, 1043)  # text, char, varchar

    def engine(self, url: sa.URL, base: Path) -> sa.Engine:
        defaults = {"connect_timeout": str(_CONNECT_SECONDS), "client_encoding": "utf8"}
        return sa.create_engine(url.set(query={**defaults, **url.query}), poolclass=sa.NullPool)

    def reading(self, column: Expression, type_code: object) -> Reading | None:
        if type_code in self._TEXTS:
            plain = as_text(column).regexp_match(f"^{_PLAIN.pattern}$")
            return Reading(sa.case((plain, as_double(column))), ~plain)
        if type_code == self._BOOLEAN:
            return Reading(as_double(sa.cast(column, sa.Integer)))
        if type_code == self._REAL:
            # A 32-bit 70.1 stands for the 70.1 that an export prints, not for 70.09999847.
            column = as_text(column)
        elif type_code not in self._NUMBERS:
            return None
        # Here NaN equals itself, and would otherwise pass for the largest number.
        return Reading(sa.func.nullif(as_double(column), as_double(sa.literal_column("'NaN'"))))

    def floor(self, positive: Expression) -> Expression:
        return sa.cast(sa.func.floor(positive), sa.BigInteger)


class SQLite:
    snapshot: Sequence[str] = ("BEGIN",)

    def engine(self, url: sa.URL, base: Path) -> sa.Engine:
        path = base / (url.database or "")
        if not path.is_file():
            raise InputError(f"{path}: there is no such database file. Fix url under [data].")

        def connect() -> sqlite3.Connection:
            connection = sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)
            # SQLite's own cast reads "12O" as 12, and does not always round correctly.
            connection.create_function("dphot_number", 1, _plain_number, deterministic=True)
            return connection

        return sa.create_engine("sqlite://", creator=connect, poolclass=sa.NullPool)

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


def _plain_number(cell: object) -> float | None:
    return float(cell) if isinstance(cell, str) and _PLAIN.fullmatch(cell) else None


DIALECTS: dict[str, Dialect] = {"postgresql": PostgreSQL(), "sqlite": SQLite()}
