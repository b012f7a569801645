"""Plain-text tables for terminals."""

import io
import sys
from collections.abc import Iterable, Sequence

from dphot.console.stand_ins import as_written
from dphot.text import printable


def text_table(header: Sequence[str], rows: Iterable[Sequence[str]], align: str = "") -> str:
    """Lay out rows under a header. `align` has an l or an r for each column; l by default."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def cell_of(text: str) -> Text:
        # A stand-in can be wider than its symbol, so it goes in before the widths are taken.
        return Text(as_written(printable(text), sys.stdout))

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for title, side in zip(header, align.ljust(len(header), "l"), strict=True):
        table.add_column(cell_of(title), justify="right" if side == "r" else "left")
    for row in rows:
        table.add_row(*map(cell_of, row))
    out = io.StringIO()
    # Wide enough that no cell is ever cut short.
    Console(file=out, width=10_000, color_system=None, force_jupyter=False).print(table)
    return "\n".join(line.rstrip() for line in out.getvalue().splitlines())
