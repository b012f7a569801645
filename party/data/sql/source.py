"""A table or a query as a source of rows. Only labels, counts and sums come back from it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from pathlib import Path

import sqlalchemy as sa

from dphot.errors import InputError
from party.data.columns import Wanted
from party.data.config import DataConfig
from party.data.extraction import Extraction
from party.data.likely_ids import likely_ids
from party.data.mapping import Grouping, Measure
from party.data.sql.account import add_account, add_survey
from party.data.sql.checks import check_ids, checked_numbers, repeat_warnings
from party.data.sql.dialects import Expression
from party.data.sql.ranks import add_ranks
from party.data.sql.rows import place_rows, read_levels
from party.data.sql.snapshot import Snapshot, open_snapshot, parse_url
from party.data.sql.sums import add_sums
from party.data.survey import Survey
from party.data.tally import Tally


@dataclass(frozen=True)
class SqlSource(ABC):
    """All that a database and a Spark cluster have in common."""

    data: DataConfig

    @abstractmethod
    def open(self, wanted: Wanted) -> AbstractContextManager[Snapshot]:
        """Raises unless the table has the wanted columns."""

    def probe(self, wanted: Wanted) -> None:
        with self.open(wanted):
            pass

    def labels(self, wanted: Wanted, column: str) -> Iterator[tuple[str, str]]:
        with self.open(wanted) as snapshot:
            texts = snapshot.distinct(column, self._selection(snapshot)[0])
        return ((text, snapshot.place(column)) for text in sorted(text or "" for text in texts))

    def tally(self, extraction: Extraction) -> Tally:
        """The study and the site file alone fix the number of statements."""
        tally = Tally(extraction)
        with self.open(extraction.wanted) as snapshot:
            selected, tally.unselected = self._selection(snapshot)
            tally.rows, numbers = checked_numbers(
                snapshot, extraction.numbers, selected, tally.warnings
            )
            extraction.check_size(tally.rows, snapshot.origin)
            if self.data.id:
                check_ids(snapshot, self.data.id, selected)
            rows = place_rows(tally, snapshot, numbers, selected)
            used = add_account(tally, snapshot, rows)
            (add_ranks if extraction.study.ranks_rows else add_sums)(tally, snapshot, rows, used)
        tally.warnings += self._repeats(snapshot.header)
        return tally

    def survey(self, measures: Sequence[Measure], groupings: Sequence[Grouping]) -> Survey:
        survey = Survey(measures, groupings)
        with self.open(survey.wanted(self.data)) as snapshot:
            selected, survey.unselected = self._selection(snapshot)
            survey.rows, numbers = checked_numbers(snapshot, measures, selected, survey.warnings)
            if self.data.id:
                check_ids(snapshot, self.data.id, selected)
            for count in survey.labels:
                read_levels(count, snapshot, selected)
            if numbers:
                add_survey(survey, snapshot, numbers, selected)
        survey.warnings += self._repeats(snapshot.header)
        return survey

    def _repeats(self, header: Sequence[str]) -> list[str]:
        """A snapshot for each, since no fault of a column that is not in use may stop a study."""
        found = []
        for column in likely_ids(header, self.data):
            with suppress(InputError), self.open(Wanted.of(self.data, (), [column])) as snapshot:
                found += repeat_warnings(snapshot, column, self._selection(snapshot)[0])
        return found

    def _selection(self, snapshot: Snapshot) -> tuple[Expression, int]:
        """Which rows are the site's, and how many are not."""
        selected: Expression = sa.true()
        others = 0
        for condition in self.data.conditions:
            counts = snapshot.distinct(condition.column, selected)
            chosen = [text for text in counts if condition.accepts([text or ""])]
            others += sum(counts.values()) - sum(counts[text] for text in chosen)
            texts = [text for text in chosen if text is not None]
            meets: Expression = snapshot.text(condition.column).in_(texts)
            if condition.accepts([""]):
                meets |= snapshot.columns[condition.column].is_(None)
            selected &= meets
        return selected, others


@dataclass(frozen=True)
class DatabaseSource(SqlSource):
    base: Path

    def preload(self) -> None:
        # A bad URL or a missing driver is reported when the database is read.
        with suppress(InputError, ImportError, sa.exc.SQLAlchemyError):
            parse_url(self.data)[0].get_dialect().import_dbapi()

    def open(self, wanted: Wanted) -> AbstractContextManager[Snapshot]:
        return open_snapshot(self.data, self.base, wanted)
