"""The ways into a site's data."""

from pathlib import Path

import numpy as np
import polars as pl

from dphot.errors import InputError
from dphot.study import Study
from dphot.summary import Summary
from dphot.text import label_key, name_key, quoted
from party.data.config import Layout
from party.data.contribution import Contribution

_MISSING = ("", "na", "n/a", "nan", "null", ".", "?", "#n/a")


def _columns(layout: Layout, base: Path, names: list[str]) -> list[pl.Series]:
    path = base / str(layout.data.path)
    try:
        frame = pl.read_csv(path, infer_schema=False)
    except (OSError, pl.exceptions.PolarsError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None
    found = {name_key(name): name for name in frame.columns}
    for name in names:
        if name_key(name) not in found:
            raise InputError(f"{path}: has no column {quoted(name)}.")
    return [frame[found[name_key(name)]].fill_null("") for name in names]


def summarise(study: Study, layout: Layout, base: Path) -> Contribution:
    """Read the site's rows and sum those of the study's two groups."""
    where = layout.data.where
    names = [study.groups.column, *study.variables, where.column if where else study.groups.column]
    group, *columns, site = _columns(layout, base, names)
    labels = np.array([label_key(label) for label in group])
    chosen = np.array([not where or label_key(s) == label_key(where.value) for s in site])
    values = np.empty((len(group), study.d))
    for index, (name, column) in enumerate(zip(study.variables, columns, strict=True)):
        config = layout.variable(name)
        marks = {*_MISSING, *map(label_key, config.missing if config else ())}
        try:
            read = {c: np.nan if label_key(c) in marks else float(c) for c in column.unique()}
        except ValueError:
            raise InputError(f"The column {quoted(name)} holds text.") from None
        values[:, index] = [read[cell] for cell in column]
    complete = ~np.isnan(values).any(axis=1)
    first, second = (chosen & (labels == label_key(level)) for level in study.groups.levels)
    summary = Summary.of(
        values[first & complete], values[second & complete], study.variables.values()
    )
    incomplete = int(((first | second) & ~complete).sum())
    return Contribution(summary, 0, 0, 0, incomplete, {}, {}, tuple(sorted(set(labels)))[:20], ())


def site_labels(layout: Layout, column: str, base: Path) -> list[str]:
    """The distinct labels of a column."""
    return sorted({label_key(c): c for c in _columns(layout, base, [column])[0].unique()}.values())


def probe(layout: Layout, base: Path) -> None:
    """Raise unless the source opens and has every offered column."""
    _columns(layout, base, [*layout.variable_columns, *layout.group_columns])


def preload(layout: Layout) -> None:
    """Import the libraries that this source needs."""
