"""The SQL that asks for a table's columns and its rows, in words that every database knows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from party.data.config import DataConfig

_MYSQL_FLOAT, _MYSQL_BIT = 4, 16
_ODBC_REAL = (7, 24)
"""The precision of a 32-bit float, in digits or in bits."""
_TOKEN = re.compile(
    r"""--[^\n]*|/\*.*?\*/|'[^']*'|"[^"]*"|\[(?:[^\]]|\]\])*\]|[()]|[\w@#$]+""", re.DOTALL
)


@dataclass(frozen=True)
class Selected:
    """One entry of the select list."""

    sql: str
    single: bool = False
    """Whether it holds 32-bit floats, which arrive widened."""


def selected(dialect: sa.Dialect, described: Sequence[Any], in_use: bool = True) -> Selected:
    """How to ask for a column, from its entry in a DB-API cursor's description."""
    name, type_code, precision = described[0], described[1], described[4]
    # The cursor's name is the stored one, so in quotes it also fits Oracle's upper case.
    column = _plain(dialect, dialect.identifier_preparer.quote_identifier(name))
    if dialect.name in ("mysql", "mariadb"):
        if type_code == _MYSQL_FLOAT:
            # The server sends six digits of a FLOAT, and every digit of a DOUBLE.
            return Selected(f"{column} + 0e0", single=True)
        if type_code == _MYSQL_BIT:
            return Selected(f"{column} + 0")
        # As text, one broken character would stop the driver.
        return Selected(column if in_use else f"CAST({column} AS BINARY)")
    if dialect.name == "mssql":
        return Selected(column, single=type_code is float and precision in _ODBC_REAL)
    return Selected(column, single=getattr(type_code, "name", "") == "DB_TYPE_BINARY_FLOAT")


def columns_statement(dialect: sa.Dialect, data: DataConfig) -> str:
    return _select(dialect, data, "*", " WHERE 1 = 0")


def rows_statement(dialect: sa.Dialect, data: DataConfig, entries: Sequence[Selected]) -> str:
    """With no column, the rows are still there to be counted."""
    listed = [entry.sql for entry in entries] or ["1"]
    return _select(dialect, data, ", ".join(f"{sql} AS c{i}" for i, sql in enumerate(listed)))


def _select(dialect: sa.Dialect, data: DataConfig, listed: str, condition: str = "") -> str:
    if data.table is not None:
        # A name in lower case stays bare, so that Oracle finds it in upper case.
        parts = (part and dialect.identifier_preparer.quote(part) for part in data.table.split("."))
        return f"SELECT {listed} FROM {_plain(dialect, '.'.join(parts))}{condition}"
    before, query, after = "", (data.query or "").strip("; \t\r\n"), ""
    if dialect.name == "mssql":
        before, query, after = _nestable(query)
    # The line feed ends a closing comment. Oracle allows no AS before a table's alias.
    return f"{before}SELECT {listed} FROM ({query}\n) site_rows{condition}{after}"


def _plain(dialect: sa.Dialect, name: str) -> str:
    """SQLAlchemy doubles % for some drivers, which undo that only where there are parameters."""
    doubles = "%%" in dialect.identifier_preparer.quote_identifier("%")
    return name.replace("%%", "%") if doubles else name


def _nestable(query: str) -> tuple[str, str, str]:
    """SQL Server allows no WITH, OPTION or idle ORDER BY in a subquery.

    Returns what must stand before the outer SELECT, the subquery, and what must come last.

    >>> _nestable("WITH a AS (SELECT 1 AS x) SELECT x FROM a ORDER BY x OPTION (RECOMPILE)")
    ('WITH a AS (SELECT 1 AS x) ', 'SELECT x FROM a ', ' OPTION (RECOMPILE)')
    """
    starts: dict[str, int] = {}
    for word, start in _outer_words(query):
        starts.setdefault(word, start)
    first = starts.get("SELECT", 0) if next(iter(starts), "") == "WITH" else 0
    last = hints = starts.get("OPTION", len(query))
    # With TOP or OFFSET the order chooses the rows, and is allowed.
    if "ORDER" in starts and "TOP" not in starts:
        paged = any(word == "OFFSET" for word, _ in _outer_words(query[starts["ORDER"] :]))
        last = last if paged else starts["ORDER"]
    return query[:first], query[first:last], f" {query[hints:]}".rstrip()


def _outer_words(query: str) -> Iterator[tuple[str, int]]:
    """Each word outside brackets, quotes and comments, in upper case, and where it starts."""
    depth = 0
    for token in _TOKEN.finditer(query):
        depth += (token[0] == "(") - (token[0] == ")")
        if not depth and token[0][0].isalpha():
            yield token[0].upper(), token.start()
