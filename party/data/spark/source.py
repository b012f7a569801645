"""Spark as a source of rows. It runs the SQL of `party.data.sql`, so only summaries come back."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from dphot.errors import InputError
from party.data.columns import Wanted
from party.data.config import DataConfig
from party.data.spark.address import check_address
from party.data.sql.snapshot import Snapshot
from party.data.sql.source import SqlSource

if TYPE_CHECKING:
    from party.data.spark.table import SiteTable


@dataclass(frozen=True)
class SparkSource(SqlSource):
    def preload(self) -> None:
        # A missing extra is reported when the table is read.
        with suppress(InputError):
            _opener()

    def probe(self, wanted: Wanted) -> None:
        with self._table(wanted):
            pass

    @contextmanager
    def open(self, wanted: Wanted) -> Iterator[Snapshot]:
        with self._table(wanted) as table, table.snapshot() as snapshot:
            yield snapshot

    def _table(self, wanted: Wanted) -> AbstractContextManager["SiteTable"]:
        check_address(self.data)
        return _opener()(self.data, wanted)


def _opener() -> Callable[[DataConfig, Wanted], AbstractContextManager["SiteTable"]]:
    # Nothing here goes through pandas.
    warnings.filterwarnings("ignore", "PySpark does not yet fully support pandas", FutureWarning)
    try:
        from party.data.spark.table import open_table
    except ImportError:
        raise InputError(
            'A url that starts with "sc://" needs pyspark and its Connect client. Install dphot '
            "with its spark extra."
        ) from None
    return open_table
