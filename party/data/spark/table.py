"""The site's table on the cluster, and the one copy of its columns that a study reads."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import sqlalchemy as sa
from pyspark import StorageLevel
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, types
from pyspark.sql.connect.session import SparkSession

from party.data.columns import Wanted
from party.data.config import DataConfig
from party.data.spark.dialect import Kind, Spark
from party.data.spark.session import open_session, origin_of
from party.data.sql.dialects import Expression
from party.data.sql.snapshot import Snapshot

_VIEW = "dphot_rows"


@dataclass(frozen=True, repr=False)
class SiteTable:
    session: SparkSession
    origin: str
    rows: DataFrame
    positions: Mapping[str, int]

    @contextmanager
    def snapshot(self) -> Iterator[Snapshot]:
        """Read the wanted columns once, and keep them on the executors' disks.

        A checkpoint forgets where its rows came from, so a lost block is an error. A cache would
        read that block again, from a table that may have changed.
        """
        fields = self.rows.schema.fields
        # Columns go by their positions, so no name of a user's is ever part of the SQL.
        stored = {i: _stored(f"c{i}", fields[i].dataType) for i in self.positions.values()}
        numbered = self.rows.toDF(*(f"c{index}" for index in range(len(fields))))
        kept = [f"{sql} AS c{index}" for index, (sql, _) in stored.items()] or ["TRUE AS counted"]
        copy = numbered.selectExpr(*kept).localCheckpoint(True, StorageLevel.DISK_ONLY)
        copy.createTempView(_VIEW)
        kinds = {name: stored[index][1] for name, index in self.positions.items()}
        columns: dict[str, Expression] = {
            name: sa.column(f"c{index}", sa.Double if kinds[name] is Kind.FLOAT else None)
            for name, index in self.positions.items()
        }
        header = [field.name for field in fields]
        try:
            yield Snapshot(Spark(self._run), self.origin, sa.table(_VIEW), header, columns, kinds)
        finally:
            # The driver's threads can outlive the session, and would keep its copy on disk.
            with suppress(PySparkException):
                self.session.catalog.dropTempView(_VIEW)

    def _run(self, statement: str) -> list[types.Row]:
        return self.session.sql(statement).collect()


@contextmanager
def open_table(data: DataConfig, wanted: Wanted) -> Iterator[SiteTable]:
    """Raises unless the table has the wanted columns. It reads no row."""
    with open_session(data) as session:
        if data.table is not None:
            parts = (part.replace("`", "``") for part in data.table.split("."))
            rows = session.table(".".join(f"`{part}`" for part in parts))
        else:
            # As a subquery it cannot be a command. The line feed ends a closing comment.
            query = (data.query or "").rstrip("; \t\r\n")
            rows = session.sql(f"SELECT * FROM ({query}\n) AS site_rows")
        origin = origin_of(data)
        yield SiteTable(session, origin, rows, wanted.locate(rows.columns, origin))


def _stored(column: str, own: types.DataType) -> tuple[str, Kind]:
    """The SQL for a column's cells in the copy. Its texts are valid, and compare byte by byte."""
    if isinstance(own, types.IntegralType):
        return column, Kind.INTEGER
    if isinstance(own, types.BooleanType | types.DecimalType):
        return column, Kind.EXACT
    if isinstance(own, types.DoubleType):
        return column, Kind.FLOAT
    if isinstance(own, types.FloatType):
        return _as_printed(column), Kind.FLOAT
    text = f"CAST(CAST({column} AS STRING) AS STRING COLLATE UTF8_BINARY)"
    if isinstance(own, types.BinaryType):
        return f"coalesce(try_validate_utf8({text}), hex({column}))", Kind.OTHER
    textual = types.StringType | types.CharType | types.VarcharType | types.NullType
    return f"make_valid_utf8({text})", Kind.TEXT if isinstance(own, textual) else Kind.OTHER


def _as_printed(column: str) -> str:
    """A 32-bit 70.1 stands for the 70.1 that an export prints, and not for 70.09999847.

    Java 17 prints large floats with needless digits, so the fewest that identify one are sought.
    """
    texts = [f"format_string('%.{places}e', CAST({column} AS DOUBLE))" for places in range(5, 9)]
    shortest = " ".join(f"WHEN try_cast({text} AS FLOAT) = {column} THEN {text}" for text in texts)
    small = f"WHEN abs({column}) < 1e7 THEN CAST({column} AS STRING)"
    return f"try_cast(CASE {small} {shortest} END AS DOUBLE)"
