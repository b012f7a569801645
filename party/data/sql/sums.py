"""Each cell's sums in aggregate SQL: `dphot.privacy.summary`, step for step."""

import numpy as np

from dphot.errors import InputError
from dphot.numeric import upper_triangle
from dphot.privacy.summary import GroupSummary
from dphot.study.definition import Study
from dphot.study.limits import MAX_PATIENTS
from party.data.sql.arithmetic import quantized, sign
from party.data.sql.dialects import Dialect, Expression
from party.data.sql.rows import PlacedRows
from party.data.sql.snapshot import Snapshot, layer
from party.data.tally import CellSums, Tally


def add_sums(tally: Tally, snapshot: Snapshot, rows: PlacedRows, used: int) -> None:
    """Σq and Σqqᵀ. A product is at most 2³⁰ and there are at most 2³¹, so 64 bits hold them."""
    study, d = tally.extraction.study, tally.extraction.study.d
    if used > MAX_PATIENTS:  # with private counts, the table's size was refused before
        which = "in the two groups" if study.groups else "to test"
        raise InputError(f"{snapshot.origin}: has over {MAX_PATIENTS:,} rows {which}.")
    keep = study.keeps_incomplete
    entries = np.diag_indices(d) if keep else upper_triangle(d)
    steps = _whole_numbers(study, rows, snapshot.dialect)
    terms = [f"SUM({q})" for q in steps]
    terms += [f"SUM(q{i} * q{j})" for i, j in zip(*entries, strict=True)]
    terms += [f"COUNT({q})" for q in steps if keep]
    cells = {}
    whole = layer({"part": rows.cell} | steps).where(rows.used)
    for cell, (count, *answers) in snapshot.grouped(whole, terms).items():
        sums, upper, present = np.split(np.array(answers, np.int64), [d, d + len(entries[0])])
        products = np.zeros((d, d), np.int64)
        products[entries] = products[entries[::-1]] = upper
        group = GroupSummary(count, sums, products)
        cells[cell] = CellSums(group, present if keep else np.full(d, count, np.int64))
    if sum(cell.sums.n for cell in cells.values()) != used:
        raise snapshot.unsteady()
    tally.add_cells(cells)


def _whole_numbers(study: Study, rows: PlacedRows, dialect: Dialect) -> dict[str, Expression]:
    """`whole_rows`, but a missing value stays NULL, which SUM and COUNT pass over."""
    steps = {}
    for index, variable in enumerate(study.variables.values()):
        if study.uses_signs:
            assert variable.reference is not None
            steps[f"q{index}"] = sign(rows.values[index], variable.reference)
        else:
            steps[f"q{index}"] = quantized(rows.values[index], variable, dialect)
    return steps
