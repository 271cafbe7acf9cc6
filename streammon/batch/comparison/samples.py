"""What is kept of a series to compare it, and the comparison of two groups of such samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from streammon.batch.comparison import words
from streammon.batch.comparison.results import (
    ALIKE,
    DIFFER,
    UNCOMPARED,
    Comparison,
    Side,
    TimeToCount,
)
from streammon.kinds.streams import StreamInfo
from streammon.stats.combination import LEVEL, bonferroni
from streammon.stats.comparison.blocks import PowerSums
from streammon.stats.comparison.differences import Difference, Moments, differences
from streammon.stats.comparison.rates import (
    Counting,
    iso_limits,
    minutes_to_count,
    rate_differences,
)
from streammon_drivers.counters.recovery import is_rate_only


@dataclass(frozen=True, eq=False)
class Sample:
    """One case's sums: a counter's `Counting`, or the `PowerSums` of trials or of values."""

    sums: PowerSums | Counting
    bits: int | None = None
    """The size of a generator's trials. An event's flag is a trial of one bit."""
    tube_factor: float | None = None
    dead_time: float = 0.0
    """The stated one, which the sums are corrected for."""

    @classmethod
    def of_stream(cls, sums: PowerSums | None, stream: StreamInfo) -> Self | None:
        """None if there is nothing to compare."""
        if sums is None:
            return None
        if not stream.kind.is_counter:
            return cls(sums, stream.own_null.bits if stream.own_null else None)
        period, dead_time = stream.kind.period_of(stream.source), stream.dead_time or 0.0
        counting = Counting.of(sums, period, dead_time, not is_rate_only(stream.source))
        # No time is left where the pulses share one stamp, or the stated dead time is too long.
        return cls(counting, None, stream.tube_factor, dead_time) if counting.minutes > 0 else None

    def less(self, level: float) -> Self:
        """The same trials or values, with a level taken off each."""
        assert isinstance(self.sums, PowerSums)
        return replace(self, sums=replace(self.sums, origin=self.sums.origin - level))

    @property
    def family(self) -> str:
        """Only samples of one family can be compared."""
        if isinstance(self.sums, Counting):
            return "a counter's data"
        return "a generator's data" if self.bits else "measured values"


@dataclass(frozen=True)
class Pool:
    """The samples of one side, in their order. They share their family and their size of trials."""

    name: str
    samples: Sequence[Sample]

    def counting(self) -> tuple[Counting, Side]:
        sums = Counting.joined([s.sums for s in self.samples if isinstance(s.sums, Counting)])
        side = Side(self.name, len(self.samples), sums.count, sums.wanders)
        return sums, replace(side, pulses=sums.pulses, minutes=sums.minutes)

    def moments(self) -> tuple[Moments, Side]:
        sums = PowerSums.joined([s.sums for s in self.samples if isinstance(s.sums, PowerSums)])
        moments = Moments(sums, self.samples[0].bits)
        return moments, Side(
            self.name, len(self.samples), sums.count, moments.wanders, moments.bits
        )


def compared(a: Pool, b: Pool, alternated: bool) -> Comparison:
    """`alternated`: the two were measured in turn, so a slow change affects both alike."""
    if isinstance(a.samples[0].sums, Counting):
        (of_a, side_a), (of_b, side_b) = a.counting(), b.counting()
        found = rate_differences(of_a, of_b)
        p = found["cpm"].p
        factors = {sample.tube_factor for sample in (*a.samples, *b.samples)}
        if len(factors) == 1 and (factor := factors.pop()):
            found["dose_rate"] = _divided(found["cpm"], factor)
    else:
        (moments_a, side_a), (moments_b, side_b) = a.moments(), b.moments()
        found = differences(moments_a, moments_b)
        p = bonferroni({name: each.p for name, each in found.items()}).p
    verdict = UNCOMPARED if math.isnan(p) else DIFFER if p < LEVEL else ALIKE
    result = Comparison(p=p, verdict=verdict, differences=found, a=side_a, b=side_b)
    return replace(
        result, answer=words.answer(result, alternated), remarks=tuple(words.on_errors(result))
    )


def against_background(result: Comparison, a: Pool, b: Pool, excess: float | None) -> Comparison:
    """Add what concerns a sample and its background. `excess`: one to plan for, in CPM."""
    sample, background = a.counting()[0], b.counting()[0]
    threshold, limit = iso_limits(sample, background) or (None, None)
    wanted, time = excess or result.differences["cpm"].value, None
    if wanted > 0 and sample.is_poisson and background.is_poisson:
        rate = max(1, background.pulses) / background.minutes
        alone = minutes_to_count(wanted, rate, LEVEL, background.minutes)
        each = minutes_to_count(wanted, rate, LEVEL)
        time = TimeToCount(wanted, bool(excess), alone or math.nan, each or math.nan)
    result = replace(
        result, decision_threshold=threshold, detection_limit=limit, time_to_count=time
    )
    dead_times = [max(sample.dead_time for sample in pool.samples) for pool in (a, b)]
    is_poisson = sample.is_poisson and background.is_poisson
    said = words.on_counting(result, dead_times, is_poisson)
    return replace(result, remarks=(*result.remarks, *said))


def _divided(found: Difference, factor: float) -> Difference:
    low, high = found.interval
    interval = low / factor, high / factor
    return Difference(found.value / factor, interval, found.p, found.a / factor, found.b / factor)
