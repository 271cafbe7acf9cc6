"""Reads a session: finished, killed, damaged, or still being written."""

import copy
import math
from collections.abc import Callable, Collection, Iterator, Sequence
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
from streammon.recording.late_marks import LATE_KEY, is_late_mark, with_marks_in_place
from streammon.recording.late_notes import LateNotes
from streammon.recording.records import (
    DATA_KINDS,
    MALFORMED,
    SPARE_OF,
    Kind,
    decode,
    first_time_in,
)
from streammon.recording.scan import (
    EVERYTHING,
    Damage,
    Filter,
    ValidChunk,
    damage_to,
    filled_in,
    scan,
    unreadable,
)
from streammon_drivers.readings import (
    ALL_SOURCES,
    Break,
    Item,
    Note,
    Reading,
    Source,
)

LAST_CHUNKS = 64
"""So many are searched for a file's last time before all are."""
_NO_ITEMS = frozenset({Kind.SETTINGS, Kind.EXCERPT, *SPARE_OF.values()})
_MALFORMED_HEADER = (*MALFORMED, AttributeError, OverflowError)


def is_session(path: Path | str) -> bool:
    """Whether the file is a session, whatever its name, version or state of repair."""
    return format_version(Path(path)) is not None


class Session:
    """The session as it stood when it was opened. Any thread may read it, any number of times."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        require_session(self.path)
        self._damage: list[Damage] | None = None
        self.file, self._start, self._last_row = FollowedFile(self.path), START, 0
        self.shared = 0
        """So many first chunks are in an earlier file of its series too, and give no items."""
        self._copies: list[FollowedFile] = []
        try:
            with self.file.reading() as connection:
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
        opening = filled_in(scan(self.file, 1), self._copies)
        chunks = (found.chunk for found in opening if isinstance(found, ValidChunk))
        for chunk in chain(chunks, self._valid_chunks(Kind.SPARE_SETTINGS)):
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
    def has_header(self) -> bool:
        try:
            return self.header is not None
        except CorruptSession:
            return False

    @property
    def link(self) -> Link | None:
        """What this file continues, if it is a later file of a rotated series."""
        return self.header.continues if self.has_header else None

    @cached_property
    def number(self) -> int:
        """Its place in its series, from 1. Where its header is lost, the series sets it."""
        return self.link.number if self.link else 1

    @cached_property
    def length(self) -> int:
        """How many chunks were written to it."""
        if self._tip:
            return self._tip.chunks
        return max((found.chunk.number for found in self.valid_chunks()), default=0)

    @cached_property
    def last_time(self) -> float:
        """About when it was last recorded to, by its own records."""
        started = (self.header.started if self.has_header else None) or 0.0
        for start in (max(1, self.length - LAST_CHUNKS), 1):
            scanned = scan(self.file, self.length, first=start)
            chunks = (found.chunk for found in scanned if isinstance(found, ValidChunk))
            times = (first_time_in(chunk.payload) for chunk in chunks if chunk.kind in DATA_KINDS)
            if latest := max(filter(math.isfinite, times), default=0.0):
                return max(started, latest)
        return started

    def follows(self, before: "Session") -> bool:
        """Whether the hash chain leads from the end of that file into this one."""
        link = self.link
        return link is not None and (link.head, link.number) == (before.head, before.number + 1)

    @cached_property
    def checkpoint(self) -> Checkpoint | None:
        return read_checkpoint(self.file.path)

    @property
    def seconds(self) -> float:
        """At least how long its series has been recording."""
        return max(part.seconds if part else 0.0 for part in (self.link, self.checkpoint))

    def require_sound_end(self) -> None:
        """Raise CorruptSession unless the chain can be continued."""
        if self._tip is None or self._tip.chunks != self._last_row:
            raise CorruptSession(
                f"The end of {self.path} is damaged, so it cannot be continued; record a new file, "
                "or add --rotate to go on in one that is linked to it."
            )

    def since(self, tip: Tip) -> "Session":
        """The session after `tip`. It counts as damaged unless it leads on to the stored hash."""
        rest = self._read_afresh()
        rest._start, rest.shared = tip, 0
        return rest

    def filled_in_from(self, copies: Sequence["Session"]) -> "Session":
        """The session with its damaged chunks read from these copies. No file is changed."""
        whole = self._read_afresh()
        whole._copies = [each.file for each in copies]
        return whole

    def _read_afresh(self) -> "Session":
        fresh = copy.copy(self)
        fresh._damage = None
        for cached in ("has_header", "sources", "_index"):
            vars(fresh).pop(cached, None)
        return fresh

    @cached_property
    def sources(self) -> dict[str, Source]:
        """The sources in order of appearance, each as it first announced itself."""
        sources = dict(self.link.sources if self.link else {})
        for chunk in self._index:
            for item in self._decode(chunk):
                if isinstance(item, Source):
                    sources.setdefault(chunk.name, item)
        return sources

    @cached_property
    def _index(self) -> list[Chunk]:
        """The chunks that a reader needs ahead of their place, found in one pass."""
        kinds, key = (Kind.SOURCE, Kind.SPARE_SOURCE, Kind.LATE_NOTE), f'"{LATE_KEY}"'.encode()
        marks = f"kind = {Kind.NOTE} AND instr(payload, ?)"
        scanned = self._scan(Filter(f"(kind IN ({', '.join(map(str, kinds))}) OR {marks})", (key,)))
        chunks = (found.chunk for found in scanned if isinstance(found, ValidChunk))
        return [c for c in chunks if c.kind in kinds or (c.kind == Kind.NOTE and key in c.payload)]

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
            for name, item in self._items_of(Kind.NOTE, Kind.LATE_NOTE)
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
        notes = (c for c in self._index if c.kind == Kind.NOTE and c.number > self.shared)
        if marks := [each for c in notes for each in self._decode(c) if is_late_mark(each)]:
            items = with_marks_in_place(items, marks)
        return join(items) if joined else items

    def excerpts(self) -> Iterator[tuple[str, Excerpt]]:
        """The raw bits kept around alarms, with their sources' names. They are never items."""
        for name, item in self._items_of(Kind.EXCERPT):
            if isinstance(excerpt := parse(item), Excerpt):
                yield name, excerpt

    def valid_chunks(self) -> Iterator[ValidChunk]:
        return (found for found in self._scan() if isinstance(found, ValidChunk))

    def check(self, on_link: Callable[[Tip], None] | None = None) -> Iterator[ValidChunk | Damage]:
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
        late = LateNotes(chunk for chunk in self._index if chunk.number > self.shared)
        for found in self._chunks_for(source, raw):
            if isinstance(found, ValidChunk):
                chunk, name = found.chunk, found.chunk.name
                if chunk.number <= self.shared or not _is_wanted(name, chunk.kind, source, raw):
                    continue
                if damaged and name not in announced and chunk.kind != Kind.SOURCE:
                    if name not in self.sources:
                        continue  # its announcement and the spare are both lost
                    yield name, self.sources[name]
                announced.add(name)
                for item in late.placed_among(chunk, self._decode(chunk)):
                    yield name, item
            elif found.last > self.shared:
                damaged = True
                for name in _broken_by(found, source, raw, announced):
                    yield name, Break(f"damaged recording, {found}", math.nan)

    def _scan(self, only: Filter = EVERYTHING) -> Iterator[ValidChunk | Damage]:
        last = self._tip.chunks if self._tip else None
        only = EVERYTHING if self._copies else only  # a filter would hide what is missing
        return filled_in(scan(self.file, last, only, self._start.chunks + 1), self._copies)

    def _chunks_for(self, source: str | None, raw: bool) -> Iterator[ValidChunk | Damage]:
        """The chunks to read. Once the file is known to be sound, SQLite skips the others."""
        if self._damage != [] or self._tip is None:
            return self.check()
        condition = "1" if raw else f"kind != {Kind.BITS}"
        if source is None:
            return self._scan(Filter(condition))
        condition += " AND CAST(source AS BLOB) IN (?, x'')"
        return self._scan(Filter(condition, (source_key(source),)))

    def _valid_chunks(self, *kinds: Kind) -> Iterator[Chunk]:
        only = Filter(f"kind IN ({', '.join(map(str, kinds))})")
        for found in self._scan(only):
            if isinstance(found, ValidChunk) and found.chunk.kind in kinds:
                yield found.chunk

    def _items_of(self, *kinds: Kind) -> Iterator[Item]:
        for chunk in self._valid_chunks(*kinds):
            if chunk.number > self.shared:
                for item in self._decode(chunk):
                    yield chunk.name, item

    def _decode(self, chunk: Chunk) -> list[Source | Reading]:
        try:
            return list(decode(chunk.kind, chunk.payload))
        except MALFORMED:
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
