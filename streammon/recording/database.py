"""The SQLite file: its tables, how to tell it from others, and how to open it for reading."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from streammon.core.platforms import UNLOCKED_VFS, database_uri
from streammon.recording.chain import START, Tip
from streammon_drivers.errors import InputError

APPLICATION_ID = b"Smon"
FORMAT_VERSION = 3
SCHEMA_1 = f"""
PRAGMA application_id = {int.from_bytes(APPLICATION_ID)};
CREATE TABLE tip (chunks INTEGER NOT NULL, head BLOB NOT NULL);
CREATE TABLE chunks (
    number INTEGER PRIMARY KEY,
    source TEXT NOT NULL,
    kind INTEGER NOT NULL,
    checksum BLOB NOT NULL,
    payload BLOB NOT NULL
);
INSERT INTO tip VALUES (0, x'{START.head.hex()}');
"""
UPGRADE = (
    f"PRAGMA user_version = {FORMAT_VERSION}",
    """CREATE TABLE IF NOT EXISTS checkpoint (
    chunks INTEGER NOT NULL,
    head BLOB NOT NULL,
    seconds REAL NOT NULL,
    checksum BLOB NOT NULL,
    state BLOB NOT NULL
)""",
)
"""What a file of an earlier version needs before anything is added to it."""
SCHEMA = SCHEMA_1 + ";".join(UPGRADE)
UNREADABLE = (sqlite3.DatabaseError, UnicodeDecodeError, MemoryError)
"""How damage shows: SQLite's message may quote garbled text, and a garbled length may be huge."""


class CorruptSession(InputError):
    """A file that cannot be read or continued as a session, and would not be by a later release."""


class FileGone(InputError):
    """A session that was deleted, or moved to another folder, after it was opened."""


class FollowedFile:
    """A database that is found again if it is renamed within its folder, as rotation does."""

    def __init__(self, path: Path) -> None:
        self.path, self._identity = path, identity(path)
        self._first_checksum: bytes | None = None

    @property
    def is_gone(self) -> bool:
        try:
            with suppress(*UNREADABLE), self.reading():
                pass
        except FileGone:
            return True
        return False

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """A read-only connection to the file under its present name, in one transaction."""
        with ExitStack() as stack:
            try:
                connection = self._begin(stack)
            except UNREADABLE:
                if not self._follow():
                    raise
                connection = self._begin(stack)
            if self._follow():
                stack.close()
                connection = self._begin(stack)
            self._require_same_contents(connection)
            yield connection

    def _begin(self, stack: ExitStack) -> sqlite3.Connection:
        connection = stack.enter_context(reading(self.path))
        connection.execute("BEGIN")
        connection.execute("PRAGMA user_version").fetchall()
        return connection

    def _follow(self) -> bool:
        """Take up the file's new name, if it has one. FileGone if it has none."""
        if identity(self.path) == self._identity:
            return False
        for file in self.path.parent.glob("*"):
            if identity(file) == self._identity:
                self.path = file
                return True
        raise self._gone()

    def _require_same_contents(self, connection: sqlite3.Connection) -> None:
        """A new file may have been given the inode of a deleted one."""
        with suppress(*UNREADABLE):
            for (checksum,) in connection.execute("SELECT checksum FROM chunks WHERE number = 1"):
                if self._first_checksum not in (None, checksum):
                    raise self._gone()
                self._first_checksum = checksum

    def _gone(self) -> FileGone:
        return FileGone(f"{self.path} was deleted or moved while it was read.")


def is_corruption(error: Exception) -> bool:
    """Whether one of `UNREADABLE` blames the file's contents, not a lock, the disk or access."""
    if not isinstance(error, sqlite3.Error):
        return True
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_OK) & 255
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


