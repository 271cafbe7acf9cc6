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
    format_version,
    reading,
    require_session,
)
from streammon.recording.scan import Damage, Sound
from streammon.recording.series import SessionSeries
from streammon.recording.session import Session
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


def verify_session(path: Path, heads: Sequence[str] = ()) -> Verification:
    """Check one file. `heads`: hashes, or their beginnings, from any moment of the recording."""
    reached: dict[str, int | None] = dict.fromkeys(map(_hex_digits, heads))
    require_session(path)

    def compare(tip: Tip) -> None:
        for head in reached:
            if reached[head] is None and tip.head.hex().startswith(head):
                reached[head] = tip.chunks

    try:
        session = Session(path)
        chunks = sum(isinstance(found, Sound) for found in session.check(compare))
        stated, closed = session.head, session.closed
        damage, faults = session.damage, _faults_of_tables(path)
    except InputError as error:
        chunks, stated, closed, damage, faults = 0, "", None, [], [str(error)]
    noted = [NotedHead(head, at is not None, at) for head, at in reached.items()]
    ok = not damage and not faults and all(head.found for head in noted)
    return Verification(path, ok, chunks, stated, closed, damage, faults, noted)


def verify_series(paths: Sequence[Path], heads: Sequence[str] = ()) -> Verification:
    """Check the files of a series as one: each of them, and the links between them."""
    links, remark = [], None
    with suppress(InputError):  # that file fails below
        series = SessionSeries.of(paths)
        links, remark = series.broken_links, series.remark
    # The last file first, since it may be rotated while the others are read.
    parts = [verify_session(path, heads) for path in reversed(paths)][::-1]
    if len(parts) == 1:
        return replace(parts[0], remark=remark)
    noted, chunks = {head.head: head for head in parts[0].noted}, 0
    for part in parts:
        for head in part.noted:
            if head.chunks is not None:
                noted[head.head] = replace(head, chunks=chunks + head.chunks)
        chunks += part.chunks
    damage = [replace(each, file=part.file.name) for part in parts for each in part.damage]
    faults = [f"{part.file.name}: {fault}" for part in parts for fault in part.faults]
    faults += [f"The chain is broken: {link}." for link in links]
    ok = not damage and not faults and all(head.found for head in noted.values())
    last, found = parts[-1], list(noted.values())
    return Verification(
        last.file, ok, chunks, last.head, last.closed, damage, faults, found, list(paths), remark
    )


def _hex_digits(head: str) -> str:
    digits = head.strip().rstrip("….").lower()
    if not re.fullmatch(f"[0-9a-f]{{{FEWEST_DIGITS},64}}", digits):
        raise InputError(
            f"{head!r} is not a session's hash: give its 64 hex digits, or at least the first "
            f"{FEWEST_DIGITS}."
        )
    return digits


def _faults_of_tables(path: Path) -> list[str]:
    """Faults of layout: a view, index or stray row could show what the chain never covered."""
    layout = "SELECT CAST(sql AS BLOB) FROM sqlite_master ORDER BY name"
    with closing(sqlite3.connect(":memory:")) as model:
        model.executescript(SCHEMA_1 if format_version(path) == 1 else SCHEMA)
        expected = model.execute(layout).fetchall()
    try:
        with reading(path) as connection:
            if connection.execute(layout).fetchall() != expected:
                return ["Its tables are not those that streammon made."]
            if connection.execute("SELECT 1 FROM chunks WHERE number < 1").fetchone():
                return ["It has rows before the first chunk."]
            if connection.execute("PRAGMA quick_check(1)").fetchone() != (b"ok",):
                return ["SQLite finds its pages damaged."]
    except UNREADABLE:
        return ["SQLite finds its pages damaged."]
    return []
