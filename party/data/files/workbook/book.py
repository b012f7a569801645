"""Opening a workbook once for all the passes of one reading."""

import hashlib
import threading
import weakref
from collections.abc import Mapping
from typing import Protocol

from party.data.files.batch import FilePass
from party.data.files.workbook.open_xml import OpenXmlBook, check_size
from party.data.files.workbook.sheet import Sheet

# A compound file, and the bare first record of each version of Excel that came before.
_BINARY = (b"\xd0\xcf\x11\xe0", b"\x09\x00", b"\x09\x02", b"\x09\x04", b"\x09\x08")


class _Format(Protocol):
    @property
    def visible(self) -> Mapping[str, bool]: ...

    def sheet(self, title: str, last_row: int) -> Sheet: ...


class Book:
    def __init__(self, reader: _Format) -> None:
        self.visible = reader.visible
        """Each worksheet's title, and whether it is shown."""
        self._reader, self._lock = reader, threading.Lock()
        self._sheets: dict[tuple[str, int], Sheet] = {}

    def sheet(self, title: str, last_row: int) -> Sheet:
        """The sheet's cells down to this row at least."""
        with self._lock:
            if (title, last_row) not in self._sheets:
                self._sheets[title, last_row] = self._reader.sheet(title, last_row)
            return self._sheets[title, last_row]


_OPEN: weakref.WeakValueDictionary[bytes, Book] = weakref.WeakValueDictionary()


def open_book(file_pass: FilePass) -> Book:
    """The book stays in memory just as long as some pass over the same bytes does.

    A first pass outlives those that look for repeated ids, so they need not parse it again.
    """
    path = file_pass.path
    check_size(path.stat().st_size, path)
    content = path.read_bytes()
    key = hashlib.sha256(content).digest()
    if (book := _OPEN.get(key)) is None:
        if content.startswith(_BINARY):
            from party.data.files.workbook.binary import BinaryBook

            book = _OPEN[key] = Book(BinaryBook(content, path))
        else:
            book = _OPEN[key] = Book(OpenXmlBook(content, path))
    weakref.finalize(file_pass, [book].clear)
    return book
