"""The step of the clock that timed the pulses, as their intervals show it."""

import math

import numpy as np
from numpy.typing import NDArray

from streammon.stats.events.warmup import WARM_UP

FLOAT_ERROR = 500
"""Nanoseconds by which an interval may be off when Unix times were stored as doubles."""
MIN_FOR_TICK = 16
"""Among fewer intervals, a common step that is not exact may be chance."""
BY_CHANCE = 1e-9
MOST_RANGES = 10_000
MOST_USED = 1024
"""Intervals in which a step that is not exact is looked for."""


def tick_of(intervals: NDArray[np.int64], resolution: float | None) -> float:
    """In nanoseconds: the stated `resolution` in seconds, unless the intervals show a coarser one.

    The step need not be a whole number of the unit that the times were rounded to: a clock of
    15.625 ms that is written in ms gives intervals of 15, 16, 31 and 32.
    """
    stated, unit = round((resolution or 0) * 1e9, 6), max(1, int(np.gcd.reduce(intervals)))
    step = 0.0
    if len(intervals) >= MIN_FOR_TICK:
        # Rounding moves an interval by less than a unit, or by just one if halves go to even.
        error, first = max(unit, FLOAT_ERROR), intervals[:MOST_USED]
        step = max(_step_within(first, s * error, c * error) for s, c in ((0.999, 2), (1.001, 3)))
    return step if step > 1.01 * stated else max(stated, unit)


def _step_within(intervals: NDArray[np.int64], slack: float, covered: int) -> float:
    """The longest step of which every interval is a multiple to within `slack`, or 0.

    An interval from a finer clock fits too with the probability `covered`/step.
    """
    lengths = np.unique(intervals).astype(np.float64)
    rises = np.diff(lengths, prepend=0)
    if not (rises > 2.1 * slack).any():
        return 0.0
    # Each length narrows the ranges of steps that are still possible, and may split them.
    nearest = rises[rises > 2.1 * slack].min()
    low = np.array([max(1.1 * covered, (nearest - 2 * slack) / 3)])
    high = np.array([nearest + 2 * slack])
    for length in lengths[lengths > slack]:
        fewest = np.ceil((length - slack) / high)
        splits = (np.floor((length + slack) / low) - fewest + 1).clip(0).astype(np.int64)
        if not 0 < splits.sum() <= MOST_RANGES:
            return 0.0
        steps = np.repeat(fewest - np.cumsum(splits) + splits, splits) + np.arange(splits.sum())
        low = np.maximum(np.repeat(low, splits), (length - slack) / steps)
        high = np.minimum(np.repeat(high, splits), (length + slack) / steps)
    best = np.argmax(high)
    # The errors of successive intervals cancel in their sum.
    ticks = np.rint(2 * intervals / (low[best] + high[best])).sum()
    step = float(np.clip(intervals.sum() / ticks, low[best], high[best]))
    evidence = np.count_nonzero(intervals > slack) * math.log(step / covered)
    return step if evidence > -math.log(BY_CHANCE) else 0.0


class CoarseClock:
    """Finds out from the first intervals whether the clock is coarser than stated."""

    def __init__(self, resolution: float | None) -> None:
        self._resolution = resolution
        self.first = np.empty(0, np.int64)
        self.tick: float | None = None
        """The coarser step in nanoseconds, once it is found."""

    def watch(self, intervals: NDArray[np.int64]) -> int | None:
        """If these reveal a coarser step, how many of them it took. `first` then holds them."""
        if not (wanted := WARM_UP - len(self.first)):
            return None
        self.first = np.append(self.first, intervals[:wanted])
        if len(self.first) == WARM_UP:
            tick = tick_of(self.first, self._resolution)
            self.tick = tick if tick > 1.01 * max(1, (self._resolution or 0) * 1e9) else None
        return wanted if self.tick else None

    def snap(self, intervals: NDArray[np.int64]) -> NDArray[np.int64]:
        """The intervals as whole numbers of the coarser step, which is rounded to nanoseconds."""
        if self.tick is None:
            return intervals
        return np.rint(intervals / self.tick).astype(np.int64) * round(self.tick)
