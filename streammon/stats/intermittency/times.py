"""Bursts and holes in time: updaters for events in slots, pulses, and counts per period.

Each keeps at most 1,024 bins whatever the length of the series, and leaves out the last, unfinished
one. `result` simulates, so it takes a generator; it changes nothing in the updater.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streammon.stats.events.tick import CoarseClock
from streammon.stats.intermittency.bins import GrowingBins
from streammon.stats.intermittency.calibrated import MIN_BINS, with_tests
from streammon.stats.intermittency.factorial import Floats
from streammon.stats.intermittency.result import Intermittency
from streammon.stats.intermittency.time_nulls import PulseNull, SlotNull
from streammon_drivers.errors import InputError

MIN_EVENTS = 10
MAX_DEAD_SHARE = 0.8
"""The largest share of dead time that is tested. With more, a counter is nearly a clock."""
MAX_YEARS = 100

_MEAN_WAITS = 3
"""The shortest interval is the dead time plus a wait, which is under 3 times its mean in 95% of
series. A dead time taken too long would make a healthy counter look bursty."""
_NS = 1e-9
_MAX_NS = MAX_YEARS * 365.25 * 86_400 / _NS


class SlotIntermittency:
    """The intermittency of events in slots. Takes flags, true for a slot that holds an event.

    >>> rng = np.random.default_rng(1)
    >>> slots = SlotIntermittency()
    >>> slots.update(rng.random(10_000) < np.repeat(rng.choice([0.02, 0.1], 100), 100))
    >>> slots.result(rng).p < 1e-6
    True
    """

    def __init__(self) -> None:
        self._bins = GrowingBins()

    @property
    def counts(self) -> NDArray[np.int64]:
        """The events in each bin. Series of one length have the same bins."""
        return self._bins.complete

    def update(self, flags: ArrayLike) -> None:
        values = _whole_numbers(flags, "Events")
        if values.dtype != bool and values.max(initial=0) > 1:
            raise InputError("Events must be 0 or 1.")
        self._bins.add_steps(values)

    def result(self, rng: np.random.Generator) -> Intermittency:
        counts, width = self.counts, self._bins.width
        outline = Intermittency(int(counts.sum()), len(counts), width)
        reason = _too_little(outline, "slots")
        if not reason and len(counts) * width - outline.events < MIN_EVENTS:
            reason = "nearly every slot holds an event"
        if reason:
            return replace(outline, reason=reason)
        return with_tests(outline, counts, SlotNull(outline.events, len(counts), width), rng)


class PulseIntermittency:
    """The intermittency of pulse times. Takes the nanoseconds between pulses.

    `resolution` and `dead_time` are in seconds. The first is also taken from the intervals, and the
    second, unless stated, from the shortest of them.
    """

    def __init__(self, resolution: float | None = None, dead_time: float | None = None) -> None:
        _check_seconds(resolution, "resolution")
        _check_seconds(dead_time, "dead time")
        self._stated_dead_time, self._clock = dead_time, CoarseClock(resolution)
        self._start(round((resolution or 0) / _NS))

    def _start(self, tick: int) -> None:
        self._stated_tick = tick
        self._bins = GrowingBins(max(1, self._stated_tick))
        # Edges between the clock's ticks, so that a nanosecond of rounding moves no pulse.
        self._origin = self._bins.length = self._stated_tick // 2
        self._intervals = self._divisor = 0
        self._shortest = math.inf

    @property
    def counts(self) -> NDArray[np.int64]:
        """The pulses in each bin but the first, which starts at an unknown point of a tick."""
        return self._bins.complete[1:]

    def update(self, intervals: ArrayLike) -> None:
        values = _whole_numbers(intervals, "Intervals in nanoseconds")
        if not len(values):
            return
        if self._bins.length + values.sum(dtype=np.float64) > _MAX_NS:
            raise InputError(f"The pulses span more than {MAX_YEARS} years: check their unit.")
        values = values.astype(np.int64, copy=False)
        if used := self._clock.watch(values):
            self._start(round(self._clock.tick or 1))
            values = np.append(self._clock.first, values[used:])
        values = self._clock.snap(values)
        self._bins.add_events(np.cumsum(values))
        self._intervals += len(values)
        self._shortest = min(self._shortest, int(values.min()))
        if not self._stated_tick and self._divisor != 1:
            self._divisor = math.gcd(self._divisor, int(np.gcd.reduce(values)))

    def result(self, rng: np.random.Generator) -> Intermittency:
        counts, width = self.counts, self._bins.width
        outline = Intermittency(int(counts.sum()), len(counts), width * _NS)
        tick = max(1, self._stated_tick or self._divisor)
        usable = replace(outline, bins=min(len(counts), self._bins.length // tick))
        if reason := _too_little(usable, "ticks of the clock"):
            return replace(outline, reason=reason)
        ticks_before = -(-width * np.arange(1, len(counts) + 2) // tick)
        exposure = np.diff(ticks_before) * (tick * _NS)
        return _counter_test(outline, counts, exposure, self._dead_time(tick), rng)

    def _dead_time(self, tick: int) -> float:
        if self._stated_dead_time is not None:
            # No interval can be shorter than the true one, but for rounding.
            return min(self._stated_dead_time, (self._shortest + tick) * _NS)
        mean = (self._bins.length - self._origin) / self._intervals
        shortest_wait = (mean - self._shortest) / (self._intervals - 1)
        return max(0.0, self._shortest - _MEAN_WAITS * shortest_wait) * _NS


class CountIntermittency:
    """The intermittency of counts per period. `period` and `dead_time` are in seconds."""

    def __init__(self, period: float = 1.0, dead_time: float | None = None) -> None:
        _check_seconds(dead_time, "dead time")
        if not 0 < period < math.inf:
            raise InputError(f"The period of a count must be above 0 seconds, not {period}.")
        self._period, self._dead_time = period, dead_time or 0.0
        self._bins = GrowingBins()

    @property
    def counts(self) -> NDArray[np.int64]:
        """The pulses in each bin. Series of one length have the same bins."""
        return self._bins.complete

    def update(self, counts: ArrayLike) -> None:
        self._bins.add_steps(_whole_numbers(counts, "Counts"))

    def result(self, rng: np.random.Generator) -> Intermittency:
        counts = self.counts
        outline = Intermittency(int(counts.sum()), len(counts), self._bins.width * self._period)
        if reason := _too_little(outline, "periods"):
            return replace(outline, reason=reason)
        exposure = np.full(len(counts), float(outline.width))
        return _counter_test(outline, counts, exposure, self._dead_time, rng)


def _counter_test(
    outline: Intermittency,
    counts: NDArray[np.int64],
    exposure: Floats,
    dead_time: float,
    rng: np.random.Generator,
) -> Intermittency:
    outline = replace(outline, dead_time=dead_time)
    null = PulseNull(outline.events, exposure, dead_time)
    if null.dead_share > MAX_DEAD_SHARE:
        return replace(outline, reason=f"dead time fills over {MAX_DEAD_SHARE:.0%} of the time")
    return with_tests(outline, counts, null, rng)


def _too_little(outline: Intermittency, steps: str) -> str | None:
    if outline.bins < MIN_BINS:
        return f"it needs {MIN_BINS} {steps}, and there are {outline.bins}"
    if outline.events < MIN_EVENTS:
        return f"it needs {MIN_EVENTS} events, and its bins hold {outline.events}"
    return None


def _whole_numbers(array: ArrayLike, what: str) -> NDArray[Any]:
    values = np.asarray(array)
    if values.shape == (0,):
        return np.empty(0, dtype=np.int64)
    kind = values.dtype.kind
    if values.ndim != 1 or kind not in "biu" or (kind == "i" and values.min() < 0):
        raise InputError(f"{what} must be a one-dimensional array of integers from 0.")
    return values


def _check_seconds(seconds: float | None, what: str) -> None:
    if seconds is not None and not 0 <= seconds <= _MAX_NS * _NS:
        raise InputError(f"The {what} must be from 0 seconds to {MAX_YEARS} years, not {seconds}.")
