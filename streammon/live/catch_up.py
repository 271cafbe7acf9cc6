"""Records and holds readings while the statistics are compiled, for the engine to catch up."""

import threading
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streammon.core.notes import Excerpt, parse
from streammon.live.feeds import Feed
from streammon.live.ring import capacity_for
from streammon.monitor.settings import Settings
from streammon.recording.records import LateNote
from streammon.recording.writer import SessionWriter
from streammon_drivers.readings import (
    Bits,
    Break,
    Data,
    Note,
    Reading,
    Source,
    Trials,
    array_of,
    length_of,
)

RINGS_HELD = 8
"""As much is held as would fill so many rings: five minutes of the fastest serial generator."""
LEAST_ITEM_BYTES = 256


@dataclass(frozen=True)
class HeldItem:
    name: str
    item: Source | Reading
    feed: Feed | None
    recorded: bool
    """Whether it is in the session file already, or for bits their trials."""


class CatchUp:
    def __init__(self, compiled: threading.Event, settings: Settings, limit: int | None) -> None:
        """`limit`: the trials after which the run ends."""
        self.compiled = compiled
        self._settings, self._limit = settings, limit
        self._held: deque[HeldItem] = deque()
        self._room = RINGS_HELD * capacity_for(settings.trial_bits)
        self._trials: Counter[str] = Counter()
        self._released: Counter[str] = Counter()
        self._releasing: HeldItem | None = None
        self._loose: dict[str, NDArray[np.uint8]] = {}
        """Each source's bits toward its next trial."""
        self._past_limit = False

    @property
    def is_full(self) -> bool:
        return self._room <= 0

    def hold(
        self, name: str, item: Source | Reading, feed: Feed | None, writer: SessionWriter | None
    ) -> None:
        self._room -= max(LEAST_ITEM_BYTES, array_of(item).nbytes if isinstance(item, Data) else 0)
        recorded = self._as_recorded(name, item) if writer and not self._past_limit else []
        self._trials[name] += sum(map(_most_trials, recorded))
        # Where exactly a run ends is the pipeline's to say.
        self._past_limit |= self._limit is not None and self._trials[name] >= self._limit
        if writer and not self._past_limit:
            for reading in recorded:
                writer.append(name, reading)
        self._held.append(HeldItem(name, item, feed, recorded=not self._past_limit))

    def release(self) -> Iterator[HeldItem]:
        while self._held:
            self._releasing = self._held.popleft()
            yield self._releasing

    def record_released(self, name: str, item: Source | Reading, writer: SessionWriter) -> None:
        """Record what the item being released gives rise to, unless that was recorded ahead."""
        self._released[name] += _most_trials(item)
        held = self._releasing
        if not (held and held.recorded) or isinstance(parse(item), Excerpt):
            writer.append(name, item)
        elif isinstance(item, Note) and item is not held.item:
            writer.append(name, LateNote(item, self._released[name]))

    def _as_recorded(self, name: str, item: Source | Reading) -> list[Source | Reading]:
        """Bits become the trials that `TrialMaker`, not yet compiled, will make of them."""
        if isinstance(item, Break | Source):
            self._loose.pop(name, None)
        if not isinstance(item, Bits):
            return [item]
        size, bits = self._settings.trial_bits, np.unpackbits(item.data, count=length_of(item))
        bits = np.append(self._loose.get(name, bits[:0]), bits)
        whole = len(bits) // size * size
        self._loose[name] = bits[whole:].copy()
        trials = Trials(bits[:whole].reshape(-1, size).sum(axis=1, dtype=np.uint16), item.time)
        recorded: list[Source | Reading] = []
        if self._settings.raw:
            recorded.append(item)
        if whole:
            recorded.append(trials)
        return recorded


def _most_trials(item: Source | Reading) -> int:
    return length_of(item) if isinstance(item, Data) and not isinstance(item, Bits) else 0
