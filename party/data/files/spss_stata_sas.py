"""Files of SPSS, Stata and SAS, through pyreadstat."""

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import pyreadstat

from dphot.errors import InputError
from dphot.text import label_key, quoted
from party.data.config import FileFormat
from party.data.files.batch import Batch, FilePass, typed_batch

_READERS: dict[FileFormat, tuple[str, Callable[..., Any]]] = {
    "sav": ("an SPSS", pyreadstat.read_sav),
    "dta": ("a Stata", pyreadstat.read_dta),
    "sas7bdat": ("a SAS", pyreadstat.read_sas7bdat),
    "xpt": ("a SAS transport", pyreadstat.read_xport),
}
_XPT_RECORD = 80
_XPT_MEMBER = b"HEADER RECORD*******MEMB"
_FAILURES = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError)


def read(kind: FileFormat, file_pass: FilePass) -> Generator[Batch, None, None]:
    """pyreadstat gives None for system-missing and user-defined missing values alike."""
    path, wanted = file_pass.path, file_pass.wanted
    load = partial(_load, *_READERS[kind], path, file_pass.data.encoding)
    file_pass.notation.trusts_point = True
    _, meta = load(metadataonly=True)
    if kind == "xpt":
        _check_transport(path)
    positions = file_pass.locate(meta.column_names, str(path))
    own = {name: meta.column_names[index] for name, index in positions.items()}
    codes = meta.variable_value_labels
    if kind == "sas7bdat" and any(own[name] in meta.variable_to_label for name in wanted.labels):
        codes = _catalog_labels(file_pass, meta.variable_to_label)
    value_labels = {name: _names(codes.get(own[name], {})) for name in wanted.labels}
    # Not every format states its number of rows, so a count alone reads one column.
    size, loaded = file_pass.batch_rows, list(set(own.values())) or meta.column_names[:1]
    for start in count(0, size):
        data, _ = load(usecols=loaded, row_offset=start, row_limit=size)
        columns = {
            name: _series(data[column], meta.readstat_variable_types[column])
            for name, column in own.items()
        }
        height = max((len(data[column]) for column in loaded), default=0)
        batch = typed_batch(f"{path}, row", np.arange(height) + start + 1, columns, wanted)
        yield replace(batch, value_labels=value_labels)
        if height < size or start + height == meta.number_rows:
            return


def _load(
    description: str, read_file: Callable[..., Any], path: Path, stated: str | None, **options: Any
) -> Any:
    """Transport files and old Stata files name no encoding, and most are from Windows."""
    try:
        with path.open("rb") as file:
            try:
                return read_file(file, encoding=stated, output_format="dict", **options)
            except UnicodeDecodeError:
                file.seek(0)
                return read_file(
                    file, encoding=stated or "windows-1252", output_format="dict", **options
                )
    except _FAILURES as error:
        raise InputError(
            f"{path}: cannot be read as {description} file: {quoted(str(error), 200)}. Export it "
            "again, or set encoding under [data] in the site file."
        ) from None


def _check_transport(path: Path) -> None:
    """A transport file states no number of rows, so pyreadstat reads on to whatever end it has."""
    if path.stat().st_size % _XPT_RECORD:
        raise InputError(f"{path}: is cut off. Copy it again.")
    with path.open("rb") as file:
        blocks = iter(partial(file.read, _XPT_RECORD * 2**14), b"")
        if sum(block.count(_XPT_MEMBER) for block in blocks) > 1:
            raise InputError(f"{path}: holds several data sets. Export the one to use by itself.")


def _series(values: Sequence[Any], stored_as: str) -> pl.Series:
    if all(value is None or isinstance(value, int | float) for value in values):
        return pl.Series(values, dtype=pl.Float32 if stored_as == "float" else pl.Float64)
    return pl.Series([None if value is None else str(value) for value in values], dtype=pl.String)


def _names(value_labels: Mapping[Any, str]) -> dict[str, tuple[str, ...]]:
    """A code goes by its label and by itself, unless labels could be mistaken for other codes."""
    labels = {label_key(str(code)): label for code, label in value_labels.items() if label.strip()}
    crossed = any(label_key(label) in labels.keys() - {code} for code, label in labels.items())
    return {code: (label,) if crossed else (label, code) for code, label in labels.items()}


def _catalog_labels(
    file_pass: FilePass, formats: Mapping[str, str]
) -> dict[str, Mapping[Any, str]]:
    """SAS keeps the value labels of each column's format in a catalog beside the data."""
    for path in (
        file_pass.path.with_suffix(".sas7bcat"),
        file_pass.path.with_name("formats.sas7bcat"),
    ):
        if path.is_file():
            _, catalog = _load(
                "a SAS catalog", pyreadstat.read_sas7bcat, path, file_pass.data.encoding
            )
            return {column: catalog.value_labels.get(name, {}) for column, name in formats.items()}
    return {}
