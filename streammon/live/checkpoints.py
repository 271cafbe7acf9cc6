"""When a checkpoint is made, and what it holds: the monitors, and how each stream began."""

import hashlib
import logging
import struct
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from streammon.core.clock import elapsed
from streammon.live.repeats import RecordedStream
from streammon.live.state import StateError, dump, load
from streammon.monitor.group.network import NetworkMonitor
from streammon.monitor.monitor import Monitor
from streammon_drivers.readings import Data, Reading, Source, length_of

WORK = 2_000_000
"""Trials from one checkpoint to the next. Resuming reads so many in a fraction of a second."""
ITEM_WORK = 400
"""Reading one more item takes about as long as this many trials."""
LEAST_WORK = WORK // 20
"""A run that ends with less than this unsaved needs no checkpoint."""
FEW_SOURCES = 4
"""With more sources the checkpoint is larger, so proportionally more work may go unsaved."""
LONGEST_SECONDS = 3600
BUSY_SHARE = 0.05
"""Checkpoints of many sources come less often, to take no more than this share of the time."""
_DEFINING = ("core", "stats", "kinds", "methods", "monitor", "live")
_LENGTH = struct.Struct("<I")

SourceState = tuple[Monitor, RecordedStream]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Saved:
    sources: Sequence[SourceState] = ()
    network: NetworkMonitor | None = None


class CheckpointSchedule:
    """Counts what resuming would have to read, and packs the state when that is too much."""

    def __init__(self) -> None:
        self.work = 0.0
        self._saved = self._rested = elapsed()
        self._warned = False

    def count(self, item: Source | Reading, sources: int) -> None:
        work = ITEM_WORK + (length_of(item) if isinstance(item, Data) else 0)
        self.work += work / max(1, sources / FEW_SOURCES)

    @property
    def is_due(self) -> bool:
        now = elapsed()
        return now >= self._rested and (self.work >= WORK or now - self._saved >= LONGEST_SECONDS)

    def pack(self, saved: Saved) -> bytes:
        """The state of a checkpoint. It is empty if some statistic cannot be saved."""
        started = time.thread_time()
        try:
            dumps = map(dump, [*saved.sources, saved.network])
            parts = [_LENGTH.pack(len(part)) + part for part in dumps]
            state = b"".join([_version(), *parts])
        except StateError as error:
            if not self._warned:
                log.warning("No checkpoints, so --resume will read everything: %s.", error)
            state, self._warned = b"", True
        self.work, self._saved = 0, elapsed()
        self._rested = self._saved + (time.thread_time() - started) / BUSY_SHARE
        return state


def unpack(state: bytes) -> Saved:
    """What a checkpoint's state holds, or StateError."""
    if not state.startswith(_version()):
        raise StateError("another version of streammon made it")
    sources, network, at = [], None, len(_version())
    while at < len(state):
        start = at + _LENGTH.size
        at = start + int.from_bytes(state[at:start], "little")
        match load(state[start:at]):
            case (Monitor() as monitor, RecordedStream() as stream):
                sources.append((monitor, stream))
            case NetworkMonitor() as group:
                network = group
            case _:
                raise StateError("it holds no monitor")
    return Saved(sources, network)


@cache
def _version() -> bytes:
    """A hash of the code whose state is saved, so that no change to it can meet an old state."""
    package, hashed = Path(__file__).parents[1], hashlib.sha256()
    for file in sorted(file for part in _DEFINING for file in (package / part).rglob("*.py")):
        hashed.update(file.read_bytes())
    return hashed.digest()
