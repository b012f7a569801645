"""Telling a file's format from its first bytes, and loading only that format's reader."""

from collections.abc import Callable, Generator
from functools import partial
from pathlib import Path

from dphot.errors import InputError
from party.data.config import DataConfig, FileFormat
from party.data.files.batch import Batch, FilePass

ReadBatches = Callable[[FilePass], Generator[Batch, None, None]]

_SIGNATURES: dict[bytes, FileFormat] = {
    b"PAR1\x15": "parquet",
    b"PK\x03\x04": "xlsx",
    b"\xd0\xcf\x11\xe0": "xls",
    b"<html": "html",
    b"$FL2": "sav",
    b"$FL3": "sav",
    b"<stata_dta>": "dta",
    bytes(12) + b"\xc2\xea\x81\x60": "sas7bdat",
    b"HEADER RECORD*******LIB": "xpt",
}
_SUFFIXES: dict[str, FileFormat] = {
    ".parquet": "parquet",
    ".xlsx": "xlsx",
    ".xlsm": "xlsx",
    ".sav": "sav",
    ".zsav": "sav",
    ".dta": "dta",
    ".sas7bdat": "sas7bdat",
    ".xpt": "xpt",
}
_UNREAD = {
    b"SQLite format 3\0": 'a SQLite database. Give url = "sqlite:///FILE" and table in a site file',
    b"%PDF-": "a PDF document. Export the table as CSV",
    b"BZh9": "compressed with bzip2. Unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz. Unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it, or use gzip",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it",
}


def by_suffix(path: Path) -> FileFormat:
    return _SUFFIXES.get(path.suffix.lower(), "csv")


def identify(path: Path, data: DataConfig) -> FileFormat:
    """What the site file says, or else what the content shows, or else what the name suggests."""
    if data.format:
        return data.format
    with path.open("rb") as file:
        start = file.read(32)
    for signature, what in _UNREAD.items():
        if start.startswith(signature):
            raise InputError(f"{path}: is {what}.")
    known = (kind for signature, kind in _SIGNATURES.items() if start.startswith(signature))
    return next(known, by_suffix(path))


def reader(kind: FileFormat, path: Path) -> ReadBatches:
    if kind == "csv":
        from party.data.files import delimited

        return delimited.read
    if kind == "parquet":
        from party.data.files import parquet

        return parquet.read
    if kind == "html":
        from party.data.files import html

        return html.read
    if kind in ("xlsx", "xls"):
        from party.data.files import workbook

        return workbook.read
    try:
        from party.data.files import spss_stata_sas
    except ImportError:
        raise InputError(
            f"{path}: SPSS, Stata and SAS files need pyreadstat. Install dphot with its formats "
            "extra, or run: pip install pyreadstat"
        ) from None
    return partial(spss_stata_sas.read, kind)
