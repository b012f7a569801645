"""Loading through pyreadstat, in such a way that a bad byte spoils only the text that has it.

pyreadstat refuses a whole file for one such byte. The file is then loaded as Latin-1, which keeps
every byte, and only the texts in use are decoded.
"""

import codecs
import io
import re
import struct
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pyreadstat

from dphot.errors import InputError
from dphot.text import quoted
from party.data.files.decoding import decoded

_READERS: dict[str, tuple[str, Callable[..., Any]]] = {
    "sav": ("an SPSS", pyreadstat.read_sav),
    "por": ("an SPSS portable", pyreadstat.read_por),
    "dta": ("a Stata", pyreadstat.read_dta),
    "sas7bdat": ("a SAS", pyreadstat.read_sas7bdat),
    "sas7bcat": ("a SAS catalog", pyreadstat.read_sas7bcat),
    "xpt": ("a SAS transport", pyreadstat.read_xport),
}
_FAILURES = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError)

_SAS_ENCODING_AT = 70
_SAS_ENCODINGS = {
    0: "cp1252",
    20: "utf-8",
    **{28 + part: f"iso8859-{part}" for part in range(1, 10)},
    40: "iso8859-15",
    **{60 + page: f"cp{1250 + page}" for page in range(9)},
    118: "cp950",
    123: "big5",
    125: "gb18030",
    126: "cp936",
    134: "euc-jp",
    138: "cp932",
    140: "euc-kr",
}
_SPSS_ENCODINGS = {
    2: "cp1252",
    3: "cp1252",
    65001: "utf-8",
    **{28590 + part: f"iso8859-{part}" for part in (*range(1, 10), 13, 15)},
    **{page: f"cp{page}" for page in (437, 850, 874, 932, 936, 949, 950, *range(1250, 1259))},
}
_SPSS_DICTIONARY = 2**24
_STATA_NOTE = re.compile(rb"_dta\0(?:.{4}|.{28}|.{124})note\d", re.DOTALL)
_STATA_UNICODE = re.compile(rb"<stata_dta><header><release>(?!117)")
_PORTABLE_LABEL = range(60, 80)
_TO_ASCII = bytes(byte if byte < 128 else 64 + byte % 64 for byte in range(256))

# Columns of one name matter only if they are used, and `rows` then refuses them.
warnings.filterwarnings("ignore", "column '.*' is duplicated, renamed", UserWarning)


