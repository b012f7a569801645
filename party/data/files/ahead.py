"""Making the next item on another thread, while the last one is used."""

from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from party.data.files.decoding import BLOCK

_Item = TypeVar("_Item")


def one_ahead(items: Iterator[_Item], file: Path) -> Generator[_Item, None, None]:
    """The same items and errors, in order. Closing it waits until `items` is at rest."""
    if _is_one_block(file):
        yield from items
        return
    with ThreadPoolExecutor(1) as maker:
        pending = maker.submit(next, items, None)
        while (item := pending.result()) is not None:
            pending = maker.submit(next, items, None)
            yield item


def _is_one_block(file: Path) -> bool:
    """Such a file is mostly one batch, so a thread would cost time and have nothing to overlap."""
    return file.stat().st_size <= BLOCK
