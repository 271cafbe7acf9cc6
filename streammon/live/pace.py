"""Draws whole trials from a source: one at each tick, made of bits that arrived after it.

All of this runs on the reader thread. Ticks lie on a grid of monotonic time, so they do not drift.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from threading import Event

import numpy as np

from streammon.core.notation import counted
from streammon.core.slicing import after, first, pieces, with_array
from streammon.kinds.streams import kind_named, kind_of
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
SHORT_NAP_SECONDS = PAUSE_SECONDS / 2
"""Where a tick may come at any moment, this nap keeps the buffers empty. The tick then finds the
reader awake, and need not wait for the end of a read that began too early to count."""
PIECE = 1 << 14
ON_DEMAND = ("os", "hwrng")
"""Sources that wait for their reader as a file does, but make their bits when asked."""


def is_stored(feed: DriverFeed) -> bool:
    """Whether its data exists before it is read, as a file's does, so that none is discarded."""
    return feed.waits and parse_spec(feed.spec).driver not in ON_DEMAND


def set_pace(feeds: Sequence[Feed], settings: Settings) -> None:
    """Have the generators among these opened feeds keep the settings' pace, on the same ticks."""
    if settings.pace is None:
        return
    devices = [feed for feed in feeds if isinstance(feed, DriverFeed)]
    generators = [feed for feed in devices if not kind_named(feed.driver.kind).is_counter]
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
        self.made = 0
        """The trials of the latest `draw`, with those that it is yielding."""
        self._readings, self._pace, self._kind = readings, settings.pace, kind_of(feed.source)
        self._stored, self._buffers = is_stored(feed), not feed.waits
        self._size = settings.trial_bits if self._kind.is_raw else 1
        self._held: deque[Data] = deque()
        self._opening = 0
        """1 while a pulse is needed to open the first interval."""
        self._read_began = self._read_ended = self._unpaused_since = -math.inf
        self._arrived = self._discarded_at = math.nan
        """The arrival times of the latest data, and of the latest that are discarded."""

    def idle(self, wake: Event, nap: float) -> Iterator[Reading]:
        """Discard the data for a moment."""
        if not self._buffers:
            wake.wait(NAP_SECONDS)
            return
        # A counter's pulses are timed as they are read, so it is never left waiting.
        if self._kind.is_counter or not wake.wait(nap):
            yield from self._discard()

    def draw(self, trials: float, start: float, cancelled: Callable[[], bool]) -> Iterator[Reading]:
        """Yield `trials` trials from the monotonic time `start`."""
        self._opening = int(self._kind.is_timed)
        self.made = tick = 0
        while self.made < trials and not (self.ended or cancelled()):
            if self._pace or not tick:
                yield from self._await(start + tick / (self._pace or 1), cancelled)
            yield from self._take(1 if self._pace else trials - self.made, cancelled)
            tick += 1
            if self._pace and self.made < trials and not (self.ended or cancelled()):
                missed = math.floor((time.monotonic() - start) * self._pace) - tick
                if missed > 0:
                    tick += missed
                    lost = None if self._stored else missed * self._size
                    yield Break(f"missed {counted(missed, 'tick')}", time.time(), lost)

    def _await(self, tick: float, cancelled: Callable[[], bool]) -> Iterator[Reading]:
        """Wait for a tick, and discard all data from before it unless the source is stored."""
        wake = tick - DRAIN_SECONDS if self._buffers else tick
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

    def _take(self, most: float, cancelled: Callable[[], bool]) -> Iterator[Reading]:
        """Yield at least one trial, unless the data or the run ends first."""
        parts: list[Data] = []
        while (have := sum(map(length_of, parts))) < self._size + self._opening:
            if self.ended or cancelled():
                return
            if self._held:
                parts.append(self._held.popleft())
                continue
            for other in self._read():
                if isinstance(other, Break):
                    parts, self._opening = [], int(self._kind.is_timed)
                yield other
        trials = int(min(most, (have - self._opening) // self._size))
        length, joined = trials * self._size + self._opening, _joined(parts)
        self._opening = 0
        if length < have:
            self._held.appendleft(after(joined, length))
        drawn = first(joined, length)
        self.made += trials
        yield _stamped(drawn) if self._stored else drawn

    def _discard(self) -> Iterator[Reading]:
        self._held.clear()
        self._discarded_at = self._arrived
        yield from self._read(keep=False)

    def _read(self, keep: bool = True) -> Iterator[Reading]:
        self._read_began = time.monotonic()
        if self._read_began - self._read_ended > PAUSE_SECONDS:
            self._unpaused_since = self._read_began
        reading = next(self._readings, None)
        # One read of a generator may give several readings, which are discarded together.
        while not self._kind.is_counter and self._is_rest_of_discarded(reading):
            reading = next(self._readings, None)
        self._read_ended = time.monotonic()
        if reading is None:
            self.ended = True
        elif not isinstance(reading, Data):
            yield reading
        elif keep:
            self._arrived = reading.time
            self._held += pieces(reading, PIECE)
        else:
            self._arrived = self._discarded_at = reading.time

    def _is_rest_of_discarded(self, reading: Reading | None) -> bool:
        is_recent = time.time() - self._discarded_at < NAP_SECONDS
        return is_recent and isinstance(reading, Data) and reading.time == self._discarded_at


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
