"""Reads rows straight from a damaged file's pages, where SQLite can no longer find them.

A table's inner pages are written after the rows that they point to, so a file that is cut short
loses the way to rows that it still holds. The layout is that of sqlite.org/fileformat2.html. Each
row has its own checksum, so a misread one does no harm.
"""

import struct
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

TABLE_LEAF = 13
CHUNK_COLUMNS = 5
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_GARBLED = (LookupError, ValueError, struct.error)

Row = tuple[Any, ...]


class Salvage:
    """The rows of `chunks` that lie in a file's leaf pages."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._size = 4096

    def rows(self, first: int, last: int) -> Iterator[Row]:
        """Rows `first` to `last` as far as they are left, in the order of their pages."""
        with suppress(OSError), self._path.open("rb") as file:
            start = max(0, bisect_right(self._leaves, (first, float("inf"))) - 1)
            for lowest, number in self._leaves[start:]:
                if lowest > last:
                    return
                page = self._page(file, number)
                for cell in _cells(page):
                    with suppress(*_GARBLED):
                        if first <= _row_number(page, cell) <= last:
                            yield self._row(file, page, cell)

    @cached_property
    def _leaves(self) -> list[tuple[int, int]]:
        """Each leaf page of chunks as its first row's number and its own, sorted."""
        leaves = []
        with self._path.open("rb") as file:
            stated = int.from_bytes(file.read(18)[16:])
            self._size = 1 << 16 if stated == 1 else max(stated, 512)
            for number in range(2, self._path.stat().st_size // self._size + 1):
                page = self._page(file, number)
                with suppress(*_GARBLED):
                    cell = _cells(page)[0]
                    if len(_column_types(page, _skip(page, cell, 2))[0]) == CHUNK_COLUMNS:
                        leaves.append((_row_number(page, cell), number))
        return sorted(leaves)

    def _page(self, file: BinaryIO, number: int) -> bytes:
        file.seek((number - 1) * self._size)
        return file.read(self._size)

    def _row(self, file: BinaryIO, page: bytes, cell: int) -> Row:
        record = self._record(file, page, _skip(page, cell, 2), _varint(page, cell)[0])
        types, at = _column_types(record, 0)
        values: list[Any] = []
        for kind in types[1:]:  # the first column is the row's number, and is stored as NULL
            length = (kind - 12) // 2 if kind >= 12 else _INTEGER_BYTES.get(kind, 0)
            value, at = record[at : at + length], at + length
            values.append(value if kind >= 12 else int.from_bytes(value) + (kind == 9))
        if len(values) != CHUNK_COLUMNS - 1 or types[0]:
            raise ValueError("a row of another table")
        return _row_number(page, cell), *values

    def _record(self, file: BinaryIO, page: bytes, at: int, length: int) -> bytes:
        """A row's bytes: those in its leaf, and then those in its chain of overflow pages."""
        most, least = self._size - 35, (self._size - 12) * 32 // 255 - 23
        if length <= most:
            return page[at : at + length]
        local = least + (length - least) % (self._size - 4)
        local = local if local <= most else least
        record = bytearray(page[at : at + local])
        following, seen = int.from_bytes(page[at + local : at + local + 4]), {0}
        while len(record) < length and following not in seen:
            seen.add(following)
            overflow = self._page(file, following)
            following = int.from_bytes(overflow[:4])
            record += overflow[4:]
        if len(record) < length:
            raise ValueError("the row's end is lost")
        return bytes(record[:length])


def _cells(page: bytes) -> tuple[int, ...]:
    count = int.from_bytes(page[3:5])
    is_leaf = page[:1] == bytes([TABLE_LEAF]) and 8 + 2 * count <= len(page)
    return struct.unpack_from(f">{count}H", page, 8) if is_leaf else ()


def _row_number(page: bytes, cell: int) -> int:
    return _varint(page, _skip(page, cell, 1))[0]


def _column_types(data: bytes, start: int) -> tuple[list[int], int]:
    """The serial types in a record's header, and where its values begin."""
    length, at = _varint(data, start)
    types = []
    while at < start + length:
        kind, at = _varint(data, at)
        types.append(kind)
    return types, at


def _skip(data: bytes, at: int, varints: int) -> int:
    for _ in range(varints):
        at = _varint(data, at)[1]
    return at


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for place in range(at, at + 8):
        value = value << 7 | data[place] & 127
        if data[place] < 128:
            return value, place + 1
    raise ValueError("no chunk has so large a number or length")
