"""Rotation: closing a file under a numbered name, and deleting closed files as they expire."""

import logging
import math
import threading
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from streammon.core.notation import counted
from streammon.core.platforms import is_being_recorded
from streammon.recording.header import Header
from streammon.recording.names import before_rescue, closed_name, named_after, number_in_name
from streammon.recording.series import open_series
from streammon.recording.session import Session
from streammon.recording.store import Store, create_file, remove_file
from streammon_drivers.errors import DeviceError, StreammonError
from streammon_drivers.readings import Source
from streammon_drivers.units import format_duration

CHECK_SECONDS = 1.0
"""How often `--keep` looks whether the oldest file has expired."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Rotation:
    """A file is closed at this age or size. `keep`: seconds of recording until it is deleted."""

    seconds: float = math.inf
    bytes: float = math.inf
    keep: float | None = None


def rotate(
    store: Store, header: Header, seconds: float, sources: Mapping[str, Source], state: bytes
) -> Header:
    """Close the store's file under a new name, and put the series' next file in its place.

    The store is closed unless its log cannot be folded in. A kill at any point loses nothing:
    resuming makes up for a missing last step.
    """
    path = store.path
    closed = closed_name(before_rescue(path), header)
    following = header.following(closed.name, store.tip.head.hex(), seconds, sources)
    draft = path.with_name(f".{path.name}.next")
    remove_file(draft)
    try:
        try:
            create_file(draft, following.encode(), seconds, state)
        except DeviceError:  # no room for the checkpoint, but only a closed file can expire
            create_file(draft, following.encode())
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


class _ClosedFile(NamedTuple):
    file: Session
    closed_at: float
    """How long the series had been recording when it was closed, or if that is unknown, more."""
    is_proven: bool
    """Whether it carries the series' id, or the hash chain leads from it to the present file."""


class Retention:
    """Deletes a series' files that were closed over `keep` seconds of recording ago.

    No calendar time enters, so a stepped clock deletes nothing. The folder is searched again only
    when all files from the last search have expired.
    """

    def __init__(self, path: Path, keep: float) -> None:
        self._path, self._keep = before_rescue(path), keep
        self._waiting: deque[_ClosedFile] = deque()
        self._searched_at: Header | None = None
        self._warned: set[Path] = set()

    def delete_expired(self, header: Header, seconds: float) -> None:
        """`header`: of the file being recorded. `seconds`: how long the series has been."""
        self._delete_waiting(seconds)
        if not self._waiting and header is not self._searched_at:
            self._searched_at = header
            self._waiting.extend(_closed_files(self._path, header))
            self._delete_waiting(seconds)

    def _delete_waiting(self, seconds: float) -> None:
        unproven = []
        while self._waiting and seconds - self._waiting[0].closed_at > self._keep:
            file, closed_at, is_proven = self._waiting.popleft()
            if is_proven:
                _delete(file, seconds - closed_at)
            elif file.path not in self._warned:
                unproven.append(file.path)
        if unproven:
            self._warned.update(unproven)
            log.warning(
                "--keep leaves %s (the oldest: %s). Files of an earlier streammon have no series "
                "id, and the hash chain does not reach these past a gap. Delete them yourself.",
                counted(len(unproven), "expired file"),
                unproven[0],
            )


class RetentionThread:
    """Runs `--keep` beside the recorder, so that it delays no commit and works on a full disk."""

    def __init__(self, retention: Retention, now: Callable[[], tuple[Header, float]]) -> None:
        """`now`: the arguments for `Retention.delete_expired`."""
        self._retention, self._now = retention, now
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="keep", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _run(self) -> None:
        is_last = False
        while not is_last:
            is_last = self._stopping.wait(CHECK_SECONDS)
            try:
                self._retention.delete_expired(*self._now())
            except (StreammonError, OSError) as error:
                log.warning("--keep cannot search for expired files: %s", error)


def delete_expired(path: Path, seconds: float, keep: float) -> None:
    """Delete what has expired before this file, which has been recording for `seconds`."""
    Retention(path, keep).delete_expired(Session(path).header, seconds)


def _closed_files(live: Path, header: Header) -> list[_ClosedFile]:
    """The closed files that the recorder has named, oldest first. No user's copy is among them."""
    if not (link := header.continues):
        return []
    files: list[Session] = []
    for series in open_series(filter(number_in_name, named_after(live))):
        last = series.files[-1]
        if last.head == link.series or (last.has_header and _series_of(last) == link.series):
            files += series.files
    closed, closed_at = [], link.seconds
    for file in reversed(files):
        is_linked = file.head == link.head and file.number == link.number - 1
        if is_linked:
            closed_at = link.seconds
            link = file.link or link
        elif (checkpoint := file.checkpoint) and checkpoint.tip.head.hex() == file.head:
            closed_at = checkpoint.seconds
        if number_in_name(file.path) == file.number:
            has_id = file.has_header and file.header.series == link.series
            closed.append(_ClosedFile(file, closed_at, is_linked or has_id))
        if file.link:
            closed_at = file.link.seconds
    return sorted(closed, key=lambda each: (each.closed_at, each.file.number))


def _series_of(file: Session) -> str | None:
    return file.link.series if file.link else file.header.series


def _delete(file: Session, age: float) -> None:
    """Delete an expired file, unless it is an experiment or has changed since it was found."""
    path = file.path
    try:
        if not path.exists() or path.is_symlink() or is_being_recorded(path):
            return
        now = Session(path)
        is_experiment = (now.has_header and now.settings.get("plan")) or now.notes("plan")
        if is_experiment or now.head != file.head:
            return
        remove_file(path)
    except (StreammonError, OSError) as error:
        log.warning("%s has expired, but cannot be deleted: %s", path, error)
    else:
        ago = format_duration(age)
        log.info("Deleted %s, closed %s of recording ago. Its hash: %s", path, ago, file.head)
