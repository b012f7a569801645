"""What every file reader is given, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from dphot.numeric import Floats, Integers
from dphot.text import quoted
from party.data.columns import Wanted
from party.data.config import DataConfig
from party.data.files.notation import Notation
from party.data.files.texts import Texts

BATCH_CELLS = 2**20


@dataclass(frozen=True)
class FilePass:
    """One pass over a file."""

    path: Path
    data: DataConfig
    wanted: Wanted
    notation: Notation
    header: list[str] = field(default_factory=list)
    """The names of all of the file's columns, once the reader has called `locate`."""

    def locate(self, header: Sequence[str], place: str, advice: str = "") -> dict[str, int]:
        """Each wanted column's position. Raises if one is absent or stands twice."""
        self.header[:] = header
        return self.wanted.locate(header, place, advice)

    @property
    def batch_rows(self) -> int:
        return max(1, BATCH_CELLS // max(1, len(self.wanted.names)))


@dataclass(frozen=True, eq=False, repr=False)
class Batch:
    """Some rows of the wanted columns.

    A measurement stands in `numbers` if the file stores it as a number, and otherwise in `texts`.
    A column of a workbook can be in both, with each of its cells in one.
    """

    origin: str
    """What a row's number follows in a message, such as "north.csv, line"."""
    rows: Integers
    labels: Mapping[str, Texts]
    numbers: Mapping[str, Floats]
    texts: Mapping[str, Texts]
    value_labels: Mapping[str, Mapping[str, Sequence[str]]] = field(default_factory=dict)
    """For a column of codes, the names that each code goes by."""
    warnings: Sequence[str] = ()
    skipped: Sequence[str] = ()
    """A sentence for each line or column that is no part of the table, with its place."""

    def place(self, index: int, column: str) -> str:
        return f"{self.origin} {self.rows[index]}, column {quoted(column)}"

    def place_of(self, cells: Texts, text: str, column: str) -> str:
        """The place of the first of `cells` that holds `text`."""
        return self.place(int(cells.among([text]).argmax()), column)
