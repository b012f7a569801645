"""Adding a batch of rows to a tally."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from dphot.errors import InputError
from dphot.numeric import Floats
from dphot.privacy.summary import Summary
from dphot.text import label_key, quoted
from party.data.cautions import SUSPECTS, Edge, Extent
from party.data.config import Where
from party.data.extraction import Side
from party.data.files.batch import Batch
from party.data.files.ids import Mask
from party.data.files.notation import Notation
from party.data.files.numbers import read_numbers
from party.data.tally import Tally


def distinct_labels(
    batch: Batch, column: str, rows: Mask
) -> Iterator[tuple[str, Sequence[str], int]]:
    """Each text among some rows of a column, the names that it goes by, and its count."""
    cells = label_cells(batch, column)
    cells = cells if rows.all() else cells.filter(pl.Series(rows))
    value_labels = batch.value_labels.get(column, {})
    for text, count in sorted(cells.rename("label").value_counts().iter_rows()):
        yield text, value_labels.get(label_key(text), (text,)), count


def label_cells(batch: Batch, column: str) -> pl.Series:
    cells = batch.labels[column]
    return cells.fill_null("") if cells.null_count() else cells


def selection(batch: Batch, where: Where | None) -> Mask:
    """Which rows are the site's."""
    everything = np.ones(len(batch.rows), np.bool_)
    if where is None:
        return everything
    chosen = [
        text
        for text, names, _ in distinct_labels(batch, where.column, everything)
        if label_key(where.value) in map(label_key, names)
    ]
    return _among(label_cells(batch, where.column), chosen)


def add_rows(tally: Tally, batch: Batch, selected: Mask, notation: Notation) -> None:
    """Every cell is read first, so that no choice of levels can steer round a bad one."""
    measures = tally.extraction.measures
    values = np.stack([read_numbers(batch, measure, notation) for measure in measures])
    first, second = _sides(tally, batch, selected)
    tally.unselected += len(selected) - int(np.count_nonzero(selected))
    tally.warnings += batch.warnings
    if (absent := np.isnan(values)).any():
        tally.missing += np.count_nonzero(absent & (first | second), axis=1)
        complete = ~absent.any(axis=0)
        first, second = first & complete, second & complete
    used = values.take(np.concatenate([np.flatnonzero(first), np.flatnonzero(second)]), axis=1)
    if not used.size:
        return
    for index, (measure, column) in enumerate(zip(measures, used, strict=True)):
        tally.extents[index] |= _extent(column)
        if measure.converts:
            with np.errstate(over="ignore"):  # what overflows is clipped like any large value
                column[:] = measure.convert(column)
        bounds = measure.variable
        tally.clipped[index] += np.count_nonzero((column < bounds.min) | (column > bounds.max))
    split = np.count_nonzero(first)
    tally.summary += Summary.of(used.T[:split], used.T[split:], tally.extraction.variables)


def _sides(tally: Tally, batch: Batch, selected: Mask) -> tuple[Mask, Mask]:
    grouping = tally.extraction.grouping
    cells = label_cells(batch, grouping.column)
    texts: dict[Side, list[str]] = {side: [] for side in Side}
    for text, names, count in distinct_labels(batch, grouping.column, selected):
        if "\ufffd" in text or "\0" in text:
            raise InputError(
                f"{batch.place_of(cells, text, grouping.column)}: {quoted(text)} holds a broken "
                "character. Fix it, or set encoding under [data] in the site file."
            )
        side, label = grouping.classify(names)
        tally.count_label(side, label, count)
        texts[side].append(text)
    return _among(cells, texts[Side.FIRST]) & selected, _among(cells, texts[Side.SECOND]) & selected


def _among(cells: pl.Series, texts: list[str]) -> Mask:
    if not texts:
        return np.zeros(len(cells), np.bool_)
    return (cells == texts[0] if len(texts) == 1 else cells.is_in(texts)).to_numpy()


def _extent(values: Floats) -> Extent:
    low, high = float(values.min()), float(values.max())
    return Extent(
        _counted_edge(values, low) if low in SUSPECTS else Edge(low),
        _counted_edge(-values, -high) if high in SUSPECTS else Edge(-high),
    )


def _counted_edge(values: Floats, least: float) -> Edge:
    above = values[values > least]
    return Edge(least, len(values) - len(above), float(above.min(initial=np.inf)))
