"""Reads a session: finished, killed, damaged, or still being written."""

import math
import struct
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any, Self

from streammon.core.notes import Excerpt, parse
from streammon.recording.chain import START, Chunk, Tip, source_key
from streammon.recording.checkpoint import Checkpoint, read_checkpoint
from streammon.recording.database import (
    UNREADABLE,
    CorruptSession,
    FollowedFile,
    format_version,
    read_tip,
    require_session,
)
from streammon.recording.header import Header, Link
from streammon.recording.joining import join
from streammon.recording.records import SPARE_OF, Kind, decode
from streammon.recording.scan import (
    EVERYTHING,
    Damage,
    Filter,
    Sound,
    damage_to,
    scan,
    unreadable,
)
from streammon_drivers.readings import ALL_SOURCES, Break, Item, Note, Reading, Source

_NO_ITEMS = frozenset({Kind.SETTINGS, Kind.EXCERPT, *SPARE_OF.values()})
_MALFORMED = (ValueError, TypeError, LookupError, struct.error, RecursionError, StopIteration)
_MALFORMED_HEADER = (*_MALFORMED, AttributeError, OverflowError)


def is_session(path: Path | str) -> bool:
    """Whether the file is a session, whatever its name, version or state of repair."""
    return format_version(Path(path)) is not None


class Session:
    """The session as it stood when it was opened. Any thread may read it, any number of times."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        require_session(self.path)
        self._damage: list[Damage] | None = None
        self._file, self._start, self._last_row = FollowedFile(self.path), START, 0
        try:
            with self._file.reading() as connection:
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
    def header(self) -> Header:
        first = (found.chunk for found in scan(self._file, 1) if isinstance(found, Sound))
        for chunk in chain(first, self._sound_chunks(Kind.SPARE_SETTINGS)):
            with suppress(*_MALFORMED_HEADER):
                return Header.decode(chunk.payload)
        raise CorruptSession(
            f"The settings in {self.path} are damaged, so its trials cannot be judged; "
            "`streammon export` still saves what can be read."
        )

    @property
    def settings(self) -> dict[str, Any]:
        return self.header.settings

    @cached_property
    def link(self) -> Link | None:
        """What this file continues, if it is a later file of a rotated series."""
        try:
            return self.header.continues
        except CorruptSession:
            return None

    @cached_property
    def checkpoint(self) -> Checkpoint | None:
        return read_checkpoint(self._file.path)

    @property
    def seconds(self) -> float:
        """At least how long its series has been recording."""
        return max(part.seconds if part else 0.0 for part in (self.link, self.checkpoint))

    @property
    def modified(self) -> float:
        return self._file.path.stat().st_mtime

    def require_sound_end(self) -> None:
        """Raise CorruptSession unless the chain can be continued."""
        if self._tip is None or self._tip.chunks != self._last_row:
            raise CorruptSession(
                f"The end of {self.path} is damaged, so it cannot be continued; record a new file."
            )

    def since(self, tip: Tip) -> "Session":
        """The session after `tip`. It counts as damaged unless it leads on to the stored hash."""
        rest = Session(self._file.path)
        rest.link, rest._start = self.link, tip
        return rest

    @cached_property
    def sources(self) -> dict[str, Source]:
        """The sources in order of appearance, each as it first announced itself."""
        sources = dict(self.link.sources if self.link else {})
        for name, item in self._items_of(Kind.SOURCE, Kind.SPARE_SOURCE):
            if isinstance(item, Source):
                sources.setdefault(name, item)
        return sources

    @property
    def damage(self) -> list[Damage]:
        """All damage. This reads the whole file, unless `items` has been through it."""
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
        self,
        source: str | None = None,
        raw: bool = False,
        joined: bool = False,
        known: Collection[str] = (),
    ) -> Iterator[Item]:
        """What was appended, in order, with a break in place of whatever is damaged.

        `source`: only its items and those about the whole session. `raw`: with raw bits.
        `joined`: neighbouring data of a source comes as one reading. `known`: the sources that the
        reader has met in earlier files. Any others from those files are announced first.
        """
        items = self._items(source, raw, {ALL_SOURCES, *known})
        return join(items) if joined else items

    def excerpts(self) -> Iterator[tuple[str, Excerpt]]:
        """The raw bits kept around alarms, with their sources' names. They are never items."""
        for name, item in self._items_of(Kind.EXCERPT):
            if isinstance(excerpt := parse(item), Excerpt):
                yield name, excerpt

    def check(self, on_link: Callable[[Tip], None] | None = None) -> Iterator[Sound | Damage]:
        """Every chunk. `on_link` is told the chain after each one, up to the first damage."""
        damage: list[Damage] = []
        tip = self._start
        for found in self._scan():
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
            return [Damage(1, last, "the stored hash is lost, so the end may be missing")]
        if self._last_row > self._tip.chunks:
            return [Damage(self._tip.chunks + 1, self._last_row, "not in the chain")]
        if computed and computed != self._tip:
            return [Damage(1, computed.chunks, "rewritten: they do not lead to the stored hash")]
        return []

    def _items(self, source: str | None, raw: bool, announced: set[str]) -> Iterator[Item]:
        for name, inherited in self.link.sources.items() if self.link else ():
            if name not in announced and source in (None, name):
                announced.add(name)
                yield name, inherited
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

    def _scan(self, only: Filter = EVERYTHING) -> Iterator[Sound | Damage]:
        last = self._tip.chunks if self._tip else None
        return scan(self._file, last, only, first=self._start.chunks + 1)

    def _chunks_for(self, source: str | None, raw: bool) -> Iterator[Sound | Damage]:
        """The chunks to read. Once the file is known to be sound, SQLite skips the others."""
        if self._damage != [] or self._tip is None:
            return self.check()
        condition = "1" if raw else f"kind != {Kind.BITS}"
        if source is None:
            return self._scan(Filter(condition))
        condition += " AND CAST(source AS BLOB) IN (?, x'')"
        return self._scan(Filter(condition, (source_key(source),)))

    def _sound_chunks(self, *kinds: Kind) -> Iterator[Chunk]:
        only = Filter(f"kind IN ({', '.join(map(str, kinds))})")
        for found in self._scan(only):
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
            raise CorruptSession(f"{self.path} was not written by streammon: {fault}.") from None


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
