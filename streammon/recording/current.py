"""The file that a writer records to, as rotation or an accident replaces it with the next."""

import logging
import math
import sqlite3
import time
from collections.abc import Mapping
from pathlib import Path

from streammon.core.clock import elapsed
from streammon.recording.header import Header
from streammon.recording.rescue import rescue
from streammon.recording.rotation import Rotation, delete_expired, rotate
from streammon.recording.session import Session
from streammon.recording.store import Store
from streammon_drivers.errors import DeviceError, StreammonError
from streammon_drivers.readings import Source

RETRY_SECONDS = 60.0
"""After a rotation that failed."""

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
        self._failed = -math.inf

    @property
    def seconds(self) -> float:
        """How long the series has been recording."""
        return elapsed() - self._origin

    def is_due(self, size: int) -> bool:
        """Whether a file of this size is to be rotated now."""
        if self.rotation is None or elapsed() - self._failed < RETRY_SECONDS:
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
            rescued = rescue(self.store, fate, self.header, self.seconds, sources)
        except (StreammonError, OSError, sqlite3.Error) as error:
            raise DeviceError(f"it was {fate}, and no new one can be made: {error}") from None
        self._path, self.header, words = rescued
        self.is_lost = False
        self.accidents.append(words)
        log.error("%s", words)
        self.store = Store(self._path)

    def rotate(self, sources: Mapping[str, Source], state: bytes) -> bool:
        """Go on in the next file, which gets this checkpoint. Returns whether that worked."""
        try:
            self.header = rotate(self.store, self.header, self.seconds, sources, state)
        except (StreammonError, OSError, sqlite3.Error) as error:
            log.warning("%s cannot be rotated now, and grows on: %s", self.store.path, error)
            self._failed = elapsed()
            return False
        self._begun = elapsed()
        self._delete_expired()
        return True

    def _delete_expired(self) -> None:
        if self.rotation and self.rotation.keep is not None:
            try:
                delete_expired(self.store.path, self.seconds, self.rotation.keep)
            except (StreammonError, OSError) as error:
                log.warning("Old files of %s cannot be deleted: %s", self.store.path, error)