def identity(path: Path) -> tuple[int, int] | None:
    """What tells the file at a path from any other, whatever it is called. None if it is gone."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def beside(path: Path, suffix: str) -> Path:
    """One of the files that SQLite keeps next to a database while it is written."""
    return Path(f"{path.resolve()}{suffix}")


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """A read-only connection. Keep it short: meanwhile a writer cannot fold in its log."""
    try:
        connection = _connect(database_uri(path, "mode=ro"))
    except sqlite3.OperationalError:
        # An unclosed session in a read-only folder: index its log in memory, if it has one.
        options = f"vfs={UNLOCKED_VFS}" if beside(path, "-wal").exists() else "immutable=1"
        connection = _connect(
            database_uri(path, f"mode=ro&{options}"), "PRAGMA locking_mode = EXCLUSIVE"
        )
    with closing(connection):
        yield connection


def read_tip(connection: sqlite3.Connection) -> Tip | None:
    try:
        rows = connection.execute("SELECT chunks, head FROM tip LIMIT 2").fetchall()
    except UNREADABLE:
        return None
    match rows:
        case [(int(chunks), bytes(head))] if chunks > 0 and len(head) == len(START.head):
            return Tip(chunks, head)
    return None


def has_sound_pages(connection: sqlite3.Connection, path: Path) -> bool:
    """Whether the last page is whole, and SQLite's own check passes. It reads the whole file."""
    try:
        (page,) = connection.execute("PRAGMA page_size").fetchone()
        if not beside(path, "-wal").exists() and path.stat().st_size % page:
            return False
        return bool(connection.execute("PRAGMA quick_check(1)").fetchone() == (b"ok",))
    except UNREADABLE:
        return False
    except FileNotFoundError:
        raise FileGone(f"{path} was deleted or moved while it was read.") from None


def format_version(path: Path) -> int | None:
    """A session's format version; None for any other file. A pipe or a device is left unread."""
    try:
        # Beside an empty file, SQLite would delete any log.
        if not (path.is_file() and path.stat().st_size):
            return None
    except (OSError, ValueError):
        return None
    # SQLite is asked first: closing a file that this process is recording would drop its locks.
    try:
        with reading(path) as connection:
            (application,) = connection.execute("PRAGMA application_id").fetchone()
            (version,) = connection.execute("PRAGMA user_version").fetchone()
        return int(version) if application == int.from_bytes(APPLICATION_ID) else None
    except UNREADABLE:
        pass
    try:
        with path.open("rb") as file:
            header = file.read(72)
    except OSError:
        return None
    return int.from_bytes(header[60:64]) if header[68:] == APPLICATION_ID else None


def require_session(path: Path) -> None:
    version = format_version(path)
    if version is None:
        try:
            path.stat()
        except OSError as error:
            raise InputError(f"Cannot open {path}: {error.strerror}; check the path.") from None
        if not os.access(path, os.R_OK):
            raise InputError(f"You may not read {path}; check its permissions.")
        failure = CorruptSession if _may_have_been_a_session(path) else InputError
        raise failure(f"{path} is not a streammon session; give a file that streammon recorded.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has session format {version}, but this streammon reads up to format "
            f"{FORMAT_VERSION}; upgrade streammon."
        )
    if version < 1:
        raise CorruptSession(f"{path} has a damaged header, with no format version; use a backup.")


def _may_have_been_a_session(path: Path) -> bool:
    """Whether it is a plain file, and no other program's sound database."""
    if not (path.is_file() and path.stat().st_size):
        return path.is_file()
    try:
        with reading(path) as connection:
            return not connection.execute("SELECT 1 FROM sqlite_master").fetchone()
    except UNREADABLE as error:
        return is_corruption(error)


def _connect(address: str, *pragmas: str) -> sqlite3.Connection:
    connection = sqlite3.connect(address, uri=True, timeout=30, isolation_level=None)
    connection.text_factory = bytes
    try:
        # Without writable_schema SQLite refuses the whole of a truncated file. Nothing is written.
        for pragma in (*pragmas, "PRAGMA writable_schema = ON", "PRAGMA user_version"):
            connection.execute(pragma).fetchall()
    except BaseException:
        connection.close()
        raise
    return connection
