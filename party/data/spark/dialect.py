"""Spark's SQL, where it differs from that of other databases."""

import enum
import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from sqlalchemy.engine.default import DefaultDialect
from sqlalchemy.sql.compiler import GenericTypeCompiler, SQLCompiler

from party.data.cells import ID_FOLDS, ID_PADDING, PLAIN_NUMBER, WHOLE_ID
from party.data.sql.dialects import Expression, Reading, Rows, Statement, as_double


class Kind(enum.Enum):
    """What a column of the study's copy holds."""

    INTEGER = enum.auto()
    EXACT = enum.auto()
    """A decimal or a boolean."""
    FLOAT = enum.auto()
    TEXT = enum.auto()
    OTHER = enum.auto()
    """The text of something that cannot be a measurement, such as a date."""


def _literal(value: object) -> str:
    """A text is written in hexadecimal, so no character of it can mean anything to Spark.

    >>> _literal("${a}'"), _literal(0.1)
    ("CAST(X'247b617d27' AS STRING)", '0.1D')
    """
    if isinstance(value, str):
        return f"CAST(X'{value.encode().hex()}' AS STRING)"
    if isinstance(value, float):
        return f"{float(value)!r}D" if math.isfinite(value) else f"DOUBLE('{float(value)}')"
    if isinstance(value, int):
        return str(value)
    raise TypeError(f"Spark has no literal for a {type(value).__name__}")


class _Compiler(SQLCompiler):
    def render_literal_value(self, value: Any, type_: Any) -> str:
        return _literal(value)

    def visit_try_cast(self, cast: sa.TryCast[Any], **options: Any) -> str:
        """It cannot fail, wherever the planner moves it from the CASE that guards it."""
        return f"TRY_{self.visit_cast(cast, **options)}"  # type: ignore[no-untyped-call]

    def limit_clause(self, select: Any, **options: Any) -> str:
        """The only offset is the 0 of `layer`, which Spark's planner has no need of."""
        limit = select._limit_clause
        return "" if limit is None else f" LIMIT {self.process(limit, **options)}"


class _Types(GenericTypeCompiler):
    def visit_text(self, type_: Any, **options: Any) -> str:
        return "STRING"


class _Grammar(DefaultDialect):
    statement_compiler = _Compiler
    type_compiler_cls = _Types
    supports_native_boolean = True
    div_is_floordiv = False


def _array(items: Iterable[object], kind: str) -> Expression:
    """Thousands of literals take long to plan. Spark parses this one once, while it plans."""
    options = sa.func.map("mode", "FAILFAST", "maxStringLen", str(2**31 - 1))
    return sa.func.from_json(json.dumps(list(items)), f"ARRAY<{kind}>", options)


def _written(statement: Statement) -> str:
    return str(statement.compile(dialect=_Grammar(), compile_kwargs={"literal_binds": True}))


@dataclass(frozen=True)
class Spark:
    """A `Dialect`. Its type codes are of `Kind`."""

    run: Callable[[str], Rows]

    def fetch(self, statement: Statement) -> Rows:
        return self.run(_written(statement))

    def fetch_around(
        self, inner: sa.Select[Any], frames: Iterable[tuple[str, str]]
    ) -> Iterator[Rows]:
        written = _written(inner)
        return (self.run(before + written + after) for before, after in frames)

    def reading(self, column: Expression, type_code: object) -> Reading | None:
        if type_code is Kind.OTHER:
            return None
        if type_code is Kind.TEXT:
            # Spark's own cast also takes "1d" and "0x1p3".
            plain = sa.func.regexp_like(column, rf"\A *{PLAIN_NUMBER} *\z", type_=sa.Boolean)
            return Reading(sa.case((plain, sa.try_cast(column, sa.Double))), ~plain)
        # Here NaN equals itself, and would otherwise pass for the largest number.
        return Reading(as_double(sa.func.nanvl(sa.func.double(column), as_double(sa.null()))))

    def floor(self, positive: Expression) -> Expression:
        return sa.func.floor(positive, type_=sa.BigInteger)

    def text(self, column: Expression) -> Expression:
        text = sa.cast(column, sa.Text)
        if not isinstance(column.type, sa.Double):
            return text
        # Java writes the code 44054006 as 4.4054006E7, which no level would match.
        size = sa.func.abs(column)
        ordinary = size.between(1e7, 1e16) | size.between(1e-5, 1e-3)
        digits = sa.cast(sa.try_cast(column, sa.DECIMAL(38, 21)), sa.Text)
        plain = sa.func.regexp_replace(digits, "([.][0-9]+?)0*$", "$1", type_=sa.Text)
        return sa.case((ordinary, plain), else_=text)

    def json_list(self, texts: Expression, rows: Expression) -> Expression:
        return sa.func.to_json(sa.func.collect_set(sa.case((rows, texts))))

    def lookup(self, column: Expression, numbers: Mapping[str, float]) -> Expression:
        # As the key of a JSON object, one very long text would turn the whole table into NULL.
        table = sa.func.map_from_arrays(
            _array(numbers, "STRING"), _array(numbers.values(), "DOUBLE")
        )
        return sa.func.try_element_at(table, self.text(column), type_=sa.Double)

    def id_keys(self, ids: sa.Subquery, type_code: object) -> Expression:
        key: Expression = sa.func.coalesce(self.text(ids.c[0]), "")
        if type_code is Kind.INTEGER:
            return key
        key = sa.func.lower(sa.func.btrim(key, ID_PADDING))
        for letter, folded in ID_FOLDS.items():
            key = sa.func.replace(key, letter, folded)
        # With (?d), only a line feed ends a line, as in Python.
        return sa.func.regexp_replace(key, f"(?d){WHOLE_ID}", "$1$2$3")
