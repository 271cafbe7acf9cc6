"""A session file that is open for writing: chunks go in, a transaction at a time."""

import logging
import os
import shutil
import sqlite3
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, Literal, NamedTuple

from streammon.core.platforms import database_uri, lock_session
from streammon.recording.chain import START, Chunk, Tip, source_key
from streammon.recording.checkpoint import Checkpoint, write_checkpoint
from streammon.recording.database import (
    FORMAT_VERSION,
    SCHEMA,
    UPGRADE,
    CorruptSession,
    beside,
    identity,
    is_corruption,
    read_tip,
)
from streammon.recording.records import Kind
from streammon.recording.session import Session
from streammon_drivers.errors import DeviceError, InputError
from streammon_drivers.readings import ALL_SOURCES

FOLD_SECONDS = 3.0
"""How long closing waits for readers to let go, before it leaves the log beside the file."""
ROTATION_FOLD_SECONDS = 0.3
"""A rotation waits less, since nothing is committed meanwhile."""
LOG_LIMIT = 8 << 20
LITTLE_ROOM, SMALL_LOG_LIMIT = 16 << 20, 32 << 10
"""With less room than the first on its disk, the log is kept to the second."""
OPENING_BYTES = 16 << 10
"""So much of a file's start tells whether something else has written over it."""

_INSERT = "INSERT INTO chunks VALUES (?, CAST(? AS TEXT), ?, ?, ?)"

Fate = Literal["deleted or moved", "replaced", "cut short", "overwritten"]

Entry = tuple[str, Kind, bytes]
"""A source's name, a kind, and one or more records."""

log = logging.getLogger(__name__)


class _Contents(NamedTuple):
    size: int
    opening: bytes


