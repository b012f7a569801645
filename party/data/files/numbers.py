"""A column of a batch becomes floats in the site's unit, with NaN where a value is missing."""

import re
from functools import partial

import numpy as np
import polars as pl

from dphot.numeric import Floats
from dphot.text import label_key
from party.data.files.batch import Batch
from party.data.files.notation import EITHER_WITH_POINT, Notation
from party.data.mapping import Measure


def read_numbers(batch: Batch, measure: Measure, notation: Notation) -> Floats:
    """Raises at a cell that is neither a finite number nor a mark that the site has listed."""
    column = measure.column
    if column not in batch.texts:
        values = _recode(batch.numbers[column], measure)
    else:
        values = _parse(batch, measure, notation)
        if column in batch.numbers:
            stored = _recode(batch.numbers[column], measure)
            values = np.where(np.isnan(stored), values, stored)
    if (infinite := np.isinf(values)).any():
        index = int(infinite.argmax())
        text = batch.texts[column][index] if column in batch.texts else None
        raise measure.not_a_number(batch.place(index, column), text or str(values[index]))
    if column not in notation.fractional and (np.floor(values) < values).any():
        notation.fractional.add(column)
    return values


def _recode(values: Floats, measure: Measure) -> Floats:
    recoded = values
    for code, meaning in measure.codes.items():
        recoded = np.where(values == code, meaning, recoded)
    return recoded


def _parse(batch: Batch, measure: Measure, notation: Notation) -> Floats:
    """polars reads the plain numbers, and Python each distinct text that is left."""
    cells = batch.texts[measure.column].str.strip_chars()
    if notation.decimal == ",":
        # A point becomes a character that no number has, and so is left for Python.
        plain = cells.str.replace(".", "_", literal=True).str.replace(",", ".", literal=True)
    else:
        plain = cells
    parsed = plain.cast(pl.Float64, strict=False).to_numpy()
    values = _recode(parsed.copy(), measure)

    def meaning(text: str) -> float:
        # 9.000 may be nine thousand, so it must not match the code 9 by its looks.
        if (key := label_key(text)) in measure.meanings and not re.match(EITHER_WITH_POINT, text):
            return measure.meanings[key]
        place = partial(batch.place_of, cells, text, measure.column)
        number = notation.read(text, measure.column, place)
        if number is None:
            raise measure.not_a_number(place(), text)
        return measure.codes.get(number, number)

    if not notation.settled:
        for text in _evidence(cells.filter(pl.Series(np.isfinite(values)))):
            meaning(text)
    left = np.flatnonzero(~np.isfinite(parsed))
    if len(left) > cells.null_count():
        texts = cells.gather(left).fill_null("")
        meanings = {text: meaning(text) for text in texts.unique(maintain_order=True)}
        values[left] = texts.replace_strict(meanings, return_dtype=pl.Float64).to_numpy()
    return values


def _evidence(cells: pl.Series) -> list[str]:
    """The first of these plain numbers that proves a decimal point, or else that may have one."""
    pointed = cells.filter(cells.str.contains(".", literal=True))
    proofs = pointed.filter(~pointed.str.contains(EITHER_WITH_POINT))
    return (proofs if len(proofs) else pointed).head(1).to_list()
