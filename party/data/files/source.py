"""A data file as a source of rows."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from dphot.errors import InputError
from party.data.columns import Wanted
from party.data.config import DataConfig
from party.data.extraction import Extraction
from party.data.files import formats
from party.data.files.ahead import one_ahead
from party.data.files.batch import Batch, FilePass
from party.data.files.ids import IdCheck, RepeatCount
from party.data.files.notation import Notation, ReadAgain
from party.data.files.rows import selection
from party.data.files.scan import AddBatch, placed_labels, scan_survey, scan_tally
from party.data.files.texts import Mask
from party.data.likely_ids import likely_ids
from party.data.mapping import Grouping, Measure
from party.data.survey import Survey
from party.data.tally import Tally

_Found = TypeVar("_Found")


@dataclass(frozen=True)
class FileSource:
    path: Path
    data: DataConfig

    def preload(self) -> None:
        # A missing library or file is reported when the file is read.
        with suppress(InputError, OSError):
            formats.preload(self.data.format or formats.by_suffix(self.path), self.path)

    def probe(self, wanted: Wanted) -> None:
        with self._watched():
            next(self._batches(self._pass(wanted, Notation(self.data))), None)

    def labels(self, wanted: Wanted, column: str) -> Iterator[tuple[str, str]]:
        with self._watched():
            batches = self._batches(self._pass(wanted, Notation(self.data)))
            yield from placed_labels(batches, column)

    def tally(self, extraction: Extraction) -> Tally:
        read = partial(scan_tally, self._scan, extraction, self.path)
        sums, tally = self._in_its_notation(extraction.numbers, read)
        sums.finish()
        return tally

    def survey(self, measures: Sequence[Measure], groupings: Sequence[Grouping]) -> Survey:
        def read(notation: Notation) -> Survey:
            return scan_survey(self._scan, Survey(measures, groupings), self.data, notation)

        return self._in_its_notation(measures, read)

    def _in_its_notation(
        self, measures: Sequence[Measure], read: Callable[[Notation], _Found]
    ) -> _Found:
        notation = Notation(self.data, measures)
        with self._watched():
            # Each new try follows a column's one change of mark, and lets go of the try before.
            while True:
                with suppress(ReadAgain):
                    return read(notation)

    def _scan(self, wanted: Wanted, notation: Notation, add: AddBatch) -> list[str]:
        """Give `add` every batch, and check what only the whole file shows. Returns warnings."""
        ids = IdCheck(self.data.id) if self.data.id else None
        file_pass = self._pass(wanted, notation)
        # The next batch is read while this one is summed. A reader only looks at the notation
        # then, and it can at worst see it late and take the slower way.
        batches = self._batches(file_pass)
        with closing(batches), closing(one_ahead(batches, self.path)) as ahead:
            for ready in ahead:
                add(*ready)
                if ids:
                    ids.add(*ready)
        cautions = notation.confirm()
        if ids:
            ids.confirm(self._batches(self._pass(wanted, notation)))
        for column in likely_ids(file_pass.header, self.data):
            cautions += self._repeats(wanted, column)
        return cautions

    def _repeats(self, wanted: Wanted, column: str) -> list[str]:
        """A pass of its own, since no fault of a column that is not in use may stop a study."""
        count = RepeatCount(column)
        alone = replace(Wanted.of(self.data, (), [column]), offered=wanted.offered)
        with suppress(InputError):
            for batch, selected in self._batches(self._pass(alone, Notation(self.data))):
                count.add(batch, selected)
            return count.cautions()
        return []

    def _pass(self, wanted: Wanted, notation: Notation) -> FilePass:
        return FilePass(self.path, self.data, wanted, notation)

    def _batches(self, file_pass: FilePass) -> Generator[tuple[Batch, Mask], None, None]:
        read = formats.reader(formats.identify(self.path, self.data), self.path)
        with closing(read(file_pass)) as batches:
            try:
                batch = next(batches, None)
            except InputError as error:
                if advice := formats.format_advice(self.path, self.data):
                    raise InputError(f"{error}{advice}") from None
                raise
            while batch is not None:
                yield batch, selection(batch, self.data.conditions)
                batch = next(batches, None)

    @contextmanager
    def _watched(self) -> Iterator[None]:
        """Refuses a file that cannot be read, or that an export is still writing."""
        try:
            before = self.path.stat()
            if not self.path.is_file():
                raise formats.not_a_file(self.path)
            yield
            after = self.path.stat()
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error.strerror or error}.") from None
        if (before.st_size, before.st_mtime_ns) != (after.st_size, after.st_mtime_ns):
            raise InputError(f"{self.path}: changed while it was being read. Try again.")