class Store:
    def __init__(self, path: Path) -> None:
        """Take over an existing session, unless another writer has it."""
        Session(path).require_sound_end()  # read-only, so that a corrupt file is left as it is
        self.path = path
        self._lock: BinaryIO | None = None
        self._file: BinaryIO | None = None
        self._left_as = _Contents(0, b"")
        self.is_open, self._is_current = True, False
        if not (os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)):
            raise InputError(f"You may not write to {path} or its folder; check the permissions.")
        self._connection = _connect(path, "mode=rw")
        try:
            self._start_log()
            self.tip = read_tip(self._connection) or START
            self._watch()
        except sqlite3.Error as error:
            self._release()
            failure = CorruptSession if is_corruption(error) else DeviceError
            raise failure(f"Cannot record to {path}: {error}; choose another file.") from None
        except BaseException:
            self._release()
            raise

    def commit(self, entries: Iterable[Entry]) -> None:
        """Write all of the entries, or none and raise `sqlite3.Error`."""
        with self._writing():
            self.tip = _commit(self._connection, self.tip, entries)

    def save_checkpoint(self, seconds: float, state: bytes) -> None:
        """Replace the checkpoint with one of all that is committed, or raise `sqlite3.Error`."""
        with self._writing():
            write_checkpoint(self._connection, Checkpoint(self.tip, seconds, state))

    @property
    def is_short_of_room(self) -> bool:
        try:
            return shutil.disk_usage(self._log.parent).free < LITTLE_ROOM
        except OSError:
            return False

    def fate(self) -> Fate | None:
        """What has happened to the file behind our back, if anything."""
        if self._file is None:
            return None
        if (now := identity(self.path)) != self._identities[0]:
            return "replaced" if now else "deleted or moved"
        if (contents := self._contents()) != self._left_as:
            is_shorter = contents.size < self._left_as.size
            is_ours = is_shorter and self._left_as.opening.startswith(contents.opening)
            return "cut short" if is_ours else "overwritten"
        return "deleted or moved" if identity(self._log) != self._identities[1] else None

    def copy_to(self, path: Path) -> None:
        """Write the whole session to a new file, even if its own has lost its name."""
        with closing(sqlite3.connect(path)) as copy:
            self._connection.backup(copy)

    def abandon(self, fate: Fate) -> None:
        """Let go of a file that is no longer ours, and keep our log from any that has its name."""
        with suppress(sqlite3.Error), ExitStack() as stack:
            if fate in ("cut short", "overwritten"):
                # With another connection open, closing does not fold the log into the file.
                other = stack.enter_context(closing(_connect(self.path, "mode=ro")))
                with suppress(sqlite3.Error):
                    other.execute("PRAGMA user_version").fetchall()
            else:
                self._connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
            self._connection.close()
        self._release()
        if identity(self._log) == self._identities[1]:
            self._log.unlink()
            beside(self.path, "-shm").unlink(missing_ok=True)

    def size(self) -> int:
        """The file's size in bytes, once the log is folded in."""
        (size,) = self._connection.execute(
            "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        ).fetchone()
        return int(size)

    def close(self) -> None:
        """Fold the log into the file, so that the one file is the whole session."""
        if not self._fold_log(FOLD_SECONDS):
            log.warning(
                "%s is in use or its disk is full, so its last part stays in %s. Keep them "
                "together.",
                self.path,
                beside(self.path, "-wal").name,
            )
        self._release()

    def close_if_whole(self) -> bool:
        """Close, unless the log cannot be folded in. Returns whether it did."""
        if folded := self._fold_log(ROTATION_FOLD_SECONDS):
            self._release()
        else:
            self._note_contents()
        return folded

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            if not self._is_current:
                self._upgrade()
            self._limit_log()
            yield
        except sqlite3.Error:
            # On a full disk, an emptied log is room that can be used again.
            with suppress(sqlite3.Error):
                self._connection.rollback()
                self._connection.execute("PRAGMA wal_checkpoint(PASSIVE)")
            raise
        finally:
            self._note_contents()

    def _limit_log(self) -> None:
        """A log that took the disk's last room could never be folded in, and so never be freed."""
        is_short = self.is_short_of_room
        limit = SMALL_LOG_LIMIT if is_short else LOG_LIMIT
        self._connection.execute(f"PRAGMA journal_size_limit = {limit}").fetchall()
        if is_short:
            with suppress(sqlite3.Error):
                self._connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()

    def _note_contents(self) -> None:
        """Our own writing never shortens the file, so a cut made meanwhile is still noticed."""
        if (contents := self._contents()).size >= self._left_as.size:
            self._left_as = contents

    def _upgrade(self) -> None:
        if self._connection.execute("PRAGMA user_version").fetchone() != (FORMAT_VERSION,):
            for statement in ("BEGIN IMMEDIATE", *UPGRADE, "COMMIT"):
                self._connection.execute(statement)
        self._is_current = True

    def _watch(self) -> None:
        """Note what the file and its log are. Windows lets nobody delete or replace them."""
        self._log = beside(self.path, "-wal")
        self._identities = identity(self.path), identity(self._log)
        if sys.platform != "win32":
            self._file = self.path.open("rb", buffering=0)  # closing it would drop SQLite's locks
        self._left_as = self._contents()

    def _contents(self) -> _Contents:
        if self._file is None:
            return _Contents(0, b"")
        self._file.seek(0)
        return _Contents(os.fstat(self._file.fileno()).st_size, self._file.read(OPENING_BYTES))

    def _start_log(self) -> None:
        execute = self._connection.execute
        if execute("PRAGMA journal_mode").fetchone() != ("wal",):
            execute("PRAGMA journal_mode = MEMORY")  # so that a kill leaves no rollback journal
            if execute("PRAGMA journal_mode = WAL").fetchone() != ("wal",):
                raise sqlite3.OperationalError("its file system cannot keep a write-ahead log")
        execute("PRAGMA synchronous = FULL")
        execute("PRAGMA fullfsync = ON")
        execute("PRAGMA user_version").fetchall()  # a first read creates the log
        self._lock = lock_log(self.path)

    def _fold_log(self, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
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
        self.is_open = False
        for file in (self._lock, self._file):
            if file:
                file.close()


def lock_log(path: Path) -> BinaryIO:
    """Take the recorder's lock, until the result is closed. InputError if it is taken."""
    if (lock := lock_session(path, beside(path, "-wal"))) is None:
        raise InputError(f"{path} is being recorded by another streammon; stop that one first.")
    return lock


def create_file(path: Path, header: bytes, seconds: float = 0, state: bytes = b"") -> None:
    """Write a session with only its header and any checkpoint, in one go and to the disk."""
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as connection:
        connection.executescript(SCHEMA)
        tip = _commit(connection, START, [(ALL_SOURCES, Kind.SETTINGS, header)])
        if state:
            write_checkpoint(connection, Checkpoint(tip, seconds, state))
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
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        path.unlink()
        raise DeviceError(f"Cannot record to {path}: {error.strerror}; make room.") from None


def rebuild(session: Session, path: Path) -> None:
    """Write a new file with a session's valid chunks and its stated hash, on sound pages."""
    rows = (
        (chunk.number, chunk.source, chunk.kind, chunk.seal()[1], chunk.payload)
        for chunk, _ in session.valid_chunks()
    )
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(SCHEMA)
        connection.executemany(_INSERT, rows)
        tip = session.length, bytes.fromhex(session.head)
        connection.execute("UPDATE tip SET chunks = ?, head = ?", tip)
        connection.commit()


def remove_file(path: Path) -> None:
    for part in (beside(path, "-wal"), beside(path, "-shm"), path):
        part.unlink(missing_ok=True)


def rename_file(path: Path, new: Path) -> None:
    """Rename a session with its log. InputError if another process is recording to it."""
    wal = beside(path, "-wal")
    try:
        if wal.exists():
            with lock_log(path):
                pass
            wal.rename(beside(new, "-wal"))
        beside(path, "-shm").unlink(missing_ok=True)  # only an index of the log
        path.rename(new)
    except OSError as error:
        raise DeviceError(f"Cannot rename {path} to {new.name}: {error.strerror}.") from None


def _connect(path: Path, options: str) -> sqlite3.Connection:
    address = database_uri(path, options)
    return sqlite3.connect(address, uri=True, isolation_level=None, check_same_thread=False)


def _set_aside_orphans(path: Path) -> None:
    """Rename the log of a killed and since removed session, which SQLite would mix in."""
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
    connection.executemany(_INSERT, rows)
    connection.execute("UPDATE tip SET chunks = ?, head = ?", tip)
    connection.execute("COMMIT")
    return tip
