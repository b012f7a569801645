"""A data file as a source of rows."""

from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from dphot.errors import InputError
from party.data.columns import Wanted
from party.data.config import DataConfig
from party.data.extraction import Extraction
from party.data.files import formats
from party.data.files.batch import Batch, FilePass
from party.data.files.ids import IdCheck, Mask
from party.data.files.notation import DecimalComma, Notation
from party.data.files.rows import add_rows, distinct_labels, label_cells, selection
from party.data.tally import Tally


@dataclass(frozen=True)
class FileSource:
    path: Path
    data: DataConfig

    def preload(self) -> None:
        # A missing library is reported when the file is read.
        with suppress(InputError):
            formats.reader(self.data.format or formats.by_suffix(self.path), self.path)

    def probe(self, wanted: Wanted) -> None:
        with self._watched():
            next(self._batches(wanted, Notation(self.data)), None)

    def labels(self, wanted: Wanted, column: str) -> Iterator[tuple[str, str]]:
        with self._watched():
            for batch, selected in self._batches(wanted, Notation(self.data)):
                cells = label_cells(batch, column)
                for text, names, _ in distinct_labels(batch, column, selected):
                    yield names[0], batch.place_of(cells, text, column)

    def tally(self, wanted: Wanted, extraction: Extraction) -> Tally:
        notation = Notation(self.data)
        with self._watched():
            try:
                return self._tally(wanted, extraction, notation)
            except DecimalComma:
                return self._tally(wanted, extraction, notation)

    def _tally(self, wanted: Wanted, extraction: Extraction, notation: Notation) -> Tally:
        tally = Tally(extraction)
        ids = IdCheck(self.data.id) if self.data.id else None
        # The next batch is read while this one is summed. A reader only looks at the notation
        # then, and it can at worst see it late and take the slower way.
        with closing(self._batches(wanted, notation)) as batches, ThreadPoolExecutor(1) as reader:
            pending = reader.submit(next, batches, None)
            while (ready := pending.result()) is not None:
                pending = reader.submit(next, batches, None)
                add_rows(tally, *ready, notation)
                if ids:
                    ids.add(*ready)
        notation.confirm()
        if ids:
            ids.confirm(self._batches(wanted, notation))
        return tally

    def _batches(
        self, wanted: Wanted, notation: Notation
    ) -> Generator[tuple[Batch, Mask], None, None]:
        read = formats.reader(formats.identify(self.path, self.data), self.path)
        with closing(read(FilePass(self.path, self.data, wanted, notation))) as batches:
            for batch in batches:
                yield batch, selection(batch, self.data.where)

    @contextmanager
    def _watched(self) -> Iterator[None]:
        """Refuses a file that cannot be read, or that an export is still writing."""
        try:
            before = self.path.stat()
            if not self.path.is_file():
                raise InputError(f"{self.path}: is a folder or a pipe. Name a data file.")
            yield
            after = self.path.stat()
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error.strerror or error}.") from None
        if (before.st_size, before.st_mtime_ns) != (after.st_size, after.st_mtime_ns):
            raise InputError(f"{self.path}: changed while it was being read. Try again.")
