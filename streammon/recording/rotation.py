"""Rotation: when a file is closed, what it is then called, and which closed files are deleted.

The file being recorded keeps its name. A closed one is renamed, as in session-0007-20260301.sqlite.
"""

import logging
import os
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from streammon.recording.database import beside
from streammon.recording.header import Header, Link
from streammon.recording.series import SET_ASIDE, earlier_files, series_among
from streammon.recording.session import Session
from streammon.recording.store import Store, create_file, lock_log, remove_file
from streammon_drivers.errors import DeviceError, InputError
from streammon_drivers.readings import Source
from streammon_drivers.units import format_duration

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Rotation:
    """A file is closed at this age or size. `keep`: seconds of recording until it is deleted."""

    seconds: float = float("inf")
    bytes: float = float("inf")
    keep: float | None = None


def next_header(
    header: Header, name: str, head: str, seconds: float, sources: Mapping[str, Source]
) -> Header:
    """The header of the file that follows one with this header, name and final hash."""
    series = header.continues.series if header.continues else head
    link = Link(series, header.number + 1, name, head, seconds, dict(sources))
    return Header(header.settings, time.time(), link)


def rotate(
    store: Store, header: Header, seconds: float, sources: Mapping[str, Source], state: bytes
) -> Header:
    """Close the store's file under a new name, and put the series' next file in its place.

    The store is closed unless its log cannot be folded in. A kill at any point loses nothing:
    `continue_series` makes up for a missing last step.
    """
    path = store.path
    day = time.strftime("%Y%m%d", time.localtime(header.started))
    closed = unused_name(path, f"{header.number:04}-{day}")
    following = next_header(header, closed.name, store.tip.head.hex(), seconds, sources)
    draft = path.with_name(f".{path.name}.next")
    remove_file(draft)
    try:
        create_file(draft, following.encode(), seconds, state)
        if not store.close_if_whole():
            raise DeviceError("another program holds it open, or the disk is full")
        path.rename(closed)
        try:
            draft.rename(path)
        except OSError:
            closed.rename(path)
            raise
    finally:
        remove_file(draft)
    log.info("Closed %s. Its hash: %s", closed, store.tip.head.hex())
    return following


def continue_series(path: Path) -> bool:
    """Begin the missing `path` as the next file after its closed ones, if there are any."""
    pattern = re.compile(rf"{re.escape(path.stem)}-\d{{4,}}-\d{{8}}(-\d+)?{re.escape(path.suffix)}")
    files = sorted(file for file in path.parent.glob("*") if pattern.fullmatch(file.name))
    ends = [series[-1] for series in series_among(files)]
    for end in sorted(ends, key=lambda file: file.stat().st_mtime, reverse=True):
        try:
            last = Session(end)
            header = next_header(last.header, end.name, last.head, last.seconds, last.sources)
        except InputError:
            continue
        create_file(path, header.encode())
        log.warning("%s is begun anew, and continues from %s.", path, end.name)
        return True
    return False


def set_aside(path: Path) -> Path:
    """Rename a corrupt session and its log. InputError if another process is recording to it."""
    kept = unused_name(path, time.strftime("%Y%m%d-%H%M%S"), SET_ASIDE)
    wal, shared = beside(path, "-wal"), beside(path, "-shm")
    try:
        if wal.exists():
            with lock_log(path):
                pass
            wal.rename(beside(kept, "-wal"))
        shared.unlink(missing_ok=True)  # only an index of the log
        return path.rename(kept)
    except OSError as error:
        raise DeviceError(f"Cannot rename the corrupt {path}: {error.strerror}; move it.") from None


def delete_expired(path: Path, seconds: float, keep: float) -> None:
    """Delete the series' files that were closed over `keep` seconds of recording ago.

    `seconds`: how long the series has been recording. No calendar time enters, so a stepped clock
    deletes nothing. The oldest go first, so that those left are always linked to the series.
    """
    for file, link in reversed(list(earlier_files(Session(path)))):
        if seconds - link.seconds <= keep:
            return
        is_experiment = file.settings.get("plan") or file.notes("plan")
        if file.closed and not is_experiment and not file.path.is_symlink():
            file.path.unlink()
            age = format_duration(seconds - link.seconds)
            log.info(
                "Deleted %s, closed %s of recording ago. Its hash: %s", file.path, age, link.head
            )


def unused_name(path: Path, label: str, ending: str = "") -> Path:
    """`path` with the label before its suffix, and a number too if that name is taken."""
    labels = (f"{label}-{number}" if number > 1 else label for number in count(1))
    names = (path.with_name(f"{path.stem}-{each}{path.suffix}{ending}") for each in labels)
    return next(n for n in names if not (os.path.lexists(n) or beside(n, "-wal").exists()))
