"""The summary of a counter that times each pulse."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from streammon.stats.counter.afterpulses import Echoes
from streammon.stats.counter.result import Counter, summarise
from streammon.stats.events.clock import MIN_FOR_TICK, Clock, PulseUpdater
from streammon.stats.events.deadtime import DeadTime, ShortestIntervals


class PulseSummary(PulseUpdater[Counter]):
    """Takes intervals in nanoseconds. `resolution` and `dead_time` are seconds, where known.

    >>> summary = PulseSummary(dead_time=190e-6)
    >>> summary.update([400_000_000, 100_000_000, 1_500_000_000])
    >>> summary.result().cpm
    90.0
    """

    def _set_up(self, first: NDArray[np.int64]) -> "_PulseTally":
        return _PulseTally(self._clock(first), self.dead_time)


class _PulseTally:
    def __init__(self, clock: Clock, dead_time: float | None) -> None:
        self._clock, self._dead_time = clock, dead_time
        self._nanoseconds = 0
        self._shortest, self._echoes = ShortestIntervals(), Echoes()

    def add(self, values: NDArray[np.int64]) -> None:
        ticks = self._clock.ticks(values)
        self._nanoseconds += int(values.sum())
        self._shortest.add(ticks)
        self._echoes.add(ticks)

    def result(self) -> Counter:
        pulses, seconds = self._shortest.count, self._nanoseconds / 1e9
        if pulses < MIN_FOR_TICK or not self._clock.known:
            return summarise(pulses, seconds, self._dead_time, DeadTime(), [])
        tick = self._clock.tick_seconds
        faults = self._echoes.faults(tick)
        estimate = DeadTime() if faults else self._shortest.dead_time(tick)
        found = summarise(pulses, seconds, self._dead_time, estimate, faults)
        return replace(found, resolution=tick, shortest=self._shortest.shortest * tick)
