"""Plays recorded items into a ring, at any speed."""

import math
import threading
import time
from collections.abc import Callable, Iterator

import numpy as np

from streammon.core.slicing import after, first
from streammon.live.feeds import ThreadFeed
from streammon_drivers.readings import (
    Bits,
    Break,
    Counts,
    Data,
    Item,
    Pulses,
    Source,
    length_of,
)

UNTIMED_TRIALS_PER_SECOND = 1000
"""Speed 1 for generator data that has no arrival times."""
LONGEST_PAUSE = 3600.0
"""Recorded seconds. A longer step in the arrival times is taken for a stepped clock."""
FRAME_SECONDS = 0.05


class ReplayFeed(ThreadFeed):
    """`speed` and `paused` may be changed from any thread while it plays."""

    waits = True
    live = False

    def __init__(
        self, items: Callable[[], Iterator[Item]], speed: float, trial_bits: int, timed: bool
    ) -> None:
        """`timed`: follow the arrival times. Otherwise the data's own length sets the pace."""
        self.speed = speed
        """Recorded seconds per second; infinite for as fast as possible."""
        self.paused = False
        self._items, self._trial_bits, self._timed = items, trial_bits, timed
        self._sources: dict[str, Source] = {}
        self._flowing: set[str] = set()
        self._latest = math.nan
        self._owed = 0.0

    def items(self, stop: threading.Event) -> Iterator[Item]:
        for name, item in self._items():
            if isinstance(item, Source):
                self._sources[name] = item
            elif isinstance(item, Break):
                self._flowing.discard(name)
            if not isinstance(item, Data):
                yield name, item
                continue
            if not self._flowing:
                self._latest = math.nan  # a break in all sources is cut out of the time axis
            self._flowing.add(name)
            for seconds, piece in self._schedule(self._sources[name], item):
                if not self._wait(seconds, stop):
                    return
                yield name, piece

    def _schedule(self, source: Source, reading: Data) -> Iterator[tuple[float, Data]]:
        """Pieces of a reading, each with the recorded seconds that pass before it."""
        if self._timed and not math.isnan(reading.time):
            step, self._latest = reading.time - self._latest, np.fmax(reading.time, self._latest)
            if not abs(step) <= LONGEST_PAUSE:
                step, self._latest = 0.0, reading.time
            yield max(step, 0.0), reading
            return
        each = self._duration(source, reading) / max(1, length_of(reading))
        step = 8 if isinstance(reading, Bits) else 1  # whole bytes need no shifting
        while left := length_of(reading):
            frame = FRAME_SECONDS * self.speed / each if each else math.inf
            size = left if frame >= left else max(step, int(frame) // step * step)
            yield size * each, first(reading, size)
            reading = after(reading, size)

    def _duration(self, source: Source, reading: Data) -> float:
        if isinstance(reading, Pulses):
            return float(np.ptp(reading.nanoseconds)) / 1e9 if length_of(reading) else 0.0
        if isinstance(reading, Counts):
            return length_of(reading) * source.period
        trials = length_of(reading) / (self._trial_bits if isinstance(reading, Bits) else 1)
        return trials / UNTIMED_TRIALS_PER_SECOND

    def _wait(self, seconds: float, stop: threading.Event) -> bool:
        """Let recorded time pass. Oversleeping is made up for, so the pace does not drift."""
        self._owed += seconds
        while self.paused or (self._owed > 0 and self.speed < math.inf):
            speed = 0.0 if self.paused else self.speed
            started = time.monotonic()
            if stop.wait(min(FRAME_SECONDS, self._owed / speed) if speed else FRAME_SECONDS):
                return False
            self._owed -= (time.monotonic() - started) * speed
        self._owed = min(self._owed, 0.0)
        return not stop.is_set()
