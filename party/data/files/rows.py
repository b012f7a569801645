"""Accounting for a batch of rows, and putting each one that is used in its cell."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from dphot.errors import InputError
from dphot.numeric import Floats
from dphot.text import label_key, quoted
from party.data.cautions import SUSPECTS, Edge, Extent
from party.data.config import Where
from party.data.extraction import Rule
from party.data.files.batch import Batch
from party.data.files.ids import Mask
from party.data.files.notation import Notation
from party.data.files.numbers import read_numbers
from party.data.labels import LabelCount
from party.data.mapping import OTHER, Measure
from party.data.survey import Survey
from party.data.tally import Tally

Indices = NDArray[np.int16]
"""A level, a part or a cell for each row, which is negative where the row has none."""

_FEW_LABELS = 4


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


def survey_rows(survey: Survey, notation: Notation, batch: Batch, selected: Mask) -> None:
    rows = int(np.count_nonzero(selected))
    survey.rows += rows
    survey.unselected += len(selected) - rows
    survey.warnings += batch.warnings
    for count in survey.labels:
        _read_levels(count, batch, selected)
    for index, measure in enumerate(survey.measures):
        values = read_numbers(batch, measure, notation)[selected]
        survey.present[index] += rows - int(np.count_nonzero(np.isnan(values)))
        survey.extents[index] |= _extent(values)


def place_rows(
    tally: Tally, batch: Batch, selected: Mask, notation: Notation
) -> tuple[Floats, Indices]:
    """Each variable's used values in the site's unit, in order of their cells, and those cells.

    Every row is read first, so that no choice of levels or rules can steer round a bad one.
    """
    extraction, d = tally.extraction, tally.extraction.study.d
    values = np.stack([read_numbers(batch, measure, notation) for measure in extraction.numbers])
    cells = _read_levels(tally.groups, batch, selected)
    strata, used = _apply_rules(tally, batch, selected, iter(values[d:]), cells >= 0)
    cells += 2 * strata
    tally.unselected += len(selected) - int(np.count_nonzero(selected))
    tally.warnings += batch.warnings
    if (absent := np.isnan(values[:d])).any():
        tally.missing += np.count_nonzero(absent & used, axis=1)
        used &= ~(absent.all(axis=0) if extraction.keeps_incomplete else absent.any(axis=0))
    rows = np.flatnonzero(used)
    rows = rows[np.argsort(cells[rows], kind="stable")]
    values = values.take(rows, axis=1)
    for index, column in enumerate(values):
        tally.extents[index] |= _extent(column)
    # A view would keep the rules' columns alive, which the limit on ranked values does not count.
    return values if len(values) == d else values[:d].copy(), cells[rows]


def _apply_rules(
    tally: Tally, batch: Batch, selected: Mask, numbers: Iterator[Floats], used: Mask
) -> tuple[Indices, Mask]:
    """Each row's stratum, and which of the `used` rows no rule leaves out."""
    strata = np.zeros(len(used), np.int16)
    for rule in tally.extraction.rules:
        if isinstance(rule.source, Measure):
            parts = _bands(rule, rule.source.convert(next(numbers)))
        else:
            parts = _read_levels(tally.rule_labels[rule.key], batch, selected)
        tally.excluded[rule.key] += int(np.count_nonzero(used & (parts < 0)))
        used = used & (parts >= 0)
        strata = strata * np.int16(rule.count) + parts.clip(0, rule.count - 1)
    return strata, used


def _bands(rule: Rule, values: Floats) -> Indices:
    inside = (rule.low <= values) & (values <= rule.high)
    return np.where(inside, np.searchsorted(rule.cuts, values, "right"), OTHER).astype(np.int16)


def _read_levels(count: LabelCount, batch: Batch, selected: Mask) -> Indices:
    """Each selected row's level, which is also counted."""
    column = count.grouping.column
    cells = label_cells(batch, column)
    listed: dict[str, int] = {}
    for text, names, rows in distinct_labels(batch, column, selected):
        if "\ufffd" in text or "\0" in text:
            raise InputError(
                f"{batch.place_of(cells, text, column)}: {quoted(text)} holds a broken "
                "character. Fix it, or set encoding under [data] in the site file."
            )
        if (level := count.add(names, rows)) >= 0:
            listed[text] = level
    levels = np.full(len(cells), OTHER, np.int16)
    if len(listed) > _FEW_LABELS:
        levels[:] = cells.replace_strict(listed, default=OTHER, return_dtype=pl.Int16).to_numpy()
    else:
        for text, level in listed.items():
            levels += (cells == text).to_numpy() * np.int16(level - OTHER)
    levels[~selected] = OTHER
    return levels


def _among(cells: pl.Series, texts: list[str]) -> Mask:
    if not texts:
        return np.zeros(len(cells), np.bool_)
    return (cells == texts[0] if len(texts) == 1 else cells.is_in(texts)).to_numpy()


def _extent(values: Floats) -> Extent:
    low = float(np.fmin.reduce(values, initial=np.inf))
    high = float(np.fmax.reduce(values, initial=-np.inf))
    return Extent(
        _counted_edge(values, low) if low in SUSPECTS else Edge(low),
        _counted_edge(-values, -high) if high in SUSPECTS else Edge(-high),
    )


def _counted_edge(values: Floats, least: float) -> Edge:
    above = values[values > least]
    return Edge(least, int(np.count_nonzero(values == least)), float(above.min(initial=np.inf)))
