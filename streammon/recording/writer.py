"""Records items from any thread. A thread of its own does the waiting for the disk."""

import logging
import sqlite3
import threading
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from streammon import __version__
from streammon.recording.backlog import Backlog, in_words
from streammon.recording.records import Kind, encode, encode_json
from streammon.recording.session import Session
from streammon.recording.store import Store, create_file, remove_file
from streammon_drivers.errors import DeviceError, InputError
from streammon_drivers.readings import ALL_SOURCES, Reading, Source

COMMIT_SECONDS = 0.25
RETRY_SECONDS = 1.0
TRANSACTION_BYTES = 2 << 20
CONGESTED_BYTES = 4 << 20
MAX_ITEM_BYTES = 256 << 20

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RecordingState:
    path: Path
    bytes: int
    head: str
    """The hash, in hex, that stands for everything committed so far."""
    error: str | None = None
    """Why nothing is being written, or what was lost when that last happened."""


class SessionWriter:
    """Make one with `create` or `resume`."""

    def __init__(self, store: Store, backlog: Backlog, created: bool) -> None:
        self.state = RecordingState(store.path, store.size(), store.tip.head.hex())
        self._store, self._backlog, self._created = store, backlog, created
        self._changed = threading.Condition()
        self._flush_to = 0
        self._failures = 0
        self._failure: str | None = None
        """Why the latest attempt to write failed, if it did."""
        self._behind = False
        """From a failure until the backlog is written."""
        self._closing = self._stopped = False
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    @classmethod
    def create(cls, path: Path | str, settings: Mapping[str, Any]) -> Self:
        path = Path(path)
        record = encode_json({"streammon": __version__, "settings": settings})
        create_file(path, record)
        try:
            store = Store(path)
        except DeviceError:
            remove_file(path)
            raise
        backlog = Backlog(settings.get("trial_bits"))
        backlog.plan_spare(ALL_SOURCES, Kind.SETTINGS, record)
        return cls(store, backlog, created=True)

    @classmethod
    def resume(cls, path: Path | str) -> Self:
        """Continue a session's chain. The caller appends the break."""
        backlog = Backlog(Session(path).settings.get("trial_bits"))
        return cls(Store(Path(path)), backlog, created=False)

    def append(self, name: str, item: Source | Reading) -> None:
        """Never waits for the disk."""
        kind, record = encode(item)
        if len(record) > MAX_ITEM_BYTES:
            raise InputError(f"One reading holds at most {MAX_ITEM_BYTES >> 20} MiB; split it.")
        with self._changed:
            if self._closing:
                raise ValueError(f"{self.state.path} is closed.")
            was_idle = not self._backlog
            self._backlog.add(name, item, kind, record)
            if was_idle or (self._is_due() and not self._failure):
                self._changed.notify_all()

    @property
    def congested(self) -> bool:
        """A source that can wait should. Not so on a full disk, where waiting may never end."""
        return self._backlog.bytes >= CONGESTED_BYTES and not self._failure

    def flush(self) -> None:
        """Wait until `state.head` covers all that was appended. DeviceError if the disk fails."""
        with self._changed:
            self._flush_to = wanted = self._backlog.added
            failures = self._failures
            self._changed.notify_all()
            while self._backlog.removed < wanted:
                if self._failures > failures or self._stopped:
                    raise DeviceError(self.state.error)
                self._changed.wait()

    def close(self) -> None:
        """Write what is left. DeviceError if anything that was appended is not in the file."""
        if not self._stop():
            return
        path, lost = self.state.path, self._backlog.lost
        if self._backlog.holds_items():
            raise DeviceError(
                f"The end of the session could not be written to {path} ({self._failure}); the "
                "file is whole up to that point. Make room on the disk."
            )
        if lost:
            raise DeviceError(self._losses_in_words())

    def discard(self) -> None:
        """Close and delete the file, for a run that never began. A resumed file is only closed."""
        self._stop()
        if self._created:
            remove_file(self.state.path)

    def _stop(self) -> bool:
        with self._changed:
            if self._closing:
                return False
            self._closing = True
            self._backlog.add_spares()
            self._changed.notify_all()
        self._thread.join()
        self._store.close()
        return True

    def _run(self) -> None:
        try:
            while self._wait_for_work():
                last_try = self._closing
                if not self._write() and last_try:
                    break
        except Exception as error:
            self._report_failure(repr(error))
            raise
        finally:
            with self._changed:
                self._stopped = True
                self._changed.notify_all()

    def _wait_for_work(self) -> bool:
        with self._changed:
            self._changed.wait_for(lambda: self._backlog or self._closing)
            if self._failure:
                self._changed.wait_for(self._is_awaited, RETRY_SECONDS)
            else:
                self._changed.wait_for(self._is_due, COMMIT_SECONDS)
            return bool(self._backlog)

    def _is_awaited(self) -> bool:
        return self._closing or self._backlog.removed < self._flush_to

    def _is_due(self) -> bool:
        return self._is_awaited() or self._backlog.bytes >= TRANSACTION_BYTES

    def _write(self) -> bool:
        with self._changed:
            entries = self._backlog.peek(TRANSACTION_BYTES)
        try:
            self._store.commit(entries)
        except sqlite3.Error as error:
            full = error.sqlite_errorcode == sqlite3.SQLITE_FULL
            self._report_failure("the disk is full" if full else f"{error}: is the disk full?")
            return False
        size = self._store.size()
        with self._changed:
            self._backlog.remove(len(entries))
            self._failure, error_now = None, self.state.error
            if not self._behind or self._backlog.bytes < TRANSACTION_BYTES:
                error_now = self._report_success()
            self.state = RecordingState(
                self.state.path, size, self._store.tip.head.hex(), error_now
            )
            self._changed.notify_all()
        return True

    def _report_failure(self, cause: str) -> None:
        message = (
            f"NOT RECORDING to {self.state.path} ({cause}). The file is whole so far; make room, "
            "and recording goes on by itself."
        )
        with self._changed:
            is_news, self._behind, self._failure = not self._behind, True, cause
            self._failures += 1
            self._flush_to = 0
            self.state = replace(self.state, error=message)
            self._changed.notify_all()
        if is_news:
            log.error("%s", message)

    def _report_success(self) -> str | None:
        losses = self._losses_in_words() if self._backlog.lost else None
        if self._behind:
            log.warning("Recording to %s again. %s", self.state.path, losses or "Nothing was lost.")
        elif losses and not self.state.error:
            log.error("%s", losses)
        self._behind = False
        return losses

    def _losses_in_words(self) -> str:
        return (
            f"{self.state.path} lacks {in_words(self._backlog.lost)}, because its disk was full or "
            "too slow; a break marks each place."
        )
