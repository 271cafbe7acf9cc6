"""Checks a whole session: each chunk, the chain, and heads that were noted elsewhere."""

import re
import sqlite3
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from streammon.recording.chain import Tip
from streammon.recording.database import (
    SCHEMA,
    SCHEMA_1,
    UNREADABLE,
    FileGone,
    has_sound_pages,
    require_session,
)
from streammon.recording.names import live_name, number_in_name
from streammon.recording.scan import Damage, ValidChunk
from streammon.recording.series import SessionSeries
from streammon.recording.session import Session, is_session
from streammon_drivers.errors import InputError

FEWEST_DIGITS = 8


@dataclass(frozen=True)
class NotedHead:
    head: str
    found: bool
    chunks: int | None
    """If found: it vouches for this many chunks, from the first."""


@dataclass(frozen=True)
class Verification:
    file: Path
    ok: bool
    chunks: int
    """How many are sound."""
    head: str
    """As the file states it."""
    closed: bool | None
    """None if the file cannot be read at all."""
    damage: list[Damage]
    faults: list[str]
    """What is wrong with the file other than its chunks."""
    noted: list[NotedHead]
    files: list[Path] | None = None
    """Those of a rotated series, in order. `file`, `head` and `closed` are the last one's."""
    remark: str | None = None
    copies: list[str] | None = None
    """A sentence on each file that only repeats another. It is checked too."""


def verify_session(path: Path, heads: Sequence[str] = ()) -> Verification:
    """Check one file. `heads`: hashes, or their beginnings, from any moment of the recording."""
    digits = list(map(_hex_digits, heads))
    require_session(path)
    try:
        return _verify_file(Session(path), digits)
    except InputError as error:
        return _unreadable(path, digits, error)


def verify_series(paths: Sequence[Path], heads: Sequence[str] = ()) -> Verification:
    """Check the files of a series as one: each of them, any copies, and the links between them."""
    digits = list(map(_hex_digits, heads))
    try:
        series = SessionSeries.of(paths)
    except InputError:
        return verify_session(paths[-1], heads)
    parts = _verify_each(series.files, digits)
    if not parts:
        return verify_session(paths[-1], heads)
    copies = _verify_each([copy.file for copy in series.copies], digits)
    series = SessionSeries(list(parts), series.copies)
    noted, chunks = {head: NotedHead(head, False, None) for head in digits}, 0
    for part in parts.values():
        for head in part.noted:
            if head.chunks is not None:
                noted[head.head] = replace(head, chunks=chunks + head.chunks)
        chunks += part.chunks
    damage: list[Damage] = []
    faults: list[str] = []
    is_alone = len(parts) + len(copies) == 1
    for part in [*parts.values(), *copies.values()]:
        name = None if is_alone else part.file.name
        damage += [replace(each, file=name) for each in part.damage]
        faults += [f"{name}: {fault}" if name else fault for fault in part.faults]
    faults += [f"The chain is broken: {link}." for link in series.broken_links]
    faults += _faults_of_next_file(series.path)
    return replace(
        parts[series.files[-1]],
        ok=not damage and not faults and all(head.found for head in noted.values()),
        chunks=chunks,
        damage=damage,
        faults=faults,
        noted=list(noted.values()),
        files=[file.path for file in parts] if len(parts) > 1 else None,
        remark=series.remark,
        copies=list(map(str, series.copies)) or None,
    )


def _verify_each(files: Sequence[Session], heads: Sequence[str]) -> dict[Session, Verification]:
    """Check each file as it is stored, leaving out those that are deleted meanwhile."""
    parts = {}
    for file in files:
        try:
            parts[file] = _verify_file(file.filled_in_from([]), heads)
        except FileGone:
            continue
        except InputError as error:
            parts[file] = _unreadable(file.path, heads, error)
    return parts


def _verify_file(session: Session, heads: Sequence[str]) -> Verification:
    reached: dict[str, int | None] = dict.fromkeys(heads)

    def compare(tip: Tip) -> None:
        for head in reached:
            if reached[head] is None and tip.head.hex().startswith(head):
                reached[head] = tip.chunks

    chunks = sum(isinstance(found, ValidChunk) for found in session.check(compare))
    damage, faults = session.damage, _faults_of_tables(session)
    noted = [NotedHead(head, at is not None, at) for head, at in reached.items()]
    ok = not damage and not faults and all(head.found for head in noted)
    path, head = session.path, session.head
    return Verification(path, ok, chunks, head, session.closed, damage, faults, noted)


def _unreadable(path: Path, heads: Sequence[str], error: InputError) -> Verification:
    noted = [NotedHead(head, False, None) for head in heads]
    return Verification(path, False, 0, "", None, [], [str(error)], noted)


def _faults_of_next_file(last: Path) -> list[str]:
    """A series that ends in a closed file went on under its live name."""
    live = live_name(last)
    if number_in_name(last) and live.is_file() and not is_session(live):
        return [f"The series goes on in {live.name}, which is empty or no longer a session."]
    return []


def _hex_digits(head: str) -> str:
    digits = head.strip().rstrip("….").lower()
    if not re.fullmatch(f"[0-9a-f]{{{FEWEST_DIGITS},64}}", digits):
        raise InputError(
            f"{head!r} is not a session's hash: give its 64 hex digits, or at least the first "
            f"{FEWEST_DIGITS}."
        )
    return digits


def _faults_of_tables(session: Session) -> list[str]:
    """Faults of layout: a view, index or stray row could show what the chain never covered."""
    layout = "SELECT CAST(sql AS BLOB) FROM sqlite_master ORDER BY name"
    with suppress(*UNREADABLE), session.file.reading() as connection:
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        with closing(sqlite3.connect(":memory:")) as model:
            model.executescript(SCHEMA_1 if version == 1 else SCHEMA)
            expected = model.execute(layout).fetchall()
        if connection.execute(layout).fetchall() != expected:
            return ["Its tables are not those that streammon made."]
        if connection.execute("SELECT 1 FROM chunks WHERE number < 1").fetchone():
            return ["It has rows before the first chunk."]
        if has_sound_pages(connection, session.file.path):
            return []
    return ["SQLite finds its pages damaged."]
