"""A table of plain text, which a terminal, a notebook and the report each lay out their way."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

LOST = "lost in noise"


@dataclass(frozen=True)
class Line:
    """A `heading` has no cells and names the lines below it. A `detail` qualifies the one above."""

    label: str
    cells: Sequence[str] = ()
    kind: Literal["heading", "main", "detail"] = "main"
    indented: bool = False


@dataclass(frozen=True)
class Grid:
    """`corner` stands over the labels. `align` has an l or an r for each of the other columns."""

    corner: str
    header: Sequence[str]
    lines: Sequence[Line]
    align: str
    caption: str = ""

    def split(self, count: int) -> list["Grid"]:
        """So many grids with the same labels, which share the columns evenly."""
        ends = [-(-k * len(self.header) // count) for k in range(count + 1)]
        return [
            replace(
                self,
                header=self.header[part],
                lines=[replace(line, cells=line.cells[part]) for line in self.lines],
                align=self.align[part],
            )
            for part in map(slice, ends, ends[1:])
        ]
