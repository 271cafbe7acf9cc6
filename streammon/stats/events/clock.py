"""From a counter's intervals to gaps between events in slots, free of dead time and rounding.

Decay has no memory. Once an interval has outlasted the dead time and the tick in which that ended,
the number of further ticks is geometric, whatever the dead time and wherever in its tick the last
pulse fell. So intervals shorter than such a guard are left out, the guard is taken off the others,
and what remains is exactly a series of independent events in slots one tick wide.
"""

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streammon.stats.events.checks import MAX_NANOSECONDS, as_intervals, check_seconds
from streammon.stats.events.warmup import WarmingUp

FLOAT_ERROR = 500
"""Nanoseconds by which an interval may be off when Unix times were stored as doubles."""
MIN_FOR_TICK = 16
"""Among fewer intervals, a common step that is not exact may be chance."""
FINE_TICKS = 10
"""Rounding is negligible if the shortest wait that chance gives is this long."""
NO_SIGN = 7
"""Without any dead time, one series in a thousand has a shortest interval that many times it."""
ENDLESS = MAX_NANOSECONDS + 1
"""The guard where all pulses fell in one tick, so that its length is unknown: none is tested."""

Result = TypeVar("Result", covariant=True)


@dataclass(frozen=True)
class Clock:
    tick: float
    """Nanoseconds."""
    guard: int
    """The shortest interval, in ticks, that dead time and rounding cannot have touched."""

    @classmethod
    def of(
        cls, intervals: NDArray[np.int64], resolution: float | None, dead_time: float | None
    ) -> "Clock":
        """The stated resolution, unless the intervals show a coarser one; and a guard to suit."""
        check_seconds("resolution", resolution)
        check_seconds("dead time", dead_time)
        tick = max(_common_step(intervals), round((resolution or 0) * 1e9, 6))
        if tick == 1 and not intervals.any():
            return cls(tick, ENDLESS)
        if dead_time is not None:
            return cls(tick, math.ceil(round(dead_time * 1e9 / tick, 6)) + 1)
        if not len(intervals):
            return cls(tick, 1)
        # The dead time is less than a tick above the shortest interval. A real tube recovers
        # gradually, hence a margin, where that costs at most a tenth of the intervals.
        shortest = float(intervals.min()) / tick
        margin = min(shortest / 2, (float(intervals.mean()) / tick - shortest) / 10)
        return cls(tick, round(shortest) + 2 + int(margin))

    @classmethod
    def of_whole(
        cls, intervals: NDArray[np.int64], resolution: float | None, dead_time: float | None
    ) -> "Clock":
        """As `of`, where no more intervals will come. If they show no dead time, all are kept."""
        clock = cls.of(intervals, resolution, dead_time)
        if dead_time is not None or len(intervals) < 2 or not clock.known:
            return clock
        shortest = float(intervals.min()) / clock.tick
        by_chance = (float(intervals.mean()) / clock.tick - shortest) / (len(intervals) - 1)
        if by_chance < FINE_TICKS or shortest > NO_SIGN * by_chance:
            return clock
        return cls(clock.tick, 1 + max(0, round(shortest - by_chance)))

    @property
    def known(self) -> bool:
        return self.guard != ENDLESS

    @property
    def tick_seconds(self) -> float:
        return self.tick / 1e9

    def ticks(self, intervals: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.rint(intervals / self.tick).astype(np.int64)

    def gaps(self, intervals: NDArray[np.int64]) -> NDArray[np.int64]:
        """For each interval that outlasts the guard, a gap of one slot or more."""
        ticks = self.ticks(intervals)
        return ticks[ticks >= self.guard] - (self.guard - 1)

    def excuse(self, intervals: int, gaps: int) -> str | None:
        """Why so many intervals gave too few gaps for a test, if the guard is to blame."""
        if intervals < MIN_FOR_TICK or 2 * gaps > intervals:
            return None
        return "too few intervals outlast the dead time and the clock's step"


class PulseUpdater(WarmingUp[Result]):
    """Takes intervals in nanoseconds. `resolution` and `dead_time` are seconds, where known."""

    def __init__(self, resolution: float | None = None, dead_time: float | None = None) -> None:
        super().__init__()
        check_seconds("resolution", resolution)
        check_seconds("dead time", dead_time)
        self.resolution, self.dead_time = resolution, dead_time

    def _check(self, series: ArrayLike) -> NDArray[np.int64]:
        return as_intervals(series)

    def _clock(self, first: NDArray[np.int64]) -> Clock:
        return Clock.of(first, self.resolution, self.dead_time)


def _common_step(intervals: NDArray[np.int64]) -> float:
    """The step of which all intervals are multiples, even if it is no whole number of ns."""
    exact = max(1, int(np.gcd.reduce(intervals)))
    if len(intervals) < MIN_FOR_TICK or exact > FLOAT_ERROR:
        return exact
    ordered = np.sort(intervals)
    rises = np.diff(ordered, prepend=0)
    if not (real := rises[rises > FLOAT_ERROR]).size:
        return exact
    multiples = np.cumsum(np.rint(rises / real[real < 1.5 * real.min()].mean()))
    step = float(ordered @ multiples / (multiples @ multiples))
    fits = np.abs(ordered - step * multiples).max() <= min(FLOAT_ERROR, step / 10)
    return step if fits else exact
