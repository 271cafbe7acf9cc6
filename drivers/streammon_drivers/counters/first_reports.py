"""What a counter's first reports show: which value to read, its spacing, and what it is."""

import math
import statistics
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from streammon_drivers.counters.names import SECONDS_OF_RATE, UNITS
from streammon_drivers.counters.recovery import Scheme, identify, wander_of
from streammon_drivers.counters.reports import BARE, NAMES
from streammon_drivers.decoding import Moment
from streammon_drivers.errors import InputError

FEW, SOME, MANY = 12, 30, 240
"""Reports that show a total; independent counts; and the window of a rolling sum."""
FILLING_SECONDS = 120.0
"""A rolling sum that starts empty rises like a total, but stops well within this."""
PATIENCE_SECONDS = 1800.0
"""After this long, SOME reports must do."""
BURST_SECONDS = 0.2
"""Reports closer together than this may be a log that is played back."""


class Report(NamedTuple):
    values: dict[str, float]
    time: Moment


@dataclass(frozen=True)
class Sample:
    """One of the values in the reports so far, with any `unit` and `period` that were stated."""

    key: str
    values: list[float]
    times: list[float]
    unit: str | None
    period: float | None

    @classmethod
    def of(cls, reports: list[Report], unit: str | None, period: float | None) -> Self:
        """The sample of the value that best gives counts, among those in the reports."""
        seen = Counter(key for report in reports for key in report.values)
        usual = [key for key in (*NAMES, BARE) if 3 * seen[key] > max(seen.values(), default=0)]
        sample = cls(BARE, [], [], unit, period)
        for key in sorted(usual, key=lambda key: key != unit):
            having = [report for report in reports if key in report.values]
            values, times = [r.values[key] for r in having], [r.time.steady for r in having]
            sample = cls(key, values, times, unit, period)
            # Beside a CPM, a CPS may be a mean, or cover one second in sixty.
            is_sparse = key == "cps" and ((sample.spacing or math.inf) > 1.5 or not any(values))
            if key in (unit, "cpm") or (sample.is_whole and not is_sparse):
                break
        return sample

    @cached_property
    def spacing(self) -> float | None:
        """The usual seconds between reports, as whole seconds if the host's jitter allows."""
        if len(self.times) < 2:
            return None
        steps = np.diff(self.times)
        usual = steps[steps <= 1.5 * statistics.median_low(steps) + 0.02]
        mean = max(float(usual.mean()), 0.001)
        is_round = mean > 0.5 and abs(mean - round(mean)) <= 0.01 * mean + 0.1 / len(usual)
        return float(round(mean)) if is_round else float(f"{mean:.3g}")

    @property
    def is_whole(self) -> bool:
        return all(value.is_integer() for value in self.values)

    @property
    def is_irregular(self) -> bool:
        steps, spacing = np.diff(self.times), self.spacing or 0
        return len(steps) >= 8 and bool(np.mean(abs(steps - spacing) > 0.25 * spacing + 0.05) > 0.4)

    def scheme(self) -> Scheme:
        spacing, per = self.spacing, SECONDS_OF_RATE.get(self.unit or self.key)
        if spacing and spacing < BURST_SECONDS and (per or self.period):
            # So fast, they are a rolling sum printed in a loop, or else a log that is played back.
            is_rolling = per and identify(self.values, spacing, per, self.period).every > 1
            spacing = spacing if is_rolling else None
        scheme = identify(self.values, spacing, per, self.period, self.key == "total", self.unit)
        # A timer that was on time for the first reports may yet be late.
        return replace(scheme, wander=wander_of(scheme.period))

    def is_enough(self, now: Moment) -> bool:
        """Whether more reports would hardly change the scheme, or none are coming."""
        if self.spacing is None:
            return False
        unit, size, span = self.unit or self.key, len(self.times), self.times[-1] - self.times[0]
        if now.steady - self.times[-1] > max(3.0, 3 * self.spacing):
            return True
        if (size >= MANY and span >= FILLING_SECONDS) or (size >= SOME and span > PATIENCE_SECONDS):
            return True
        has_fallen = bool((np.diff(self.values) < 0).any())
        if min(np.diff(self.times)) > 55 and (unit in UNITS or has_fallen):
            return size >= FEW or not self._may_be_scaled()  # Sums over a minute cannot overlap.
        if unit in ("total", "counts") or (unit == "cps" and self.is_whole):
            return size >= 3 and span > 1.5
        may_be_filling = self.values[0] <= max(self.values) / 2 and self._rises_at_first()
        if size < FEW or span < 10 or (may_be_filling and span < FILLING_SECONDS):
            return False
        try:
            return self._is_evident(self.scheme(), is_labelled=unit in UNITS)
        except InputError:
            return size >= SOME

    def _may_be_scaled(self) -> bool:
        """Whether more reports must show if a common factor, or a fraction, is chance."""
        if not self.is_whole:
            return len(self.values) < FEW // 2 or any(
                0.1 < value % 1 < 0.9 for value in self.values
            )
        return not self.period and math.gcd(*map(int, self.values)) >= 4

    def _rises_at_first(self) -> bool:
        opening = np.array(self.values)[np.array(self.times) < self.times[0] + 50]
        return bool((np.diff(opening) >= 0).all())

    def _is_evident(self, scheme: Scheme, is_labelled: bool) -> bool:
        values = np.array(self.values)
        if scheme.is_total or len(values) < SOME or self.period:
            return scheme.is_total or bool(self.period and is_labelled) or len(values) >= SOME
        if is_labelled:  # Values with a common factor may yet show a shorter window.
            has_factor = np.ptp(values) > 0 and math.gcd(*map(int, values * scheme.scale + 0.5)) > 1
            return not (has_factor or scheme.rate_only)
        # Independent counts differ from their neighbours by twice their mean, in the square.
        counts = values * scheme.scale
        return scheme.every == 1 and bool(np.mean(np.diff(counts) ** 2) > counts.mean())
