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
from streammon.stats.events.warmup import WARM_UP, WarmUpUpdater

LIVE_INTERVALS = 10**8
"""A guard that is fixed before the length is known holds for so many intervals."""
MOST_PARALYSED = 0.36
"""A paralysable tube's measured rate times its dead time never exceeds 1/e."""
MOST_WAITS = 4
"""The longest guard against paralysis, in mean waits. It leaves 2% of the intervals."""
FINE_TICKS = 10
"""Rounding is negligible if the shortest wait that chance gives is this many ticks long."""
NO_DEAD_TIME = 7
"""A shortest interval of up to this many times that wait shows no dead time (p = 0.001)."""
UNKNOWN_GUARD = MAX_NANOSECONDS + 1
"""The guard if all pulses fell in one tick. No interval outlasts it, so none is tested."""

Result = TypeVar("Result", covariant=True)


@dataclass(frozen=True)
class PulseClock:
    tick: float
    """The clock's step, in nanoseconds."""
    guard: int
    """The shortest interval, in ticks, that dead time and rounding cannot have touched."""

    @classmethod
    def of(
        cls,
        intervals: NDArray[np.int64],
        resolution: float | None,
        dead_time: float | None,
        most: int = LIVE_INTERVALS,
    ) -> "PulseClock":
        """The tick and the guard that suit these intervals, and up to `most` like them."""
        check_seconds("resolution", resolution)
        check_seconds("dead time", dead_time)
        tick = tick_of(intervals, resolution)
        if tick == 1 and not intervals.any():
            return cls(tick, UNKNOWN_GUARD)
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
    ) -> "PulseClock":
        """The same for a finished series. If it shows no dead time, every interval is kept."""
        clock = cls.of(intervals, resolution, dead_time, len(intervals))
        if dead_time is not None or len(intervals) < 2 or not clock.known:
            return clock
        shortest = float(intervals.min()) / clock.tick
        by_chance = (float(intervals.mean()) / clock.tick - shortest) / (len(intervals) - 1)
        if by_chance < FINE_TICKS or shortest > NO_DEAD_TIME * by_chance:
            return clock
        return cls(clock.tick, 1 + max(0, round(shortest - by_chance)))

    @property
    def known(self) -> bool:
        return self.guard != UNKNOWN_GUARD

    @property
    def tick_seconds(self) -> float:
        return self.tick / 1e9

    def ticks(self, intervals: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.rint(intervals / self.tick).astype(np.int64)

    def gaps(self, intervals: NDArray[np.int64]) -> NDArray[np.int64]:
        """For each interval that outlasts the guard, a gap of one slot or more."""
        ticks = self.ticks(intervals)
        return ticks[ticks >= self.guard] - (self.guard - 1)

    def why_too_few(self, intervals: int, gaps: int) -> str | None:
        """Why so many intervals gave too few gaps for a test, if the guard is to blame."""
        if intervals < MIN_FOR_TICK or 2 * gaps > intervals:
            return None
        return "too few intervals outlast the dead time and the clock's step"


class PulseUpdater(WarmUpUpdater[Result]):
    """An updater of intervals in nanoseconds. `resolution` and `dead_time` are in seconds."""

    def __init__(self, resolution: float | None = None, dead_time: float | None = None) -> None:
        super().__init__()
        check_seconds("resolution", resolution)
        check_seconds("dead time", dead_time)
        self.resolution, self.dead_time = resolution, dead_time

    def _check(self, series: ArrayLike) -> NDArray[np.int64]:
        return as_intervals(series)

    def _clock(self, first: NDArray[np.int64]) -> PulseClock:
        most = LIVE_INTERVALS if len(first) >= WARM_UP else len(first)
        return PulseClock.of(first, self.resolution, self.dead_time, most)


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
