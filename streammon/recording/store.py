"""A session file that is open for writing: chunks go in, a transaction at a time."""

import logging
import os
import sqlite3
import time
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path
from typing import BinaryIO

from streammon.core.platforms import lock_session
from streammon.recording.chain import START, Chunk, Tip, source_key
from streammon.recording.database import SCHEMA, beside, read_tip, require_session, uri
from streammon.recording.records import Kind
from streammon_drivers.errors import DeviceError, InputError
from streammon_drivers.readings import ALL_SOURCES

FOLD_SECONDS = 3.0
"""How long closing waits for readers to let go, before it leaves the log beside the file."""
LOG_LIMIT = 8 << 20

Entry = tuple[str, Kind, bytes]
"""A source's name, a kind, and one or more records."""

log = logging.getLogger(__name__)


class Store:
    def __init__(self, path: Path) -> None:
        """Take over an existing session, unless another writer has it."""
        require_session(path)
        self.path = path
        self._lock: BinaryIO | None = None
        if not (os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)):
            raise InputError(f"You may not write to {path} or its folder; check the permissions.")
        self._connection = sqlite3.connect(
            uri(path, "mode=rw"), uri=True, isolation_level=None, check_same_thread=False
        )
        try:
            self._start_log()
            self.tip = self._sound_tip()
        except sqlite3.Error as error:
            self._release()
            raise DeviceError(f"Cannot record to {path}: {error}; choose another file.") from None
        except BaseException:
            self._release()
            raise

    def commit(self, entries: Iterable[Entry]) -> None:
        """All of them, or none and a `sqlite3.Error`."""
        try:
            self.tip = _commit(self._connection, self.tip, entries)
        except sqlite3.Error:
            # On a full disk, an emptied log is room that can be used again.
            with suppress(sqlite3.Error):
                self._connection.rollback()
                self._connection.execute("PRAGMA wal_checkpoint(PASSIVE)")
            raise

    def size(self) -> int:
        """Bytes, once the log is folded in."""
        (size,) = self._connection.execute(
            "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        ).fetchone()
        return int(size)

    def close(self) -> None:
        """Fold the log into the file, so that the one file is the whole session."""
        if not self._fold_log():
            log.warning(
                "%s is in use or its disk is full, so its last part stays in %s. Keep them "
                "together.",
                self.path,
                beside(self.path, "-wal").name,
            )
        self._release()

    def _start_log(self) -> None:
        execute = self._connection.execute
        if execute("PRAGMA journal_mode").fetchone() != ("wal",):
            execute("PRAGMA journal_mode = MEMORY")  # so that a kill leaves no rollback journal
            if execute("PRAGMA journal_mode = WAL").fetchone() != ("wal",):
                raise sqlite3.OperationalError("its file system cannot keep a write-ahead log")
        execute("PRAGMA synchronous = FULL")
        execute("PRAGMA fullfsync = ON")
        execute(f"PRAGMA journal_size_limit = {LOG_LIMIT}")
        execute("PRAGMA user_version").fetchall()  # a first read creates the log
        self._lock = lock_session(self.path, beside(self.path, "-wal"))
        if self._lock is None:
            raise InputError(
                f"{self.path} is being recorded by another streammon; stop that one first."
            )

    def _sound_tip(self) -> Tip:
        tip = read_tip(self._connection)
        (last,) = self._connection.execute("SELECT max(number) FROM chunks").fetchone()
        if tip is None or tip.chunks != last:
            self._fold_log()
            raise InputError(
                f"The end of {self.path} is damaged, so it cannot be continued; record a new file."
            )
        return tip

    def _fold_log(self) -> bool:
        deadline = time.monotonic() + FOLD_SECONDS
        self._connection.execute("PRAGMA busy_timeout = 0")
        while True:
            try:
                self._connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
                self._connection.execute("PRAGMA journal_mode = MEMORY").fetchall()
            except sqlite3.Error as error:
                busy = error.sqlite_errorcode & 255 == sqlite3.SQLITE_BUSY
                if not busy or time.monotonic() > deadline:
                    return False
                time.sleep(0.002)
            else:
                return True

    def _release(self) -> None:
        self._connection.close()
        if self._lock:
            self._lock.close()


def create_file(path: Path, settings: bytes) -> None:
    """Write a session that holds only its settings, in one go, so a kill leaves no half of it."""
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as connection:
        connection.executescript(SCHEMA)
        _commit(connection, START, [(ALL_SOURCES, Kind.SETTINGS, settings)])
        image = connection.serialize()
    try:
        if not os.path.lexists(path):
            _set_aside_orphans(path)
        file = path.open("xb")
    except FileExistsError:
        raise InputError(
            f"{path} exists, and a recording never overwrites; choose another name."
        ) from None
    except OSError as error:
        raise InputError(
            f"Cannot record to {path}: {error.strerror}; choose a folder that you can write to."
        ) from None
    try:
        with file:
            file.write(image)
    except OSError as error:
        path.unlink()
        raise DeviceError(f"Cannot record to {path}: {error.strerror}; make room.") from None


def remove_file(path: Path) -> None:
    for part in (beside(path, "-wal"), beside(path, "-shm"), path):
        part.unlink(missing_ok=True)


def _set_aside_orphans(path: Path) -> None:
    """SQLite would mix the log of a killed and since removed session into the new one."""
    if (orphan := beside(path, "-wal")).exists():
        kept = orphan.rename(beside(path, f"-wal.{time.time_ns()}"))
        log.warning("%s was left by an earlier session, and is kept as %s.", orphan.name, kept)
    beside(path, "-shm").unlink(missing_ok=True)


def _commit(connection: sqlite3.Connection, tip: Tip, entries: Iterable[Entry]) -> Tip:
    rows = []
    for name, kind, payload in entries:
        chunk = Chunk(tip.chunks + 1, source_key(name), int(kind), payload)
        digest, checksum = chunk.seal()
        tip = tip.after(digest)
        rows.append((chunk.number, chunk.source, chunk.kind, checksum, payload))
    connection.execute("BEGIN IMMEDIATE")
    connection.executemany("INSERT INTO chunks VALUES (?, CAST(? AS TEXT), ?, ?, ?)", rows)
    connection.execute("UPDATE tip SET chunks = ?, head = ?", tip)
    connection.execute("COMMIT")
    return tip
