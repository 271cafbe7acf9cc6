"""Gaps as the data comes in."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streammon.stats.events.checks import as_counts, as_flags, check_probability
from streammon.stats.events.clock import PulseClock, PulseUpdater
from streammon.stats.events.deadtime import ShortestIntervals
from streammon.stats.events.slots import Spacing
from streammon.stats.events.warmup import WarmUpUpdater
from streammon.stats.gaps.report import count_threshold, pulse_report, slot_report
from streammon.stats.gaps.result import Gaps
from streammon.stats.gaps.table import GapTally

MEANS_KEPT_EXACT = 32
"""Gaps up to this many means long are kept exactly. A longer one comes once in 10¹⁴."""
SLOT_DIGITS = range(6, 11)
PULSE_DIGITS = 6


class SlotGaps:
    """The gap test of a flag for each slot. The probability only sizes the table.

    >>> gaps = SlotGaps(1 / 16)
    >>> gaps.update([0, 1, 1, 0, 0, 0, 1])
    >>> gaps.result().count, gaps.result().mean
    (2, 2.5)
    """

    def __init__(self, event_probability: float) -> None:
        check_probability(event_probability)
        digits = int(MEANS_KEPT_EXACT / event_probability).bit_length()
        self._table = GapTally(min(max(digits, SLOT_DIGITS[0]), SLOT_DIGITS[-1]))
        self._spacing = Spacing()

    def update(self, flags: ArrayLike) -> None:
        begun = self._spacing.events > 0
        distances = self._spacing.distances(as_flags(flags))
        self._table.add(distances if begun else distances[1:])

    def result(self) -> Gaps:
        return slot_report(self._table.table(), self._spacing)


class PulseGaps(PulseUpdater[Gaps]):
    """The gap test of intervals in nanoseconds. Those in one bin, up to 3% wide, are tied."""

    def _set_up(self, first: NDArray[np.int64]) -> "_PulseTally":
        return _PulseTally(self._clock(first), self.dead_time)


class CountGaps(WarmUpUpdater[Gaps]):
    """The gap test of counts. An event is a period above the median of the first 256."""

    def _check(self, series: ArrayLike) -> NDArray[np.int64]:
        return as_counts(series)

    def _set_up(self, first: NDArray[np.int64]) -> "_CountTally":
        return _CountTally(first)


class _PulseTally:
    def __init__(self, clock: PulseClock, dead_time: float | None) -> None:
        self._clock, self._dead_time = clock, dead_time
        self._intervals, self._guarded = GapTally(PULSE_DIGITS), GapTally(PULSE_DIGITS)
        self._shortest = ShortestIntervals()

    def add(self, values: NDArray[np.int64]) -> None:
        ticks = self._clock.ticks(values)
        self._intervals.add(ticks)
        self._shortest.add(ticks)
        self._guarded.add(self._clock.gaps(values))

    def result(self) -> Gaps:
        tables = self._intervals.table(), self._guarded.table()
        return pulse_report(*tables, self._shortest, self._clock, self._dead_time)


class _CountTally:
    def __init__(self, first: NDArray[np.int64]) -> None:
        self._threshold = count_threshold(first)
        share = (int(np.count_nonzero(first >= self._threshold)) + 1) / (len(first) + 2)
        self._gaps = SlotGaps(share)

    def add(self, values: NDArray[np.int64]) -> None:
        self._gaps.update(values >= self._threshold)

    def result(self) -> Gaps:
        return replace(self._gaps.result(), unit="periods", threshold=self._threshold)
