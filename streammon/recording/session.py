"""Reads a session: finished, killed, damaged, or still being written."""

import math
import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any, Self

from streammon.recording.chain import START, Chunk, Tip, source_key
from streammon.recording.database import (
    UNREADABLE,
    format_version,
    read_tip,
    reading,
    require_session,
)
from streammon.recording.joining import join
from streammon.recording.records import SPARE_OF, Kind, decode, decode_json
from streammon.recording.scan import (
    Damage,
    Filter,
    Sound,
    damage_to,
    scan,
    unreadable,
)
from streammon_drivers.errors import InputError
from streammon_drivers.readings import ALL_SOURCES, Break, Item, Note, Reading, Source

_NO_ITEMS = frozenset({Kind.SETTINGS, *SPARE_OF.values()})
_MALFORMED = (ValueError, TypeError, LookupError, struct.error, RecursionError, StopIteration)


def is_session(path: Path | str) -> bool:
    """Whatever its name, version or state of repair."""
    return format_version(Path(path)) is not None


class Session:
    """The session as it stood when it was opened. Any thread may read it, any number of times."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        require_session(self.path)
        self._damage: list[Damage] | None = None
        self._last_row = 0
        try:
            with reading(self.path) as connection:
                connection.execute("BEGIN")
                self.closed = connection.execute("PRAGMA journal_mode").fetchone() != (b"wal",)
                """False while it is being recorded, and after a kill."""
                self._tip = read_tip(connection)
                with suppress(*UNREADABLE):
                    query = "SELECT coalesce(max(number), 0) FROM chunks"
                    (self._last_row,) = connection.execute(query).fetchone()
        except UNREADABLE as error:
            raise unreadable(self.path, error) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Nothing is held between reads, so that a writer is never kept waiting."""

    @property
    def head(self) -> str:
        """The chain's head as the file states it, in hex; empty if that is damaged."""
        return self._tip.head.hex() if self._tip else ""

    @cached_property
    def settings(self) -> dict[str, Any]:
        first = (found.chunk for found in scan(self.path, 1) if isinstance(found, Sound))
        for chunk in chain(first, self._sound_chunks(Kind.SPARE_SETTINGS)):
            with suppress(*_MALFORMED):
                return dict(decode_json(chunk.payload)["settings"])
        raise InputError(
            f"The settings in {self.path} are damaged, so its trials cannot be judged; "
            "`streammon export` still saves what can be read."
        )

    @cached_property
    def sources(self) -> dict[str, Source]:
        """In order of appearance, each as it first announced itself."""
        sources: dict[str, Source] = {}
        for name, item in self._items_of(Kind.SOURCE, Kind.SPARE_SOURCE):
            if isinstance(item, Source):
                sources.setdefault(name, item)
        return sources

    @property
    def damage(self) -> list[Damage]:
        """All of it. This reads the whole file, unless `items` has been through it."""
        if self._damage is None:
            for _ in self.check():
                pass
        return self._damage or []

    def notes(self, kind: str | None = None) -> list[tuple[str, Note]]:
        """The notes that are sound, each with its source's name, without reading the data."""
        return [
            (name, item)
            for name, item in self._items_of(Kind.NOTE)
            if isinstance(item, Note) and kind in (None, item.kind)
        ]

    def items(
        self, source: str | None = None, raw: bool = False, joined: bool = False
    ) -> Iterator[Item]:
        """What was appended, in order, with a break in place of whatever is damaged.

        `source`: only its items and those about the whole session. `raw`: with raw bits.
        `joined`: neighbouring data of a source comes as one reading.
        """
        items = self._items(source, raw)
        return join(items) if joined else items

    def check(self, on_link: Callable[[Tip], None] | None = None) -> Iterator[Sound | Damage]:
        """Every chunk. `on_link` is told the chain after each one, up to the first damage."""
        damage: list[Damage] = []
        tip = START
        for found in scan(self.path, self._tip.chunks if self._tip else None):
            if isinstance(found, Damage):
                damage.append(found)
            elif not damage:
                tip = tip.after(found.digest)
                if on_link:
                    on_link(tip)
            yield found
        self._damage = damage + self._faults_of_tip(None if damage else tip)

    def _faults_of_tip(self, computed: Tip | None) -> list[Damage]:
        if self._tip is None:
            last = max(self._last_row, computed.chunks if computed else 1)
            return [Damage(1, last, "the stored head is lost, so the end may be missing")]
        if self._last_row > self._tip.chunks:
            return [Damage(self._tip.chunks + 1, self._last_row, "not in the chain")]
        if computed and computed != self._tip:
            return [Damage(1, computed.chunks, "rewritten: they do not lead to the stored head")]
        return []

    def _items(self, source: str | None, raw: bool) -> Iterator[Item]:
        announced = {ALL_SOURCES}
        damaged = False
        for found in self._chunks_for(source, raw):
            if isinstance(found, Sound):
                chunk, name = found.chunk, found.chunk.name
                if not _is_wanted(name, chunk.kind, source, raw):
                    continue
                if damaged and name not in announced and chunk.kind != Kind.SOURCE:
                    if name not in self.sources:
                        continue  # its announcement and the spare are both lost
                    yield name, self.sources[name]
                announced.add(name)
                for item in self._decode(chunk):
                    yield name, item
            else:
                damaged = True
                for name in _broken_by(found, source, raw, announced):
                    yield name, Break(f"damaged recording, {found}", math.nan)

    def _chunks_for(self, source: str | None, raw: bool) -> Iterator[Sound | Damage]:
        """Once the file is known to be sound, SQLite can skip the other sources' chunks."""
        if self._damage != [] or self._tip is None:
            return self.check()
        condition = "1" if raw else f"kind != {Kind.BITS}"
        if source is None:
            return scan(self.path, self._tip.chunks, Filter(condition))
        condition += " AND CAST(source AS BLOB) IN (?, x'')"
        return scan(self.path, self._tip.chunks, Filter(condition, (source_key(source),)))

    def _sound_chunks(self, *kinds: Kind) -> Iterator[Chunk]:
        only = Filter(f"kind IN ({', '.join(map(str, kinds))})")
        for found in scan(self.path, self._tip.chunks if self._tip else None, only):
            if isinstance(found, Sound) and found.chunk.kind in kinds:
                yield found.chunk

    def _items_of(self, *kinds: Kind) -> Iterator[Item]:
        for chunk in self._sound_chunks(*kinds):
            for item in self._decode(chunk):
                yield chunk.name, item

    def _decode(self, chunk: Chunk) -> list[Source | Reading]:
        try:
            return list(decode(chunk.kind, chunk.payload))
        except _MALFORMED:
            fault = damage_to(chunk, "its checksum fits, but it holds no records")
            raise InputError(f"{self.path} was not written by streammon: {fault}.") from None


def _is_wanted(name: str, kind: int, source: str | None, raw: bool) -> bool:
    of_source = source is None or name in (source, ALL_SOURCES)
    return of_source and kind not in _NO_ITEMS and (raw or kind != Kind.BITS)


def _broken_by(damage: Damage, source: str | None, raw: bool, announced: set[str]) -> list[str]:
    """Whose streams the damage interrupts. Where its source is unknown, that may be anyone's."""
    if damage.source is None or damage.kind is None:
        return sorted(announced - {ALL_SOURCES}) or [ALL_SOURCES]
    if not _is_wanted(damage.source, Kind[damage.kind.upper()], source, raw):
        return []
    return [damage.source if damage.source in announced else ALL_SOURCES]
