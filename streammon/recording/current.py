"""The file that a writer records to, as rotation or an accident replaces it with the next."""

import logging
import math
import os
import sqlite3
import time
from collections.abc import Mapping
from pathlib import Path

from streammon.core.clock import elapsed
from streammon.recording.header import Header
from streammon.recording.names import before_rescue, closed_name, dated_name
from streammon.recording.rotation import Retention, RetentionThread, Rotation, rotate
from streammon.recording.session import Session
from streammon.recording.store import Fate, Store, create_file, rebuild, remove_file
from streammon_drivers.errors import DeviceError, StreammonError
from streammon_drivers.readings import Source

FIRST_RETRY_SECONDS, LAST_RETRY_SECONDS = 2.0, 60.0
"""The wait after a rotation that failed doubles from the one to the other."""

log = logging.getLogger(__name__)


class CurrentFile:
    """The open file and its age. All but `seconds` and `is_due` is for the writer's thread."""

    def __init__(self, path: Path, rotation: Rotation | None) -> None:
        self._path, self.store = path, Store(path)
        try:
            session = Session(path)
            self.header: Header = session.header
        except BaseException:
            self.store.close()
            raise
        self.rotation = rotation
        self.accidents: list[str] = []
        """What has happened to the file behind our back, in words."""
        self.is_lost = False
        """Whether the file is gone, and could not be rescued so far."""
        self._origin = elapsed() - session.seconds
        running = session.seconds - (session.link.seconds if session.link else 0)
        # The calendar may bring a rotation forward, which is harmless.
        self._begun = elapsed() - max(running, time.time() - (self.header.started or math.inf))
        self._failed, self._retry_seconds = -math.inf, 0.0
        self._retention: RetentionThread | None = None
        if rotation and rotation.keep is not None:
            retention = Retention(path, rotation.keep)
            self._retention = RetentionThread(retention, lambda: (self.header, self.seconds))

    @property
    def seconds(self) -> float:
        """How long the series has been recording."""
        return elapsed() - self._origin

    def is_due(self, size: int) -> bool:
        """Whether a file of this size is to be rotated now."""
        if self.rotation is None or elapsed() - self._failed < self._retry_seconds:
            return False
        return size >= self.rotation.bytes or elapsed() - self._begun >= self.rotation.seconds

    def ensure_present(self, sources: Mapping[str, Source]) -> None:
        """Open the file if it was just rotated, and rescue the recording if it is gone."""
        if not self.store.is_open:
            self.store = Store(self._path)
        if not (fate := self.store.fate()):
            return
        self.is_lost = True
        try:
            words = self._rescue(fate, sources)
        except (StreammonError, OSError, sqlite3.Error) as error:
            raise DeviceError(f"it was {fate}, and no new one can be made: {error}") from None
        self.is_lost = False
        self.accidents.append(words)
        log.error("%s", words)
        self.store = Store(self._path)

    def rotate(self, sources: Mapping[str, Source], state: bytes) -> bool:
        """Go on in the next file, which gets this checkpoint. Returns whether that worked."""
        try:
            self.header = rotate(self.store, self.header, self.seconds, sources, state)
        except (StreammonError, OSError, sqlite3.Error) as error:
            if not self._retry_seconds:
                log.warning("%s cannot be rotated now, and grows on: %s", self.store.path, error)
            self._failed = elapsed()
            doubled = max(FIRST_RETRY_SECONDS, 2 * self._retry_seconds)
            self._retry_seconds = min(LAST_RETRY_SECONDS, doubled)
            return False
        self._begun, self._retry_seconds = elapsed(), 0.0
        return True

    def close(self) -> None:
        if self._retention:
            self._retention.stop()
        if self.store.is_open:
            self.store.close()

    def _rescue(self, fate: Fate, sources: Mapping[str, Source]) -> str:
        """Close the store, and make the file to go on in. Returns what happened, in words.

        A file that has lost its name is still open here, so all of it is copied out. After one of
        which anything is lost, a new file continues the hash chain.
        """
        path, live, header = self.store.path, before_rescue(self.store.path), self.header
        new, closed = dated_name(live, "rescued-"), closed_name(live, header)
        try:
            if fate == "cut short":
                self._copy_remains(new)
            elif fate != "overwritten":
                self.store.copy_to(new)
            if not new.exists():
                name, outcome = f"{path.name} ({fate})", "What it held is lost"
            elif fate == "cut short" and Session(new).damage:
                name, outcome = closed.name, f"What was left of it is in {closed.name}"
                new.rename(closed)
            else:
                name, outcome = None, "All of it was rescued"
            if name:
                head, is_lost = self.store.tip.head.hex(), not closed.exists()
                header = header.following(name, head, self.seconds, sources, is_lost)
                create_file(new, header.encode())
        except BaseException:
            remove_file(new)
            remove_file(closed)
            raise
        self.store.abandon(fate)
        if not os.path.lexists(live):
            new = new.rename(live)
        self._path, self.header = new, header
        return f"{path} was {fate} during the run. {outcome}, and recording goes on in {new}."

    def _copy_remains(self, path: Path) -> None:
        """Save what is left of a file that was cut short, and of its log, if anything is."""
        pages = path.with_name(f".{path.name}.pages")
        try:
            self.store.copy_to(pages)
            # If something has been written into it since, its pages would be among ours.
            if self.store.fate() == "cut short" and (remains := Session(pages)).has_header:
                rebuild(remains, path)
        except (sqlite3.Error, StreammonError):
            remove_file(path)
        finally:
            remove_file(pages)
