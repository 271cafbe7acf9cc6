"""The SQLite file: its tables, how to tell it from others, and how to open it for reading."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from streammon.core.platforms import UNLOCKED_VFS
from streammon.recording.chain import START, Tip
from streammon_drivers.errors import InputError

APPLICATION_ID = b"Smon"
FORMAT_VERSION = 1
SCHEMA = f"""
PRAGMA application_id = {int.from_bytes(APPLICATION_ID)};
PRAGMA user_version = {FORMAT_VERSION};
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
UNREADABLE = (sqlite3.DatabaseError, UnicodeDecodeError, MemoryError)
"""How damage shows: SQLite's message may quote garbled text, and a garbled length may be huge."""


def beside(path: Path, suffix: str) -> Path:
    """One of the files that SQLite keeps next to a database while it is written."""
    return Path(f"{path.resolve()}{suffix}")


def uri(path: Path, options: str) -> str:
    # SQLite takes no host, so that of a Windows share becomes part of the path.
    location = path.resolve().as_uri().removeprefix("file:").replace("///", "/", 1)
    return f"file://{location}?{options}"


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """Keep it short: while a reader is connected, a writer cannot fold its log into the file."""
    try:
        connection = _connect(uri(path, "mode=ro"))
    except sqlite3.OperationalError:
        # An unclosed session in a read-only folder: index its log in memory, if it has one.
        options = f"vfs={UNLOCKED_VFS}" if beside(path, "-wal").exists() else "immutable=1"
        connection = _connect(uri(path, f"mode=ro&{options}"), "PRAGMA locking_mode = EXCLUSIVE")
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


def format_version(path: Path) -> int | None:
    """None for anything but a session file. A pipe or a device is left unread."""
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a closed folder)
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
        raise InputError(f"{path} is not a streammon session; give a file that streammon recorded.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has session format {version}, but this streammon reads up to format "
            f"{FORMAT_VERSION}; upgrade streammon."
        )
    if version < 1:
        raise InputError(f"{path} has a damaged header, with no format version; use a backup.")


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
