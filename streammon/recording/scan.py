"""Reads chunks in order, checks each, and skips those that are damaged."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from streammon.recording.chain import Chunk
from streammon.recording.database import UNREADABLE, CorruptSession, FollowedFile, is_corruption
from streammon.recording.records import Kind
from streammon.recording.salvage import Salvage
from streammon_drivers.errors import InputError

BATCH_BYTES = 4 << 20
BATCH_CHUNKS = 4096
MAX_CHUNKS = 1 << 48
PROBE_GROWTH = 256
"""Past damage, every chunk number is tried at first, and then steps grow with the distance."""

_COLUMNS = "number, CAST(source AS BLOB), kind, CAST(checksum AS BLOB), CAST(payload AS BLOB)"
_KINDS = frozenset(Kind)


@dataclass(frozen=True)
class Damage:
    """Chunks `first` to `last` cannot be trusted. Their source and kind are given if known."""

    first: int
    last: int
    problem: str
    source: str | None = None
    kind: str | None = None
    file: str | None = None
    """Its name, within a series."""

    def __str__(self) -> str:
        one = self.first == self.last
        chunks = f"chunk {self.first}" if one else f"chunks {self.first} to {self.last}"
        origin = f" of {self.source!r}" if self.source else ""
        chunks = f"{self.file}, {chunks}" if self.file else chunks
        return chunks + (f" ({self.kind}{origin})" if self.kind else "") + f": {self.problem}"


class ValidChunk(NamedTuple):
    """A chunk whose checksum fits, with the digest that enters the chain."""

    chunk: Chunk
    digest: bytes


class Filter(NamedTuple):
    """An SQL condition on chunks. It only saves time: near damage, other chunks come too."""

    condition: str = "1"
    parameters: tuple[Any, ...] = ()


EVERYTHING = Filter()


def scan(
    file: FollowedFile, last: int | None, only: Filter = EVERYTHING, first: int = 1
) -> Iterator[ValidChunk | Damage]:
    """Chunks `first` to `last`, or to the end. Missing ones are noticed only without a filter."""
    expected, end = first, last or MAX_CHUNKS
    salvage: Salvage | None = None
    while expected <= end:
        try:
            with file.reading() as connection:
                batch, clean = _fetch(connection, expected, end, only, BATCH_CHUNKS)
                if not batch and not (clean and only != EVERYTHING):
                    batch, only = _probe(connection, expected, end), EVERYTHING
        except UNREADABLE as error:
            raise unreadable(file.path, error) from None
        found_next: Iterable[tuple[int, ValidChunk | Damage]] = batch
        if not clean and only == EVERYTHING and (not batch or batch[0][0] > expected):
            salvage = salvage or Salvage(file.path)
            lost = _salvaged(salvage, expected, batch[0][0] - 1 if batch else end)
            found_next = chain(lost, batch)
        for number, found in found_next:
            if number > expected and only == EVERYTHING:
                yield _missing(expected, number - 1)
            yield found
            expected = number + 1
        if not batch:
            break
    if last and expected <= last and only == EVERYTHING:
        yield _missing(expected, last)


def filled_in(
    scanned: Iterable[ValidChunk | Damage], copies: Sequence[FollowedFile]
) -> Iterator[ValidChunk | Damage]:
    """A scan in which damaged chunks are taken from copies of the file, where one has them."""
    for found in scanned:
        if isinstance(found, Damage) and copies:
            yield from filled_in(scan(copies[0], found.last, first=found.first), copies[1:])
        else:
            yield found


def unreadable(path: Path, error: Exception) -> InputError:
    failure = CorruptSession if is_corruption(error) else InputError
    return failure(f"{path} cannot be read ({error}); if it is damaged, use a backup.")


def damage_to(chunk: Chunk, problem: str) -> Damage:
    return Damage(chunk.number, chunk.number, problem, chunk.name, Kind(chunk.kind).name.lower())


def _missing(first: int, last: int) -> Damage:
    return Damage(first, last, "missing, moved or unreadable")


_Batch = list[tuple[int, ValidChunk | Damage]]


def _fetch(
    connection: sqlite3.Connection, first: int, last: int, only: Filter, limit: int
) -> tuple[_Batch, bool]:
    """The next chunks whose keys are sound, and whether nothing odd stopped the search."""
    batch: _Batch = []
    size = 0
    query = (
        f"SELECT {_COLUMNS} FROM chunks WHERE number >= ? AND {only.condition} "
        f"ORDER BY number LIMIT {limit}"
    )
    try:
        for row in connection.execute(query, (first, *only.parameters)):
            found = _check(*row)
            if found is None or row[0] < first:
                return batch, False
            if row[0] > last or size >= BATCH_BYTES:
                break
            batch.append((row[0], found))
            first, size = row[0] + 1, size + len(row[4])
    except UNREADABLE:
        return batch, False
    return batch, True


def _probe(connection: sqlite3.Connection, first: int, last: int) -> _Batch:
    """The first chunk from `first` on that can be reached and recognised."""
    number = first
    while number <= last:
        batch, _ = _fetch(connection, number, last, EVERYTHING, 1)
        if batch:
            return batch
        number += 1 + (number - first) // PROBE_GROWTH
    return []


def _salvaged(salvage: Salvage, first: int, last: int) -> Iterator[tuple[int, ValidChunk]]:
    """The sound chunks from `first` to `last` that SQLite could not reach, in order."""
    for row in salvage.rows(first, last):
        typed = all(type(row[column]) is bytes for column in (1, 3, 4))
        if typed and row[0] >= first and isinstance(found := _check(*row), ValidChunk):
            yield row[0], found
            first = row[0] + 1


def _check(
    number: Any, source: Any, kind: Any, checksum: Any, payload: Any
) -> ValidChunk | Damage | None:
    """A row as a sound or an altered chunk. None if even its key does not fit."""
    if not (type(number) is type(kind) is int and number > 0 and kind in _KINDS):
        return None
    if source is None or checksum is None or payload is None:
        return None
    chunk = Chunk(number, source, kind, payload)
    digest, expected = chunk.seal()
    if checksum == expected:
        return ValidChunk(chunk, digest)
    return damage_to(chunk, "altered") if checksum[:4] == expected[:4] else None
