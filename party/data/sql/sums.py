"""Each cell's sums in aggregate SQL: `dphot.privacy.summary`, step for step."""

import numpy as np

from dphot.errors import InputError
from dphot.numeric import upper_triangle
from dphot.privacy.summary import GroupSummary
from dphot.study.limits import MAX_PATIENTS
from party.data.sql.arithmetic import converted, quantized
from party.data.sql.rows import PlacedRows
from party.data.sql.snapshot import Snapshot, layer
from party.data.tally import Tally


def add_sums(tally: Tally, snapshot: Snapshot, rows: PlacedRows, used: int) -> None:
    """Σq and Σqqᵀ. A product is at most 2³⁰ and there are at most 2³¹, so 64 bits hold them."""
    if used > MAX_PATIENTS:  # with private counts, the table's size was refused before
        raise InputError(f"{snapshot.origin}: has over {MAX_PATIENTS:,} rows in the two groups.")
    measures = tally.extraction.measures
    d, upper = len(measures), upper_triangle(len(measures))
    steps = {
        f"q{index}": quantized(converted(x, measure), measure.variable, snapshot.dialect)
        for index, (x, measure) in enumerate(zip(rows.numbers, measures, strict=False))
    }
    terms = [f"SUM({q})" for q in steps]
    terms += [f"SUM(q{i} * q{j})" for i, j in zip(*upper, strict=True)]
    cells = {}
    whole = layer({"part": rows.cell} | steps).where(rows.used)
    for cell, (count, *sums) in snapshot.grouped(whole, terms).items():
        products = np.empty((d, d), np.int64)
        products[upper] = products[upper[::-1]] = sums[d:]
        cells[cell] = GroupSummary(count, np.array(sums[:d], np.int64), products)
    if sum(group.n for group in cells.values()) != used:
        raise snapshot.unsteady()
    tally.add_cells(cells)
