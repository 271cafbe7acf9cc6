"""What differs between Windows and POSIX for the application: signals, terminals and locks.

Ports, pipes and programs are in `streammon_drivers.platforms`.
"""

import errno
import io
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO

from streammon_drivers.platforms import system

join_command = system.join_command
"""A command line that the user's shell splits into these words."""

if sys.platform == "win32":
    import ctypes
    import msvcrt

    STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGBREAK)
    HANG_UP_SIGNALS: tuple[signal.Signals, ...] = ()
    READER_GONE = (errno.EPIPE, errno.EINVAL)
    """How a write fails when the program that read our output has ended."""
    UNLOCKED_VFS = "win32-none"
    """SQLite's way to read a file without locking it."""
    _SPARE_BYTE = 0x4000_0200
    """SQLite neither reads nor locks this byte of a database."""

    def prepare_output() -> None:
        """Write UTF-8 and bare line feeds to pipes and files, as on other systems."""
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper) and not is_terminal(stream):
                stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")

    def is_terminal(stream: TextIO) -> bool:
        """Not `isatty` alone, which is true of NUL too."""
        if not stream.isatty():
            return False
        try:
            handle = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno()))
        except io.UnsupportedOperation:  # A stand-in for a terminal, such as an editor's.
            return True
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))

    def lock_session(database: Path, log: Path) -> BinaryIO | None:
        """Take the recorder's lock until the result is closed. None if another process has it.

        On the database, since Windows would not let SQLite remove a log that is held open.
        """
        file = database.open("rb", buffering=0)
        file.seek(_SPARE_BYTE)
        try:
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        except PermissionError:
            file.close()
            return None
        return file

    def _open_keyboard() -> int:
        return os.open("CONIN$", os.O_RDWR)

else:
    import fcntl

    STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
    HANG_UP_SIGNALS = (signal.SIGHUP,)
    READER_GONE = (errno.EPIPE,)
    UNLOCKED_VFS = "unix-none"

    def prepare_output() -> None:
        """The locale chooses the encoding."""

    def is_terminal(stream: TextIO) -> bool:
        return stream.isatty()

    def lock_session(database: Path, log: Path) -> BinaryIO | None:
        """On the log, the one file of a database that SQLite itself never locks."""
        file = log.open("rb")
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.close()
            return None
        return file

    def _open_keyboard() -> int:
        return os.open(os.ttyname(1), os.O_RDONLY)


def database_uri(path: Path, options: str) -> str:
    """A file's address for SQLite, which takes no host: a Windows share's joins the path."""
    location = path.resolve().as_uri().removeprefix("file:").replace("///", "/", 1)
    return f"file://{location}?{options}"


def is_being_recorded(database: Path) -> bool:
    """Whether a recorder holds a session's lock."""
    try:
        lock = lock_session(
            database, database.resolve().with_name(f"{database.resolve().name}-wal")
        )
    except OSError:  # a closed session has no log
        return False
    if lock:
        lock.close()
    return lock is None


@contextmanager
def keyboard_on_stdin() -> Iterator[None]:
    """Put the keyboard on standard input for a screen, since a pipe of data may be there."""
    if is_terminal(sys.stdin):
        yield
        return
    piped, keyboard = os.dup(0), _open_keyboard()
    os.dup2(keyboard, 0)
    try:
        yield
    finally:
        os.dup2(piped, 0)
        os.close(piped)
        os.close(keyboard)
