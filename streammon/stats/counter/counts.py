"""The summary of a counter that reports how many pulses each period held."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from streammon.stats.counter.result import Counter, summarise
from streammon.stats.events.checks import as_counts, check_positive, check_seconds
from streammon.stats.events.deadtime import DeadTime

FEWEST_PERIODS = 30
FEWEST_PULSES = 200
SIGNIFICANCE = 1e-10


class CountSummary:
    """Takes counts per `period`. That and `dead_time` are in seconds.

    >>> summary = CountSummary(period=1.0)
    >>> summary.update([0, 2, 1, 0])
    >>> summary.result().cpm
    45.0
    """

    def __init__(self, period: float = 1.0, dead_time: float | None = None) -> None:
        check_positive("counting period", period)
        check_seconds("dead time", dead_time)
        self.period, self.dead_time = period, dead_time
        self._periods = self._pulses = self._squares = self._steps = 0
        self._occupied = self._divisor = 0
        self._latest = np.empty(0, np.int64)

    def update(self, counts: ArrayLike) -> None:
        values = as_counts(counts)
        joined = np.concatenate([self._latest, values])
        self._latest = joined[-1:].copy()
        self._periods += len(values)
        self._pulses += int(values.sum())
        self._squares += _sum_of_squares(values)
        self._steps += _sum_of_squares(np.abs(np.diff(joined)))
        self._occupied += int(np.count_nonzero(values))
        self._divisor = int(np.gcd.reduce(values, initial=self._divisor))

    def result(self) -> Counter:
        n, pulses = self._periods, self._pulses
        dispersion = jitter = math.nan
        if n > 1 and pulses:
            dispersion = (n * self._squares - pulses**2) / ((n - 1) * pulses)
            # The same ratio from the steps between neighbours, which a drifting rate leaves alone.
            jitter = n * self._steps / (2 * (n - 1) * pulses)
        faults, estimate = [], DeadTime()
        if n >= FEWEST_PERIODS and pulses >= FEWEST_PULSES:
            faults = self._faults(dispersion, jitter)
            if not faults:
                estimate = self._estimate_dead_time(dispersion)
        found = summarise(pulses, n * self.period, self.dead_time, estimate, faults)
        return replace(found, dispersion=dispersion)

    def _estimate_dead_time(self, dispersion: float) -> DeadTime:
        """From variance/mean = (1 − rate × dead time)²."""
        freedom, rate = self._periods - 1, self._pulses / (self._periods * self.period)
        low, high = dispersion * freedom / special.chdtri(freedom, [0.975, 0.025])
        return DeadTime.within(*((1 - math.sqrt(d)) / rate for d in (dispersion, low, high)))

    def _faults(self, dispersion: float, jitter: float) -> list[str]:
        n = self._periods
        if not dispersion:
            return [
                f"Every count is {self._pulses // n:,}, which decay never gives. The counter is "
                "stuck or saturated, or is counting a steady signal such as mains hum."
            ]
        if self._divisor > 1 and self._occupied >= 40:
            return [
                f"Every count is a multiple of {self._divisor}. Either the values are a scaled "
                "rate, such as CPM, or the pulse line is ringing, a hardware fault."
            ]
        correlation = 1 - jitter / dispersion
        if jitter < 0.35 and correlation > max(0.6, 4.5 / math.sqrt(n)):
            return [
                "Neighbouring counts differ far less than decay makes them. They look like a "
                "rolling average, such as CPM sent every second. No test or interval holds for "
                "those: use the counts of periods that do not overlap."
            ]
        scattered = special.chdtrc(n - 1, (n - 1) * dispersion) < SIGNIFICANCE
        if scattered and dispersion > 1.25 and correlation < 0.1 * (1 - 1 / dispersion):
            return [
                f"The counts scatter {dispersion:.2g} times as much as decay makes them, with no "
                "drift to explain it. Ringing, after-pulses and interference do that: suspect a "
                "hardware fault."
            ]
        return []


def _sum_of_squares(values: NDArray[np.int64]) -> int:
    """Exact, for values below 2³²."""
    high, low = np.divmod(values, 1 << 16)
    return (int(high @ high) << 32) + (int(high @ low) << 17) + int(low @ low)