class StatFile:
    def __init__(self, kind: str, path: Path, stated: str | None) -> None:
        self._kind, self._path, self._stated = kind, path, stated
        # ReadStat knows encodings by other names than Python, so a stated one is applied here.
        self._bytewise = stated is not None
        try:
            self.meta = self._attempt(self._metadata)
        except _FAILURES as error:
            raise self._unreadable(error) from None

    @property
    def lossy(self) -> bool:
        """Whether U+FFFD in a text stands for a byte that could not be decoded."""
        return self._bytewise or self._kind == "por"

    @property
    def names(self) -> list[str]:
        return [self._text(name or "") for name in self.meta.column_names]

    def stored_as(self, index: int) -> str:
        return str(self.meta.readstat_variable_types[self.meta.column_names[index]])

    def label_set(self, index: int) -> str | None:
        """The name of a column's value labels, which in SAS is that of its format."""
        name: str | None = self.meta.variable_to_label.get(self.meta.column_names[index])
        return name

    def value_labels(self, label_set: str | None) -> dict[Any, str]:
        labels: Mapping[Any, str] = self.meta.value_labels.get(label_set, {})
        return {self._cell(code): self._text(label) for code, label in labels.items()}

    def rows(self, indices: Sequence[int], start: int, size: int, used: bool) -> list[list[Any]]:
        """The cells of these columns. Those that are not `used` only serve to count the rows."""

        def load() -> list[list[Any]]:
            names = [self.meta.column_names[index] for index in indices]
            data, _ = self._load(
                usecols=names,
                row_offset=start,
                row_limit=size,
                disable_datetime_conversion=not used,
            )
            if used and (twice := [n for n in names if f"{n}_duplicated1" in data.keys() - names]):
                raise InputError(
                    f"{self._path}: two columns are called {quoted(self._text(twice[0]))}. Rename "
                    "or remove one."
                )
            return [data[name] for name in names]

        try:
            columns: list[list[Any]] = self._attempt(load)
        except InputError:
            raise
        except _FAILURES as error:
            raise self._unreadable(error) from None
        return [
            list(map(self._cell, cells)) if self._bytewise and self._is_converted(index) else cells
            for index, cells in zip(indices, columns, strict=True)
        ]

    def _is_converted(self, index: int) -> bool:
        """ReadStat gives Stata's long texts, which have no width, as UTF-8 whatever it is told."""
        width = self.meta.variable_storage_width[self.meta.column_names[index]]
        return self.stored_as(index) == "string" and (self._kind != "dta" or width > 0)

    def _attempt(self, load: Callable[[], Any]) -> Any:
        if not self._bytewise:
            try:
                return load()
            except _FAILURES:
                self._bytewise = True
                self.meta = self._metadata()
        return load()

    def _metadata(self) -> Any:
        return self._load(**({} if self._kind == "sas7bcat" else {"metadataonly": True}))[1]

    def _load(self, **options: Any) -> Any:
        if self._bytewise and self._kind != "por":
            options["encoding"] = "ISO-8859-1"
        masks = {"dta": _StataMask, "por": _PortableMask} if self._bytewise else {}
        with masks.get(self._kind, io.BufferedReader)(io.FileIO(self._path)) as file:
            return _READERS[self._kind][1](file, output_format="dict", **options)

    def _unreadable(self, error: Exception) -> InputError:
        return InputError(
            f"{self._path}: cannot be read as {_READERS[self._kind][0]} file: "
            f"{quoted(str(error), 200)}. Copy or export it again."
        )

    def _cell(self, value: Any) -> Any:
        return self._text(value) if isinstance(value, str) else value

    def _text(self, text: str) -> str:
        if not self._bytewise or self._kind == "por" or text.isascii():
            return text
        return self._decode(text.encode("latin-1"))

    @cached_property
    def _decode(self) -> Callable[[bytes], str]:
        """Where a file claims UTF-8 or nothing, other bytes are mostly from Windows.

        SPSS is the exception: its claim holds, but it may cut a text inside a character.
        """
        encoding = codecs.lookup(self._stated or _own_encoding(self._kind, self._path)).name
        spss = self._kind == "sav"
        guess = encoding == "utf-8" and not self._stated and not spss
        return partial(decoded, encoding=encoding, or_windows=guess, cut=spss)


def _own_encoding(kind: str, path: Path) -> str:
    """The encoding that a file states. With an unknown one, only ASCII can be trusted."""
    with path.open("rb") as file:
        start = file.read(_SPSS_DICTIONARY if kind == "sav" else 128)
    if kind == "dta":
        return "utf-8" if _STATA_UNICODE.match(start) else "cp1252"
    if kind in ("sas7bdat", "sas7bcat"):
        return _SAS_ENCODINGS.get(start[_SAS_ENCODING_AT], "ascii")
    if kind == "sav":
        for order in "<>":
            # Record 7, subtype 3 holds 8 numbers of 4 bytes, and the last is the code page.
            if (at := start.find(struct.pack(f"{order}4i", 7, 3, 4, 8))) >= 0:
                page = int.from_bytes(start[at + 44 : at + 48], "big" if order == ">" else "little")
                return _SPSS_ENCODINGS.get(page, "ascii")
    return "utf-8"


class _StataMask(io.BufferedReader):
    """ReadStat converts neither notes nor the names of label sets, so they are made ASCII."""

    _before = (b"", b"")

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        earlier, last = self._before
        self._before = (last, data)
        if last == b"<value_label_names>" or earlier == b"<lbl>" or _STATA_NOTE.match(data):
            return data.translate(_TO_ASCII)
        return data


class _PortableMask(io.BufferedReader):
    """ReadStat does not convert the file's label, and reads it a byte at a time."""

    def read(self, size: int | None = -1, /) -> bytes:
        in_label = self.tell() in _PORTABLE_LABEL
        data = super().read(size)
        return data.translate(_TO_ASCII) if in_label else data
