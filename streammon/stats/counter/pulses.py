"""The summary of a counter that times each pulse."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from streammon.stats.counter.afterpulses import Afterpulses
from streammon.stats.counter.dispersion import CountSums, lowest_dispersion
from streammon.stats.counter.mains import PULSE_RATES, MainsPeaks, mains_frequency
from streammon.stats.counter.result import FAULT_LEVEL, Counter, summarise
from streammon.stats.events.clock import PulseClock, PulseUpdater
from streammon.stats.events.deadtime import DeadTime, ShortestIntervals
from streammon.stats.events.tick import MIN_FOR_TICK
from streammon_drivers.units import format_duration

REGULAR = 0.0625
"""The variance over the squared mean of the intervals of a tube that is dead for 75% of the time,
and the dispersion of its counts. Below it the pulses are those of an oscillator."""
FEWEST_INTERVALS = 30
PULSES_IN_A_BIN = 32
_REMEDY = "Shield and ground the pulse line, and check the power supply."


class PulseSummary(PulseUpdater[Counter]):
    """The updater for intervals in nanoseconds. `resolution` and `dead_time` are in seconds.

    >>> summary = PulseSummary(dead_time=190e-6)
    >>> summary.update([400_000_000, 100_000_000, 1_500_000_000])
    >>> summary.result().cpm
    90.0
    """

    def _set_up(self, first: NDArray[np.int64]) -> "_PulseTally":
        return _PulseTally(first, self._clock(first), self.dead_time)


class _PulseTally:
    def __init__(self, first: NDArray[np.int64], clock: PulseClock, stated: float | None) -> None:
        self._clock, self._dead_time = clock, stated
        self._nanoseconds = 0
        self._shortest, self._afterpulses = ShortestIntervals(), Afterpulses()
        self._mains = MainsPeaks(clock.tick_seconds)
        self._regularity = _Regularity(clock.ticks(first))

    def add(self, values: NDArray[np.int64]) -> None:
        ticks = self._clock.ticks(values)
        self._nanoseconds += int(values.sum())
        for part in self._shortest, self._afterpulses, self._mains, self._regularity:
            part.add(ticks)

    def result(self) -> Counter:
        pulses, seconds = self._shortest.count, self._nanoseconds / 1e9
        if pulses < MIN_FOR_TICK or not self._clock.known:
            return summarise(pulses, seconds, self._dead_time, DeadTime(), [])
        tick = self._clock.tick_seconds
        faults = self._periodic(pulses, seconds) or self._afterpulses.faults(tick)
        estimate = DeadTime() if faults else self._shortest.dead_time(tick)
        found = summarise(pulses, seconds, self._dead_time, estimate, faults)
        return replace(found, resolution=tick, shortest=self._shortest.shortest * tick)

    def _periodic(self, pulses: int, seconds: float) -> list[str]:
        if hum := self._mains.pulse_rate():
            return [
                f"Interference: far more pulses than chance allows come {format_duration(1 / hum)} "
                f"after the one before, or a multiple of that, in step with {PULSE_RATES[hum]} Hz "
                f"mains (or with a logger that polls at that pace). {_REMEDY}"
            ]
        if not seconds:
            return []
        rate = pulses / seconds
        lowest = lowest_dispersion(rate, self._dead_time) if self._dead_time else REGULAR
        if not self._regularity.is_below(min(REGULAR, lowest)):
            return []
        found = f"Interference: a pulse comes every {format_duration(1 / rate)}"
        if hertz := mains_frequency(rate):
            return [f"{found}, in step with {hertz} Hz mains. {_REMEDY}"]
        return [
            f"{found}, far too regularly for decay. The counter picks up an oscillator or a test "
            "signal, or is stuck or saturated."
        ]


class _Regularity:
    """How little the intervals vary, and the counts in bins, which show it on a coarse clock."""

    def __init__(self, first: NDArray[np.int64]) -> None:
        self._width = max(1, PULSES_IN_A_BIN * int(first.sum()) // max(1, len(first)))
        self._bins = CountSums()
        self._intervals = self._ticks = self._in_last_bin = 0
        self._squares = 0.0

    def add(self, ticks: NDArray[np.int64]) -> None:
        if not len(ticks):
            return
        bins = (self._ticks + np.cumsum(ticks)) // self._width
        ends = np.flatnonzero(np.diff(bins, prepend=self._bins.periods))
        counts = np.diff(np.append(ends, len(ticks)), prepend=-self._in_last_bin)
        self._bins = replace(self._bins + CountSums.of(counts[:-1]), periods=int(bins[-1]))
        self._in_last_bin = int(counts[-1])
        self._intervals += len(ticks)
        self._ticks += int(ticks.sum())
        self._squares += float(np.square(ticks, dtype=np.float64).sum())

    def is_below(self, lowest: float) -> bool:
        n = self._intervals
        spread = n * self._squares / self._ticks**2 - 1 if self._ticks else math.inf
        return (n >= FEWEST_INTERVALS and spread < lowest) or (
            self._bins.p_below(lowest) < FAULT_LEVEL
        )
