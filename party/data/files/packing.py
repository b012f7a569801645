"""A compressed file, or a zip of one table, as the stream of bytes that it holds."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from dphot.errors import InputError
from party.data.columns import listing

_PACKINGS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ\0",
    "zip": rb"PK(?:\x03\x04|\x05\x06)",
}
_STREAMS: dict[str, Callable[[IO[bytes]], Any]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
}
_LITTER = re.compile(r"(?:^|/)(?:__MACOSX/|\._|\.DS_Store$|Thumbs\.db$|desktop\.ini$)|/$")
_NOTES = re.compile(r"(?:read_?me|licen[cs]e)(?:\.txt)?|.*\.(?:pdf|docx?|md)", re.IGNORECASE)
_ENCRYPTED = 1


def packing_of(start: bytes) -> str | None:
    return next((name for name, mark in _PACKINGS.items() if re.match(mark, start)), None)


@contextmanager
def unpacked(path: Path) -> Iterator[IO[bytes]]:
    """Nothing is written to disk. A file that is not packed is given as it is."""
    with path.open("rb") as raw:
        packing = packing_of(raw.peek(16))
        if packing is None:
            yield raw
            return
        try:
            with _member(raw, path) if packing == "zip" else _STREAMS[packing](raw) as file:
                yield file
        except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
            # gzip and bz2 report bad data as an OSError with no number.
            if isinstance(error, OSError) and error.errno:
                raise
            raise _damaged(path, packing) from None


def zip_names(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise _damaged(path, "workbook or zip") from None


def _damaged(path: Path, packing: str) -> InputError:
    return InputError(f"{path}: is a damaged or cut-off {packing} file. Copy it again.")


def _member(raw: IO[bytes], path: Path) -> IO[bytes]:
    archive = zipfile.ZipFile(raw)
    files = [m for m in archive.infolist() if not _LITTER.search(m.filename.replace("\\", "/"))]
    tables = [m for m in files if not _NOTES.fullmatch(PurePosixPath(m.filename).name)] or files
    if not tables:
        raise InputError(f"{path}: is a zip archive with no file in it. Export the table again.")
    if len(tables) > 1:
        raise InputError(
            f"{path}: is a zip archive of several files: {listing([m.filename for m in tables])}. "
            "Unpack it, and name the one that holds the table."
        )
    if tables[0].flag_bits & _ENCRYPTED:
        raise InputError(f"{path}: is a zip archive with a password. Unpack it.")
    try:
        return archive.open(tables[0])
    except NotImplementedError:
        raise InputError(
            f"{path}: is a zip archive with a compression other than Deflate, such as Deflate64. "
            "Unpack it, or use gzip."
        ) from None
