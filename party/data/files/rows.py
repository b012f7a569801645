"""Accounting for a batch of rows, and putting each one that is used in its cell."""

from collections.abc import Iterator, Sequence
from operator import or_

import numpy as np
from numpy.typing import NDArray

from dphot.errors import InputError
from dphot.numeric import Floats
from dphot.privacy.site_summary import subtract
from dphot.text import label_key, quoted
from party.data.codes import Extent
from party.data.config import Where
from party.data.extraction import Extraction, Rule
from party.data.files.batch import Batch
from party.data.files.notation import Notation
from party.data.files.numbers import read_numbers, read_stored
from party.data.files.texts import Mask
from party.data.labels import LabelCount, answer
from party.data.mapping import OTHER, Measure
from party.data.survey import Survey
from party.data.tally import Tally

Indices = NDArray[np.int16]
"""A level, a part or a cell for each row, which is negative where the row has none."""


def distinct_labels(
    batch: Batch, column: str, rows: Mask
) -> Iterator[tuple[str, Sequence[str], int]]:
    """Each text among some rows of a column, the names that it goes by, and its count."""
    texts, codes = batch.labels[column].coded
    counts = np.bincount(codes if rows.all() else codes[rows], minlength=len(texts))
    value_labels = batch.value_labels.get(column, {})
    for text, count in sorted(zip(texts, counts.tolist(), strict=True)):
        if count:
            yield text, value_labels.get(label_key(text), (text,)), count


def selection(batch: Batch, conditions: Sequence[Where]) -> Mask:
    """Which rows are the site's."""
    selected = np.ones(len(batch.rows), np.bool_)
    for condition in conditions:
        labels = distinct_labels(batch, condition.column, selected)
        chosen = {text: condition.accepts(names) for text, names, _ in labels}
        selected &= batch.labels[condition.column].mapped(chosen, False, np.bool_)
    return selected


def survey_rows(survey: Survey, notation: Notation, batch: Batch, selected: Mask) -> None:
    rows = int(np.count_nonzero(selected))
    survey.rows += rows
    survey.unselected += len(selected) - rows
    survey.warnings += batch.warnings
    survey.skipped += batch.skipped
    for count in survey.labels:
        _read_levels(count, batch, selected)
    for index, measure in enumerate(survey.measures):
        values = _read_measure(batch, measure, selected, notation)[selected]
        survey.present[index] += rows - int(np.count_nonzero(np.isnan(values)))
        survey.extents[index] |= Extent.of(values)


def place_rows(
    tally: Tally, batch: Batch, selected: Mask, notation: Notation
) -> tuple[Floats, Indices]:
    """Each variable's used values, as `_tested` gives them, in order of cells, and those cells.

    Every row is read first, so that no choice of levels or rules can steer round a bad one.
    """
    extraction, study = tally.extraction, tally.extraction.study
    stored = read_stored(batch, extraction.numbers, notation)
    columns = [
        stored[m.name] if m.name in stored else _read_measure(batch, m, selected, notation)
        for m in extraction.numbers
    ]
    if tally.groups:
        cells = _read_levels(tally.groups, batch, selected)
    else:
        cells = np.where(selected, 0, OTHER).astype(np.int16)
    of_rules = iter(columns[len(extraction.operands) :])
    strata, used = _apply_rules(tally, batch, selected, of_rules, cells >= 0)
    cells += len(study.levels) * strata
    own = int(np.count_nonzero(selected))
    tally.rows += own
    tally.unselected += len(selected) - own
    tally.warnings += batch.warnings
    tally.skipped += batch.skipped
    absent = np.empty((study.d, len(used)), np.bool_)
    for column, flags in zip(columns, absent, strict=False):
        np.isnan(column, out=flags)
    for index, other in extraction.minus.items():
        absent[index] |= np.isnan(columns[other])
    if absent.any():
        tally.missing += np.count_nonzero(absent & used, axis=1)
        if not study.describes:
            used &= ~(absent.all(axis=0) if study.keeps_incomplete else absent.any(axis=0))
    rows = np.flatnonzero(used)
    rows = rows[np.argsort(cells[rows], kind="stable")]
    values = np.empty((len(columns), len(rows)))
    for column, taken in zip(columns, values, strict=True):
        # No index needs clipping. In its default mode, numpy would copy the result once more.
        column.take(rows, out=taken, mode="clip")
    tally.extents = list(map(or_, tally.extents, Extent.of_each(values)))
    return _tested(extraction, values), cells[rows]


def _tested(extraction: Extraction, numbers: Floats) -> Floats:
    """The values in the study's units, or just in that order if ranked. Uses up `numbers`."""
    d, operands = extraction.study.d, extraction.operands
    # All come first, since an operand may also be tested, or be in another difference.
    differences = {
        index: subtract(
            extraction.study, *(operands[i].convert(numbers[i]) for i in (index, other))
        )
        for index, other in extraction.minus.items()
    }
    for index, measure in enumerate(extraction.measures):
        if index in differences:
            numbers[index] = differences[index]
        elif extraction.study.ranks_rows:
            # Only the order counts, and converting could round two values to one.
            if measure.factor < 0:
                numbers[index] *= -1
        elif measure.converts:
            numbers[index] = measure.convert(numbers[index])
    # A view would keep the other columns alive, which the limit on ranked values does not count.
    return numbers if len(numbers) == d else numbers[:d].copy()


def _read_measure(batch: Batch, measure: Measure, selected: Mask, notation: Notation) -> Floats:
    """Every row's value in the site's unit. Answers, like labels, are read only if selected."""
    if not measure.closed:
        return read_numbers(batch, measure, notation)
    cells, meanings = batch.labels[measure.column], {}
    for text, names, _ in distinct_labels(batch, measure.column, selected):
        if (meaning := answer(measure, names)) is None:
            raise measure.not_a_number(batch.place_of(cells, text, measure.column), names[0])
        meanings[text] = meaning
    return cells.mapped(meanings, np.nan, np.float64)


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
    cells = batch.labels[column]
    listed: dict[str, int] = {}
    for text, names, rows in distinct_labels(batch, column, selected):
        if "\ufffd" in text or "\0" in text:
            raise InputError(
                f"{batch.place_of(cells, text, column)}: {quoted(text)} holds a broken "
                "character. Fix it, or set encoding under [data] in the site file."
            )
        if (level := count.add(names, rows)) >= 0:
            listed[text] = level
    levels: Indices = cells.mapped(listed, OTHER, np.int16)
    levels[~selected] = OTHER
    return levels
