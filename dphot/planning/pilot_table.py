"""The cells of a pilot table, from a CSV file or a data frame. What is in doubt is refused."""

import csv
import io
import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dphot.errors import InputError
from dphot.numeric import Floats, Integers
from dphot.storage.files import read_text
from dphot.text import (
    USUAL_ANSWERS,
    USUAL_MISSING,
    label_key,
    name_key,
    printable,
    quoted,
    suggestion,
    tidy,
)

_NUMBER = re.compile(r"[+-]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][+-]?[0-9]+)?")
# The largest bound that a study may have. Squares of such values do not overflow.
_LARGEST = 1e50
_ANSWERS = dict.fromkeys(USUAL_ANSWERS["yes"], 1.0)
_ANSWERS |= dict.fromkeys(USUAL_ANSWERS["no"], 0.0)
_ANSWERS |= dict.fromkeys(USUAL_MISSING, math.nan)
_NOT_CSV = {".xlsx", ".xls", ".ods", ".parquet", ".gz", ".zip"}


@dataclass(frozen=True, eq=False)
class PilotTable:
    """The columns that were asked for. `places` has each row's line in a file, or its position."""

    source: str
    columns: Mapping[str, Sequence[object]]
    places: Sequence[int]
    place_name: str

    def numbers(self, name: str) -> Floats:
        """NaN where a value is missing."""
        values = np.empty(len(self.places))
        for row, cell in enumerate(self.columns[name]):
            text = str(int(cell)) if isinstance(cell, bool | np.bool_) else _text(cell)
            if _NUMBER.fullmatch(text) and abs(float(text)) <= _LARGEST:
                values[row] = float(text)
            elif label_key(text) in USUAL_MISSING:
                values[row] = math.nan
            else:
                raise InputError(
                    f"{self._cell(name, row)} is not a plain number. Write one like 1234.5, or "
                    "leave the cell empty."
                )
        return values

    def answers(self, name: str) -> Floats:
        """1 for yes, 0 for no, and NaN where a value is missing."""
        labels = self.labels(name)
        found = {label: _ANSWERS.get(label_key(label)) for label in set(labels)}
        for row, label in enumerate(labels):
            if found[label] is None:
                raise InputError(
                    f"{self._cell(name, row)} is neither yes nor no. Write yes or no, true or "
                    "false, or 1 or 0, or leave the cell empty."
                )
        return np.array([found[label] for label in labels], np.float64)

    def _cell(self, name: str, row: int) -> str:
        place, text = f"{self.place_name} {self.places[row]}", _text(self.columns[name][row])
        return f"{self.source}, {place}, column {quoted(name)}: {quoted(text)}"

    def levels(self, name: str, levels: Sequence[str]) -> Integers:
        """Each row's position in `levels`, or −1."""
        known = {label_key(level): j for j, level in enumerate(levels)}
        labels = self.labels(name)
        found = {label: known.get(label_key(label), -1) for label in set(labels)}
        return np.array([found[label] for label in labels], np.int64)

    def labels(self, name: str) -> list[str]:
        return [_text(cell) for cell in self.columns[name]]


def _text(cell: object) -> str:
    return "" if cell is None else tidy(str(cell))


def read_table(pilot: Any, names: Sequence[str]) -> PilotTable:
    if isinstance(pilot, str | os.PathLike):
        table = _from_file(Path(pilot), names)
    elif isinstance(pilot, Mapping) or hasattr(pilot, "columns"):
        table = _from_frame(pilot, names)
    else:
        raise InputError("pilot must be a CSV file's path, a data frame, or a dict of columns.")
    if not table.places:
        raise InputError(f"{table.source}: has no rows. Give one for each patient.")
    return table


def _positions(header: Sequence[str], names: Sequence[str], where: str) -> dict[str, int]:
    keys = [name_key(tidy(title)) for title in header]
    positions = {}
    for name in names:
        key = name_key(tidy(name))
        if key not in keys:
            hint = suggestion(name, header) or " The header must name each column of the study."
            raise InputError(f"{where}: has no column {quoted(name)}.{hint}")
        if keys.count(key) > 1:
            raise InputError(f"{where}: has two columns named {quoted(name)}. Rename one.")
        positions[name] = keys.index(key)
    return positions


def _from_frame(frame: Any, names: Sequence[str]) -> PilotTable:
    titles = list(frame if isinstance(frame, Mapping) else frame.columns)
    columns = {}
    for name, position in _positions(list(map(str, titles)), names, "pilot").items():
        try:
            column = frame[titles[position]]
            flat = not isinstance(column, Mapping) and np.ndim(column) == 1
        except (TypeError, ValueError):
            flat = False
        if not flat:
            raise InputError(f"pilot: the column {quoted(name)} must be a list of values.")
        columns[name] = list(column)
    count, *others = {len(column) for column in columns.values()}
    if others:
        raise InputError("pilot: its columns differ in length. Give each a value for every row.")
    return PilotTable("pilot", columns, range(1, count + 1), "row")


def _from_file(path: Path, names: Sequence[str]) -> PilotTable:
    source = printable(str(path))
    if path.suffix.lower() in _NOT_CSV:
        raise InputError(f"{source}: a pilot table must be a plain CSV file. Save it as one.")
    rows = _rows(read_text(path), source)
    if not rows:
        raise InputError(f"{source}: is empty. It needs a header, and a row for each patient.")
    first = min(rows)
    header = rows.pop(first)
    if len(header) == 1 and len(names) > 1:
        raise InputError(
            f"{source}, line {first}: {quoted(header[0])} is not a header with commas between "
            "the columns' names. Save the table with commas, and with nothing above the header."
        )
    positions = _positions(header, names, f"{source}, line {first}")
    for line, row in rows.items():
        if len(row) != len(header):
            raise InputError(
                f"{source}, line {line}: the header has {len(header)} cells, and this row has "
                f"{len(row)}. Give each column one, and quote any that holds a comma."
            )
    columns = {name: [row[j] for row in rows.values()] for name, j in positions.items()}
    return PilotTable(source, columns, list(rows), "line")


def _rows(text: str, source: str) -> dict[int, list[str]]:
    """The rows that are not blank, by the line on which each starts."""
    reader = csv.reader(io.StringIO(text), skipinitialspace=True, strict=True)
    rows, line = {}, 1
    try:
        for row in reader:
            if any(map(tidy, row)):
                rows[line] = row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{source}, line {line}: is not CSV: {error}. Check its commas and quotation marks."
        ) from None
    return rows
