"""Thrift's compact protocol, in which Parquet writes its footer."""

from collections.abc import Iterator
from typing import Any

TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST, SET, _MAP, STRUCT = range(1, 13)

Struct = dict[int, tuple[int, Any]]
"""Each field's type and value, by its number. A list is its items' type and its items."""

_LONG_LIST = 15


class Decoder:
    """Raises IndexError or ValueError at damaged data."""

    def __init__(self, data: bytes, position: int = 0) -> None:
        self._data = data
        self._position = position

    def fields(self) -> Iterator[tuple[int, int]]:
        """Each field's number and type. The caller takes its value before asking for the next."""
        number = 0
        while head := self._byte():
            number = number + (head >> 4) if head >> 4 else self.value(I16)
            yield number, head & 15

    def list_head(self) -> tuple[int, int]:
        """The type and number of the items that follow."""
        size, kind = divmod(self._byte(), 16)
        return kind, self._varint() if size == _LONG_LIST else size

    def value(self, kind: int) -> Any:
        if kind in (I16, I32, I64):
            number = self._varint()
            return (number >> 1) ^ -(number & 1)
        if kind == STRUCT:
            return {number: (own, self.value(own)) for number, own in self.fields()}
        if kind in (LIST, SET):
            own, size = self.list_head()
            return own, [self.value(max(own, BYTE)) for _ in range(size)]
        if kind in (BYTE, DOUBLE, BINARY):
            size = self._varint() if kind == BINARY else 8 if kind == DOUBLE else 1
            self._position += size
            if self._position > len(self._data):
                raise IndexError
            return self._data[self._position - size : self._position]
        if kind in (TRUE, FALSE):
            return kind == TRUE
        raise ValueError

    def _byte(self) -> int:
        self._position += 1
        return self._data[self._position - 1]

    def _varint(self) -> int:
        number = 0
        for shift in range(0, 70, 7):
            number |= ((byte := self._byte()) & 127) << shift
            if byte < 128:
                return number
        raise ValueError


def encode(kind: int, value: Any) -> bytes:
    if kind in (I16, I32, I64):
        return _varint((value << 1) ^ (value >> 63))
    if kind == STRUCT:
        fields = (
            bytes([own]) + encode(I16, number) + encode(own, item)
            for number, (own, item) in sorted(value.items())
        )
        return b"".join(fields) + b"\0"
    if kind in (LIST, SET):
        own, items = value
        head = bytes([_LONG_LIST << 4 | own]) + _varint(len(items))
        return head + b"".join(encode(max(own, BYTE), item) for item in items)
    if kind in (TRUE, FALSE):
        return b""
    return (_varint(len(value)) if kind == BINARY else b"") + bytes(value)


def _varint(number: int) -> bytes:
    groups = bytearray()
    while number > 127:
        groups.append(number & 127 | 128)
        number >>= 7
    return bytes([*groups, number])
