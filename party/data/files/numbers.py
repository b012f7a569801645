"""A column of a batch becomes floats in the site's unit, with NaN where a value is missing."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice

import numpy as np

from dphot.numeric import Floats
from dphot.text import label_key
from party.data.files.batch import Batch
from party.data.files.notation import EITHER, Notation
from party.data.files.texts import Mask, Texts
from party.data.mapping import Measure

# Up to so many rows, a call to numpy for each column costs more than copying the columns.
_SHORT = 1000
_FIRST_ROWS = 64


def read_numbers(batch: Batch, measure: Measure, notation: Notation) -> Floats:
    """Raises at a cell that is neither a finite number nor a mark that the site has listed."""
    column, own = measure.column, notation.of(measure.column)
    if column not in batch.texts:
        values = _recode(batch.numbers[column], measure)
    else:
        values = _parse(batch, measure, notation)
        if column in batch.numbers:
            stored = _recode(batch.numbers[column], measure)
            values = np.where(np.isnan(stored), values, stored)
    if column in batch.numbers:
        _note_bare(batch.numbers[column], measure, notation)
    if (infinite := np.isinf(values)).any():
        index = int(infinite.argmax())
        text = batch.texts[column][index] if column in batch.texts else ""
        raise measure.not_a_number(batch.place(index, column), text or str(values[index]))
    own.fractional = own.fractional or _any(lambda some: np.floor(some) < some, values)
    return values


def read_stored(batch: Batch, measures: Sequence[Measure], notation: Notation) -> dict[str, Floats]:
    """`read_numbers` at once, by name, for the columns of a short batch that need no recoding.

    It leaves out all of them if one would raise, so that the first fault is still the one named.
    """
    plain = [
        measure
        for measure in measures
        if not (measure.closed or measure.column in batch.texts or measure.codes)
    ]
    if not plain or len(batch.rows) > _SHORT:
        return {}
    values = np.array([batch.numbers[measure.column] for measure in plain])
    if np.isinf(values).any():
        return {}
    bare = np.isfinite(values).any(axis=1).tolist()
    fractional = (np.floor(values) < values).any(axis=1).tolist()
    for index, measure in enumerate(plain):
        notation.texts[measure.name].bare |= bare[index]
        notation.of(measure.column).fractional |= fractional[index]
    return {measure.name: batch.numbers[measure.column] for measure in plain}


def _recode(values: Floats, measure: Measure) -> Floats:
    recoded = values
    for code, meaning in measure.codes.items():
        recoded = np.where(values == code, meaning, recoded)
    return recoded


def _are_codes(numbers: Floats, measure: Measure) -> Mask:
    found = np.zeros(len(numbers), np.bool_)
    for code in measure.codes:
        found |= numbers == code
    return found


def _note_bare(numbers: Floats, measure: Measure, notation: Notation) -> None:
    texts = notation.texts[measure.name]
    if not texts.bare:
        texts.bare = _any(lambda some: np.isfinite(some) & ~_are_codes(some, measure), numbers)


def _any(holds: Callable[[Floats], Mask], values: Floats) -> bool:
    """The first rows mostly settle it, which spares a pass over the rest."""
    return bool(holds(values[:_FIRST_ROWS]).any() or holds(values[_FIRST_ROWS:]).any())


def _parse(batch: Batch, measure: Measure, notation: Notation) -> Floats:
    """The plain numbers are read all at once, and then each distinct text that is left."""
    cells, own = batch.texts[measure.column].stripped(), notation.of(measure.column)
    decimal = own.decimal
    parsed = cells.numbers(decimal)
    values = _recode(parsed.copy(), measure)
    _note_bare(parsed, measure, notation)

    def meaning(text: str) -> float:
        # 9.000 may be nine thousand, so it must not match the code 9 by its looks.
        ambiguous = "." in text and re.match(EITHER, text)
        if (key := label_key(text)) in measure.meanings and not ambiguous:
            return measure.meanings[key]
        place = partial(batch.place_of, cells, text, measure.column)
        return notation.texts[measure.name].read(text, partial(own.read, place=place), place)

    if not own.settled and (pointed := cells.matches("[.]") & np.isfinite(parsed)).any():
        coded, either = _are_codes(parsed, measure), cells.matches(EITHER)
        # A code proves no mark, so it must not stand in for a number that does.
        for among in (~coded, coded):
            for text in _evidence(cells, among & pointed & np.isfinite(values), either):
                meaning(text)
        own.pointed_code |= bool((pointed & either & np.isnan(values)).any())
    if len(left := np.flatnonzero(~np.isfinite(parsed))):
        others, meanings = cells.take(left), {}
        for text in others.coded[0]:
            meanings[text] = meaning(text)
            if own.decimal != decimal:
                return _parse(batch, measure, notation)
        values[left] = others.mapped(meanings, np.nan, np.float64)
    return values


def _evidence(cells: Texts, pointed: Mask, either: Mask) -> list[str]:
    """The first of the `pointed` numbers that proves a decimal point, or else that may have one."""
    found = (rows for rows in (pointed & ~either, pointed) if rows.any())
    return [cells[int(rows.argmax())] for rows in islice(found, 1)]
