"""Plays recorded items into a ring, at any speed and from any place."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from streammon.core.notes import Playback, to_note
from streammon.core.slicing import after, first, first_time
from streammon.inputs.position import Cursor, Position
from streammon.live.feeds import ThreadFeed
from streammon.recording.joining import join
from streammon_drivers.errors import InputError
from streammon_drivers.readings import (
    ALL_SOURCES,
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


class _Step(NamedTuple):
    item: Item | None
    """None before a wait, so that what a seek passed over is not held back meanwhile."""
    passed_over: bool


class ReplayFeed(ThreadFeed):
    """While it plays, any thread may seek, or change `speed` and `paused`.

    The statistics at any place are those of all the data before it. So a seek passes that data on
    at full speed, and a seek backwards starts over.
    """

    waits = True
    live = False

    def __init__(
        self,
        items: Callable[[], Iterator[Item]],
        speed: float,
        trial_bits: int,
        timed: bool,
        can_rewind: bool = False,
    ) -> None:
        """`timed`: follow the arrival times. Otherwise the data's own length sets the pace.

        `can_rewind`: nothing keeps the data, so they may come twice. It then waits at their end.
        """
        self.speed = speed
        """Recorded seconds per second; infinite for as fast as possible."""
        self.paused = False
        self.target: Position | None = None
        """What is being sought."""
        self._items, self._trial_bits, self._timed = items, trial_bits, timed
        self._can_rewind, self._must_rewind = can_rewind, False
        self._cursor = Cursor(trial_bits)
        self._latest = math.nan
        self._owed = 0.0

    def seek(self, position: Position) -> None:
        behind = self._cursor.is_past(position)
        if behind and not self._can_rewind:
            raise InputError(
                "A replay that is recorded, published or limited cannot go back: use --from."
            )
        self.paused |= self.speed == math.inf  # or it would rush on from there
        self._must_rewind |= behind
        self.target = position

    def skip(self, seconds: float) -> None:
        """Seek by so many recorded seconds, forwards or backwards."""
        here = (self.target or self._cursor.here).at
        if isinstance(here, int):
            self.seek(Position(max(1, here + round(seconds * UNTIMED_TRIALS_PER_SECOND))))
        elif isinstance(here, float):
            self.seek(Position(max(0.0, here + seconds)))

    def items(self, stop: threading.Event) -> Iterator[Item]:
        while True:
            yield from self._play(stop)
            if stop.is_set() or not self._can_rewind:
                return
            if not self._must_rewind:
                yield ALL_SOURCES, to_note(Playback("end"), time.time())
            while not self._must_rewind:
                if stop.wait(FRAME_SECONDS):
                    return
                self.target = self.target if self._must_rewind else None
            self._must_rewind, self._cursor = False, Cursor(self._trial_bits)
            yield ALL_SOURCES, to_note(Playback("rewind"), time.time())

    def _play(self, stop: threading.Event) -> Iterator[Item]:
        for passed_over, steps in groupby(self._steps(stop), attrgetter("passed_over")):
            items = (step.item for step in steps if step.item)
            yield from join(items) if passed_over and self._timed else items

    def _steps(self, stop: threading.Event) -> Iterator[_Step]:
        sources: dict[str, Source] = {}
        flowing: set[str] = set()
        for name, item in self._items():
            if isinstance(item, Source):
                sources[name] = item
            elif isinstance(item, Break):
                flowing.discard(name)
            if isinstance(item, Data):
                if not flowing:
                    self._latest = math.nan  # a break in all sources is cut out of the time axis
                flowing.add(name)
                yield from self._pieces(name, sources[name], item, stop)
            else:
                self._cursor.follow(name, item)
                yield _Step((name, item), bool(self.target))
            if self._must_rewind or stop.is_set():
                return

    def _pieces(
        self, name: str, source: Source, reading: Data, stop: threading.Event
    ) -> Iterator[_Step]:
        """A reading, in pieces that each come when it is due."""
        while (left := length_of(reading)) and not (self._must_rewind or stop.is_set()):
            if passed_over := bool(size := self._count_to_target(name, reading)):
                self._latest, self._owed = math.nan, 0.0
            else:
                yield _Step(None, False)
                size, seconds = self._next_piece(source, reading)
                if not self._wait(seconds, stop):
                    continue
            piece, reading = first(reading, size), after(reading, min(size, left))
            self._cursor.follow(name, piece)
            yield _Step((name, piece), passed_over)

    def _next_piece(self, source: Source, reading: Data) -> tuple[int, float]:
        """How much of a reading comes next, and the recorded seconds that pass before it."""
        left = length_of(reading)
        if self._timed and not math.isnan(reading.time):
            size = _values_within(reading, FRAME_SECONDS * self.speed)
            start, end = first_time(reading), first(reading, size).time
            step, self._latest = end - self._latest, np.fmax(end, self._latest)
            if not abs(step - (end - start)) <= LONGEST_PAUSE:
                step, self._latest = 0.0, end
            return size, max(step, 0.0)
        each = self._duration(source, reading) / left
        unit = 8 if isinstance(reading, Bits) else 1  # whole bytes need no shifting
        frame = FRAME_SECONDS * self.speed / each if each else math.inf
        size = left if frame >= left else max(unit, int(frame) // unit * unit)
        return size, size * each

    def _count_to_target(self, name: str, reading: Data) -> int:
        """How many of a reading's values a seek passes. With none, the seek is over."""
        if not (target := self.target):
            return 0
        try:
            count = max(0, self._cursor.count_before(name, reading, target))
        except InputError:  # it was asked for before the data showed that they have no clock
            count = 0
        if not count and self.target is target:
            self.target = None
        return count

    def _duration(self, source: Source, reading: Data) -> float:
        if isinstance(reading, Pulses):
            return float(reading.nanoseconds[-1] - reading.nanoseconds[0]) / 1e9
        if isinstance(reading, Counts):
            return length_of(reading) * source.period
        trials = length_of(reading) / (self._trial_bits if isinstance(reading, Bits) else 1)
        return trials / UNTIMED_TRIALS_PER_SECOND

    def _wait(self, seconds: float, stop: threading.Event) -> bool:
        """Let recorded time pass, unless a seek or a stop comes. Oversleeping is made up for."""
        self._owed += seconds
        while (self.paused or (self._owed > 0 and self.speed < math.inf)) and not self.target:
            speed = 0.0 if self.paused else self.speed
            started = time.monotonic()
            if stop.wait(min(FRAME_SECONDS, self._owed / speed) if speed else FRAME_SECONDS):
                return False
            self._owed -= (time.monotonic() - started) * speed
        self._owed = min(self._owed, 0.0)
        return not (stop.is_set() or self.target)


def _values_within(reading: Data, seconds: float) -> int:
    """How many values come within so many seconds of the first, where each has its own time."""
    times = None if isinstance(reading, Bits) else reading.times
    if times is None or seconds == math.inf:
        return length_of(reading)
    return max(1, int(np.searchsorted(times, times[0] + seconds, "right")))
