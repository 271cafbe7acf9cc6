"""Draws whole trials from a source: one at each tick, made of bits that arrived after it.

All of this runs on the reader thread. Ticks lie on a grid of monotonic time, so they do not drift.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from threading import Event

import numpy as np

from streammon.core.notation import counted
from streammon.core.slicing import after, first, pieces, with_array
from streammon.live.feeds import DriverFeed, Feed
from streammon.monitor.settings import Settings
from streammon_drivers.errors import InputError
from streammon_drivers.readings import Bits, Break, Data, Reading, array_of, length_of
from streammon_drivers.spec import parse_spec

DRAIN_SECONDS = 0.04
"""A device is read without pause for this long before a tick, to empty every buffer on the way."""
LEAD_SECONDS = 2 * DRAIN_SECONDS
"""The time from a request for trials to their first tick."""
PAUSE_SECONDS = 0.02
"""Between two reads, more than this is a pause."""
NAP_SECONDS = 0.25
"""Between ticks it is read only this often, which is cheap and still notices a pulled cable."""
PIECE = 1 << 14
GENERATORS = ("bits", "trials")
ON_DEMAND = ("os", "hwrng")
"""Sources that wait for their reader as a file does, but make their bits when asked."""


def is_stored(feed: DriverFeed) -> bool:
    """Whether its data exists before it is read, as a file's does, so that none is discarded."""
    return feed.waits and parse_spec(feed.spec).driver not in ON_DEMAND


def set_pace(feeds: Sequence[Feed], settings: Settings) -> None:
    """Have the generators among these opened feeds keep the settings' pace, on the same ticks."""
    if settings.pace is None:
        return
    generators = [f for f in feeds if isinstance(f, DriverFeed) and f.driver.kind in GENERATORS]
    if not generators:
        raise InputError("--pace is for generators that are read here: leave it out.")
    start = cache(lambda: time.monotonic() + LEAD_SECONDS)

    def stage(feed: DriverFeed, readings: Iterator[Reading], stop: Event) -> Iterator[Reading]:
        yield from TrialSampler(feed, readings, settings).draw(math.inf, start(), stop.is_set)

    for feed in generators:
        feed.stages.append(partial(stage, feed))


class TrialSampler:
    """Draws trials from one feed. It passes on every break and note, and discards other data."""

    def __init__(self, feed: DriverFeed, readings: Iterator[Reading], settings: Settings) -> None:
        self.ended = False
        self._readings, self._pace, self._kind = readings, settings.pace, feed.source.kind
        self._stored, self._buffers = is_stored(feed), not feed.waits
        self._size = settings.trial_bits if self._kind == "bits" else 1
        self._held: deque[Data] = deque()
        self._opening = 0
        """1 while a pulse is needed to open the first interval."""
        self._read_began = self._read_ended = self._unpaused_since = -math.inf

    def idle(self, wake: Event) -> Iterator[Reading]:
        """Discard the data for a moment."""
        if self._buffers:
            yield from self._discard()
        # A counter's pulses are timed as they are read, so it is never left waiting.
        if not self._buffers or self._kind in GENERATORS:
            wake.wait(NAP_SECONDS)

    def draw(
        self, trials: float, start: float, cancelled: Callable[[], bool]
    ) -> Generator[Reading, None, int]:
        """Yield `trials` trials from the monotonic time `start`. Returns how many it made."""
        self._opening = int(self._kind == "pulses")
        made = tick = 0
        while made < trials and not (self.ended or cancelled()):
            if self._pace or not tick:
                yield from self._await(start + tick / (self._pace or 1), cancelled)
            made += yield from self._take(1 if self._pace else trials - made, cancelled)
            tick += 1
            if self._pace and made < trials and not (self.ended or cancelled()):
                missed = math.floor((time.monotonic() - start) * self._pace) - tick
                if missed > 0:
                    tick += missed
                    lost = None if self._stored else missed * self._size
                    yield Break(f"missed {counted(missed, 'tick')}", time.time(), lost)
        return made

    def _await(self, tick: float, cancelled: Callable[[], bool]) -> Iterator[Reading]:
        """Wait for a tick, and discard all data from before it unless the source is stored."""
        wake = tick - DRAIN_SECONDS * self._buffers
        while (left := wake - time.monotonic()) > 0 and not (self.ended or cancelled()):
            time.sleep(min(left, NAP_SECONDS))
            if self._buffers and left > NAP_SECONDS:
                yield from self._discard()
        while not (self._stored or self._is_drained(tick) or self.ended or cancelled()):
            yield from self._discard()

    def _is_drained(self, tick: float) -> bool:
        """Whether a read that began after the tick has emptied the buffers."""
        unpaused = self._read_ended - self._unpaused_since >= DRAIN_SECONDS
        return self._read_began >= tick and (unpaused or not self._buffers)

    def _take(self, most: float, cancelled: Callable[[], bool]) -> Generator[Reading, None, int]:
        """Yield at least one trial, unless the data or the run ends first."""
        parts: list[Data] = []
        while (have := sum(map(length_of, parts))) < self._size + self._opening:
            if self.ended or cancelled():
                return 0
            if self._held:
                parts.append(self._held.popleft())
                continue
            for other in self._read():
                if isinstance(other, Break):
                    parts, self._opening = [], int(self._kind == "pulses")
                yield other
        trials = int(min(most, (have - self._opening) // self._size))
        length, joined = trials * self._size + self._opening, _joined(parts)
        self._opening = 0
        if length < have:
            self._held.appendleft(after(joined, length))
        drawn = first(joined, length)
        yield _stamped(drawn) if self._stored else drawn
        return trials

    def _discard(self) -> Iterator[Reading]:
        self._held.clear()
        yield from self._read(keep=False)

    def _read(self, keep: bool = True) -> Iterator[Reading]:
        self._read_began = time.monotonic()
        if self._read_began - self._read_ended > PAUSE_SECONDS:
            self._unpaused_since = self._read_began
        reading = next(self._readings, None)
        self._read_ended = time.monotonic()
        if reading is None:
            self.ended = True
        elif not isinstance(reading, Data):
            yield reading
        elif keep:
            self._held += pieces(reading, PIECE)


def _joined(parts: list[Data]) -> Data:
    last = parts[-1]
    if len(parts) == 1:
        return last
    if not isinstance(last, Bits):
        return with_array(last, np.concatenate([array_of(part) for part in parts]))
    bits = np.concatenate([np.unpackbits(array_of(p), count=length_of(p)) for p in parts])
    return Bits(np.packbits(bits), last.time, -len(bits) % 8)


def _stamped(reading: Data) -> Data:
    """A stored reading with the time at which it is drawn."""
    return replace(reading, time=time.time())
