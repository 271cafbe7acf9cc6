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
from scipy import special

from streammon.stats.events.checks import MAX_NANOSECONDS, as_intervals, check_seconds
from streammon.stats.events.deadtime import FEWEST, ShortestIntervals
from streammon.stats.events.tick import MIN_FOR_TICK, tick_of
from streammon.stats.events.warmup import WARM_UP, WarmingUp

LIVE_INTERVALS = 10**8
"""A guard that is fixed before the length is known holds for so many intervals."""
MOST_PARALYSED = 0.36
"""A paralysable tube's measured rate times its dead time never exceeds 1/e."""
MOST_WAITS = 4
"""The longest guard against paralysis, in mean waits. It leaves 2% of the intervals."""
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
        cls,
        intervals: NDArray[np.int64],
        resolution: float | None,
        dead_time: float | None,
        most: int = LIVE_INTERVALS,
    ) -> "Clock":
        """The tick and the guard that suit these intervals, and up to `most` like them."""
        check_seconds("resolution", resolution)
        check_seconds("dead time", dead_time)
        tick = tick_of(intervals, resolution)
        if tick == 1 and not intervals.any():
            return cls(tick, ENDLESS)
        stated = None if dead_time is None else round(dead_time * 1e9 / tick, 6)
        paralysed = _paralysis(cls(tick, 0).ticks(intervals), stated, most)
        if stated is not None:
            return cls(tick, math.ceil(max(stated, paralysed)) + 1)
        if not len(intervals):
            return cls(tick, 1)
        # The dead time is less than a tick above the shortest interval. A real tube recovers
        # gradually, hence a margin, where that costs at most a tenth of the intervals.
        shortest = float(intervals.min()) / tick
        margin = min(shortest / 2, (float(intervals.mean()) / tick - shortest) / 10)
        return cls(tick, max(round(shortest) + 2 + int(margin), math.ceil(paralysed) + 1))

    @classmethod
    def of_whole(
        cls, intervals: NDArray[np.int64], resolution: float | None, dead_time: float | None
    ) -> "Clock":
        """As `of`, where no more intervals will come. If they show no dead time, all are kept."""
        clock = cls.of(intervals, resolution, dead_time, len(intervals))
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
        most = LIVE_INTERVALS if len(first) >= WARM_UP else len(first)
        return Clock.of(first, self.resolution, self.dead_time, most)


def _paralysis(ticks: NDArray[np.int64], dead_time: float | None, most: int) -> float:
    """The ticks after which a paralysable tube has no memory that `most` intervals could show.

    A particle that it misses prolongs its dead time. What that leaves in the intervals fades by a
    fixed factor with each further dead time, given by the two real branches of Lambert's W.
    """
    if len(ticks) < FEWEST or not ticks.any():
        return 0.0
    if dead_time is None:
        shortest = ShortestIntervals()
        shortest.add(ticks)
        dead_time = float(np.nan_to_num(shortest.dead_time(1).value, nan=shortest.shortest))
    mean = float(ticks.mean())
    share = min(dead_time / mean, MOST_PARALYSED)
    if (visible := 3 * share**2 * math.sqrt(most)) <= 1:  # about the z without a longer guard
        return 0.0
    fading = (special.lambertw(-share, 0) - special.lambertw(-share, -1)).real
    beyond = min(dead_time * math.log(visible) / fading, MOST_WAITS * max(0, mean - dead_time))
    return float(dead_time + beyond)
