"""Parquet files, a slice of rows at a time."""

from collections.abc import Generator, Iterator

import numpy as np
import polars as pl

from dphot.errors import InputError
from dphot.text import quoted
from party.data.files.batch import Batch, FilePass, typed_batch

# Each read decodes again the pages that it shares with the one before.
_BATCHES_A_READ = 4


def read(file_pass: FilePass) -> Generator[Batch, None, None]:
    path, wanted = file_pass.path, file_pass.wanted
    file_pass.notation.trusts_point = True
    try:
        # An absolute path with no pattern can only name this one local file.
        table = pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False)
        schema = table.collect_schema()
        positions = file_pass.locate(schema.names(), str(path))
        for name, index in positions.items():
            kind = schema.dtypes()[index]
            if kind.is_nested() or kind == pl.Duration:
                raise InputError(
                    f"{path}, column {quoted(name)}: holds {kind.base_type()} values. Export it "
                    "as plain numbers or labels."
                )
        count = table.select(pl.len()).collect().item()
        # A frame with no column has no rows to count.
        indices = set(positions.values()) or {0}
        table = table.select(pl.nth(index).alias(str(index)) for index in indices)
        for start, frame in _slices(table, count, file_pass.batch_rows):
            columns = {name: frame.get_column(str(index)) for name, index in positions.items()}
            rows = np.arange(start + 1, start + 1 + frame.height)
            yield typed_batch(f"{path}, row", rows, columns, wanted)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        reason = quoted(str(error).partition("\n")[0], 200)
        raise InputError(f"{path}: cannot be read as Parquet: {reason}. Export it again.") from None


def _slices(table: pl.LazyFrame, count: int, size: int) -> Iterator[tuple[int, pl.DataFrame]]:
    """polars can stream too, but it reads ahead by whole row groups, however large they are."""
    for start in range(0, count, _BATCHES_A_READ * size):
        frame = table.slice(start, _BATCHES_A_READ * size).collect()
        for offset in range(0, frame.height, size):
            yield start + offset, frame.slice(offset, size)
