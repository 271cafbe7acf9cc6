"""Records items from any thread. A thread of its own does the waiting for the disk."""

import logging
import secrets
import sqlite3
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from streammon.recording.backlog import Backlog, in_words
from streammon.recording.current import CurrentFile
from streammon.recording.header import Header
from streammon.recording.records import Kind, LateNote, encode
from streammon.recording.rotation import Rotation
from streammon.recording.store import create_file, remove_file
from streammon_drivers.errors import DeviceError, InputError, StreammonError
from streammon_drivers.readings import ALL_SOURCES, Reading, Source

COMMIT_SECONDS = 0.25
RETRY_SECONDS = 1.0
TRANSACTION_BYTES = 2 << 20
CONGESTED_BYTES = 4 << 20
CHUNK_OVERHEAD = 30
"""About the bytes that SQLite needs for a chunk beside its payload."""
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


@dataclass(frozen=True)
class _Request:
    """A checkpoint that waits until the chunks before it are written."""

    chunks: int
    state: bytes
    rotate_with: Mapping[str, Source] | None
    """The sources so far, if the file is then to be rotated."""


class SessionWriter:
    """Appends to a session, or to a rotated series. Make one with `create` or `resume`."""

    def __init__(self, path: Path, rotation: Rotation | None, created: bool) -> None:
        self._file, self._created = CurrentFile(path, rotation), created
        store, header = self._file.store, self._file.header
        self.state = RecordingState(store.path, store.size(), store.tip.head.hex())
        self._backlog = Backlog(header.settings.get("trial_bits"))
        self._request: _Request | None = None
        self._checkpoint_size = 0
        self._size = 0 if store.tip.chunks == 1 else self.state.bytes
        """About how many bytes were appended to the present file."""
        self._changed = threading.Condition()
        self._flush_to = self._written = self._failures = 0
        self._failure: str | None = None
        """Why the latest attempt to write failed, if it did."""
        self._behind = False
        """From a failure until the backlog is written."""
        self._closing = self._stopped = False
        if store.tip.chunks == 1:
            self._plan_spare_header()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    @classmethod
    def create(
        cls, path: Path | str, settings: Mapping[str, Any], rotation: Rotation | None = None
    ) -> Self:
        path = Path(path)
        started = time.time() if rotation else None
        header = Header(dict(settings), started, series=secrets.token_hex(16))
        create_file(path, header.encode())
        try:
            return cls(path, rotation, created=True)
        except DeviceError:
            remove_file(path)
            raise

    @classmethod
    def resume(cls, path: Path | str, rotation: Rotation | None = None) -> Self:
        """Continue a session's chain. The caller appends the break."""
        return cls(Path(path), rotation, created=False)

    def append(self, name: str, item: Source | Reading | LateNote) -> None:
        """Queue an item for writing. Never waits for the disk."""
        kind, record = encode(item)
        if isinstance(item, LateNote):
            item = item.note
        if len(record) > MAX_ITEM_BYTES:
            raise InputError(f"One reading holds at most {MAX_ITEM_BYTES >> 20} MiB; split it.")
        with self._changed:
            if self._closing:
                raise ValueError(f"{self.state.path} is closed.")
            was_idle, chunks = not self._backlog, self._backlog.added
            self._backlog.add(name, item, kind, record)
            self._size += len(record) + CHUNK_OVERHEAD * (self._backlog.added - chunks)
            if was_idle or (self._is_due() and not self._failure):
                self._changed.notify_all()

    def checkpoint(self, state: bytes, rotate_with: Mapping[str, Source] | None = None) -> None:
        """Queue the monitors' state, as of all that was appended. Never waits for the disk.

        With the sources so far in `rotate_with`, whatever is appended next goes to a new file.
        """
        with self._changed:
            if self._request and self._request.rotate_with is not None:
                return  # that one comes first
            self._checkpoint_size = len(state)
            if rotate_with is not None:
                self._backlog.add_spares()
                self._size = 0
            # After a loss the monitors know more than the file, and would resume on other numbers.
            if not self._backlog.lost or rotate_with is not None:
                state = b"" if self._backlog.lost else state
                self._request = _Request(self._backlog.seal(), state, rotate_with)
                self._changed.notify_all()

    @property
    def rotates(self) -> bool:
        return self._file.rotation is not None

    @property
    def rotation_due(self) -> bool:
        size = self._size + min(self._size, self._checkpoint_size)  # which cannot fill a file
        return not self._request and size > 0 and self._file.is_due(size)

    @property
    def congested(self) -> bool:
        """Whether a source that can wait should. Not on a full disk, where that may never end."""
        busy = self._backlog.bytes >= CONGESTED_BYTES or self._request is not None
        return busy and not self._failure

    def flush(self) -> None:
        """Wait until `state.head` covers all that was appended. DeviceError if the disk fails."""
        with self._changed:
            self._flush_to = wanted = self._backlog.added
            failures = self._failures
            self._changed.notify_all()
            while self._written < wanted:
                if self._failures > failures or self._stopped:
                    raise DeviceError(self.state.error)
                self._changed.wait()

    def close(self) -> None:
        """Write what is left. DeviceError if anything that was appended is not in the file."""
        if not self._stop():
            return
        path, lost = self.state.path, self._backlog.lost
        if self._file.is_lost:
            raise DeviceError(f"The session {path} is lost: {self._failure}.")
        if self._backlog.holds_items():
            raise DeviceError(
                f"The end of the session could not be written to {path} ({self._failure}); the "
                "file is whole up to that point. Make room on the disk."
            )
        if lost or self._file.accidents:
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
        self._file.close()
        return True

    def _run(self) -> None:
        try:
            while True:
                self._wait_for_work()
                last_try = self._closing
                written = self._write()
                if last_try and not (written and (self._backlog or self._request)):
                    break
        except Exception as error:
            self._report_failure(repr(error))
            raise
        finally:
            with self._changed:
                self._stopped = True
                self._changed.notify_all()

    def _wait_for_work(self) -> None:
        """Wait until a commit is due, or for a while, since an idle file can be deleted too."""
        with self._changed:
            if self._failure:
                self._changed.wait_for(self._is_awaited, RETRY_SECONDS)
            elif self._changed.wait_for(lambda: self._backlog or self._is_due(), RETRY_SECONDS):
                self._changed.wait_for(self._is_due, COMMIT_SECONDS)

    def _is_awaited(self) -> bool:
        return self._closing or self._backlog.removed < self._flush_to

    def _is_due(self) -> bool:
        return self._is_awaited() or bool(self._request) or self._backlog.bytes >= TRANSACTION_BYTES

    def _write(self) -> bool:
        """Commit the oldest chunks, and any checkpoint that they lead up to."""
        try:
            self._ensure_file()
            with self._changed:
                request = self._request
                before = request.chunks - self._backlog.removed if request else None
                entries = self._backlog.peek(TRANSACTION_BYTES, before)
            if entries:
                self._file.store.commit(entries)
                with self._changed:
                    self._backlog.remove(len(entries))
            if request and request.chunks == self._backlog.removed:
                self._fulfil(request)
            store = self._file.store
            size = store.size()
        except (sqlite3.Error, OSError, StreammonError) as error:
            self._report_failure(_cause_of(error))
            return False
        with self._changed:
            self._failure, error_now = None, self.state.error
            if not self._behind or self._backlog.bytes < TRANSACTION_BYTES:
                error_now = self._report_success()
            self.state = RecordingState(store.path, size, store.tip.head.hex(), error_now)
            self._written = self._backlog.removed
            self._changed.notify_all()
        return True

    def _ensure_file(self) -> None:
        with self._changed:
            sources = dict(self._backlog.sources)
        self._file.ensure_present(sources)

    def _fulfil(self, request: _Request) -> None:
        store, sources = self._file.store, request.rotate_with
        try:
            if sources is None or not store.is_short_of_room:  # else the next file's is enough
                store.save_checkpoint(self._file.seconds, request.state)
        except sqlite3.Error as error:  # the data matters more, and may still fit
            log.debug("No checkpoint was written: %s", error)
        rotated = sources is not None and self._file.rotate(sources, request.state)
        with self._changed:
            if rotated:
                self._plan_spare_header()
            elif sources is not None:
                self._size += self.state.bytes
            if self._request is request:
                self._request = None
        self._ensure_file()

    def _plan_spare_header(self) -> None:
        self._backlog.plan_spare(ALL_SOURCES, Kind.SETTINGS, self._file.header.encode())
        if self._closing:
            self._backlog.add_spares()

    def _report_failure(self, cause: str) -> None:
        remedy = (
            "Restore its folder" if self._file.is_lost else "The file is whole so far; make room"
        )
        message = (
            f"NOT RECORDING to {self.state.path} ({cause}). {remedy}, and recording goes on by "
            "itself."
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
        losses = self._losses_in_words() or None
        if self._behind:
            log.warning("Recording to %s again. %s", self.state.path, losses or "Nothing was lost.")
        elif self._backlog.lost and not self.state.error:
            log.error("%s", losses)
        self._behind = False
        return losses

    def _losses_in_words(self) -> str:
        words = self._file.accidents[-1:]
        if self._backlog.lost:
            words.append(
                f"{self.state.path} lacks {in_words(self._backlog.lost)}, because its disk was "
                "full or too slow; a break marks each place."
            )
        return " ".join(words)


def _cause_of(error: Exception) -> str:
    if not isinstance(error, sqlite3.Error):
        return str(error).rstrip(".")
    full = error.sqlite_errorcode == sqlite3.SQLITE_FULL
    return "the disk is full" if full else f"{error}: is the disk full?"
