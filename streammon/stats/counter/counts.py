"""The summary of a counter that reports how many pulses each period held."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from streammon.stats.counter.dispersion import (
    LONGEST_DEAD_TIME,
    CountSums,
    lowest_dispersion,
    sum_of_squares,
)
from streammon.stats.counter.mains import mains_frequency
from streammon.stats.counter.outliers import MOST_WILD, ExtremeCounts
from streammon.stats.counter.result import FAULT_LEVEL, Counter, summarise
from streammon.stats.events.checks import as_counts, check_positive, check_seconds
from streammon.stats.events.deadtime import DeadTime
from streammon_drivers.units import format_duration

FEWEST_PERIODS = 30
FEWEST_PULSES = 200
"""From these on, the counts' scatter and correlation are judged and a dead time is estimated."""
CONSTANT_LEVEL = 1e-6
"""Counts that are all equal can stop being so only once, so looking often needs no allowance."""
DEAD_SECONDS = 120
"""A counter without a pulse for so long is dead. Background gives an ordinary tube 20 or more."""
DEAD_PULSES = 50
"""One that has counted before must also have missed this many."""


class CountSummary:
    """The updater for counts per `period`. That and `dead_time` are in seconds.

    >>> summary = CountSummary(period=1.0)
    >>> summary.update([0, 2, 1, 0])
    >>> summary.result().cpm
    45.0
    """

    def __init__(
        self, period: float = 1.0, dead_time: float | None = None, rate_only: bool = False
    ) -> None:
        """`rate_only`: the counts stand for a mean rate, so their scatter is not judged."""
        check_positive("counting period", period)
        check_seconds("dead time", dead_time)
        self.period, self.dead_time, self._rate_only = period, dead_time, rate_only
        self._sums, self._extremes = CountSums(), ExtremeCounts()
        self._squared_steps = self._occupied = self._last_occupied = self._divisor = 0
        self._latest = self._largest_steps = np.empty(0, np.int64)

    def update(self, counts: ArrayLike) -> None:
        values = as_counts(counts)
        joined = np.concatenate([self._latest, values])
        steps, occupied = np.abs(np.diff(joined)), np.flatnonzero(values)
        self._latest = joined[-1:].copy()
        self._squared_steps += sum_of_squares(steps)
        descending = np.sort(np.append(self._largest_steps, steps))[::-1]
        self._largest_steps = descending[: 4 * MOST_WILD].copy()
        self._extremes.add(values, self._sums.periods)
        if len(occupied):
            self._occupied += len(occupied)
            self._last_occupied = self._sums.periods + int(occupied[-1]) + 1
        self._sums += CountSums.of(values)
        self._divisor = int(np.gcd.reduce(values, initial=self._divisor))

    def result(self) -> Counter:
        if self._rate_only:
            seconds, faults = self._sums.periods * self.period, list(filter(None, [self._dead()]))
            return summarise(self._sums.pulses, seconds, self.dead_time, DeadTime(), faults)
        sums, wild = self._sums, self._extremes.wild_rows(self._sums)
        # The other rows are judged alone, so that a spike is not taken for a faulty counter.
        rest = sums - CountSums.of(np.array([row.count for row in wild], np.int64))
        rate = rest.pulses / (rest.periods * self.period) if rest.periods else 0.0
        below, above = rest.p_below(lowest_dispersion(rate, self.dead_time)), rest.p_above()
        enough = rest.periods >= FEWEST_PERIODS and rest.pulses >= FEWEST_PULSES
        fault = (
            self._dead()
            or self._constant(rate, below)
            or (self._misread_or_scattered(rest, len(wild), above) if enough else None)
            or (_too_regular(rest, rate) if below < FAULT_LEVEL else None)
        )
        estimate = _estimate_dead_time(rest, rate) if enough and not fault else DeadTime()
        seconds, faults = sums.periods * self.period, [fault] if fault else []
        return replace(
            summarise(sums.pulses, seconds, self.dead_time, estimate, faults),
            dispersion=sums.dispersion,
            dispersion_p=None if math.isnan(below) else min(1.0, 2 * below, 2 * above),
            outlier_p=None if math.isnan(p := self._extremes.p(sums)) else p,
            wild_rows=wild or None,
            cpm_without_wild_rows=60 * rate if wild else None,
        )

    def _dead(self) -> str | None:
        pulses, counting = self._sums.pulses, self._last_occupied
        silent = self._sums.periods - counting
        if silent * self.period < DEAD_SECONDS or pulses * silent < DEAD_PULSES * counting:
            return None
        quiet = format_duration(silent * self.period)
        found = f"no pulse in all {quiet}"
        if pulses:
            before = 60 * pulses / (counting * self.period)
            found = f"no pulse in the last {quiet}, after {before:,.1f} CPM"
        return f"The counter is dead: {found}. Check the tube, its voltage and the pulse line."

    def _constant(self, rate: float, below: float) -> str | None:
        if self._sums.dispersion != 0 or not below < CONSTANT_LEVEL:
            return None
        return (
            f"Every count is {self._sums.pulses // self._sums.periods:,}, which decay never gives. "
            f"The counter is stuck or saturated, or it counts {_interference(rate)}."
        )

    def _misread_or_scattered(self, rest: CountSums, wild: int, above: float) -> str | None:
        n, dispersion = rest.periods, rest.dispersion
        if self._divisor > 1 and self._occupied >= 40 and dispersion > 1:
            return (
                f"Every count is a multiple of {self._divisor}. Either the values are a scaled "
                "rate, such as CPM, or the pulse line is ringing, a hardware fault."
            )
        # The dispersion as the steps between neighbours give it, which a drift leaves alone.
        squared_steps = self._squared_steps - sum_of_squares(self._largest_steps[: 2 * wild])
        jitter = n * squared_steps / (2 * (n - 1) * rest.pulses)
        correlation = 1 - jitter / dispersion if dispersion else 0
        if jitter < 0.35 and correlation > max(0.6, 4.5 / math.sqrt(n)):
            return (
                "Neighbouring counts differ far less than decay makes them. They look like a "
                "rolling average, such as CPM sent every second. No test or interval holds for "
                "those: use the counts of periods that do not overlap."
            )
        if above < FAULT_LEVEL and correlation < 0.1 * (1 - 1 / dispersion):
            return (
                f"The counts scatter {dispersion:,.1f} times as much as decay makes them, with no "
                "drift to explain it. Ringing, after-pulses and interference do that: suspect a "
                "hardware fault."
            )
        return None


def _too_regular(sums: CountSums, rate: float) -> str:
    causes = [
        "the rows are averages, such as rounded means over several minutes",
        f"the counter picks up {_interference(rate)}",
    ]
    first, second = reversed(causes) if mains_frequency(rate) else causes
    return (
        f"The counts are far too regular for decay: their variance is {sums.dispersion:.2g} times "
        f"their mean, not about 1. Either {first}, or {second}, or its dead time is unusually "
        "long and needs --dead-time."
    )


def _interference(rate: float) -> str:
    hertz = mains_frequency(rate)
    return f"interference such as {f'{hertz} Hz ' if hertz else ''}mains hum"


def _estimate_dead_time(sums: CountSums, rate: float) -> DeadTime:
    """From variance/mean = (1 − rate × dead time)²."""
    freedom = sums.periods - 1
    ends = sums.dispersion * freedom / special.chdtri(freedom, [0.975, 0.025])
    found = DeadTime.within(*((1 - math.sqrt(d)) / rate for d in (sums.dispersion, *ends)))
    return found.as_limit() if found.value > LONGEST_DEAD_TIME else found
