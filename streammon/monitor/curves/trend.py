"""The trend: a counter's CPM, or a generator's bias, over time."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.core.dates import HOUR, LATEST, Tick, Zone, elapsed_text, elapsed_ticks, is_time
from streammon.kinds.clock import Times, TrialClock
from streammon.kinds.streams import RANKS_OF, StreamInfo
from streammon.monitor.curves.time_bins import (
    AMOUNT,
    FIRST,
    LAST,
    LIVE_BINS,
    REPORT_BINS,
    TRIALS,
    EvenBins,
    Floats,
    FrozenBins,
    TimeBins,
    merged,
)
from streammon.stats.counter.excursions import RateCourse, rate_course
from streammon.stats.evidence.boundary import Bias
from streammon_drivers.counters.recovery import RATE_ONLY

LEAST_PULSES = 10
"""A point takes about so many, unless that would leave fewer than `LEAST_POINTS`."""
LEAST_POINTS = 12
USUAL_PARTS, USUAL_ONES = 64, 100
"""A steady bias is the median of at most so many parts of the run, of at least so many ones."""
FASTER = 2
"""Data that are so many times as long as the time in which they came are drawn by their length."""
GAP_STEPS = 5
"""The line is cut where no data came for so many times the usual wait, and for a whole point."""
LOG_RATIO = 10
"""A rate of so many times the usual one needs a logarithmic axis."""


class TrendUpdater:
    """Bins the data by the clock, and a counter's by their own length too.

    Their length serves where they have no clock, or came faster than real time.
    """

    def __init__(self, stream: StreamInfo, clock: TrialClock, for_report: bool) -> None:
        self._stream, self._clock, self._nanoseconds = stream, clock, 0
        self._by_clock: TimeBins
        self._by_length: TimeBins
        if for_report and stream.kind.is_counter:
            self._by_clock, self._by_length = EvenBins(), EvenBins()
        else:
            fineness = REPORT_BINS if for_report else LIVE_BINS
            self._by_clock, self._by_length = TimeBins(fineness), TimeBins(fineness)

    def update(self, amounts: NDArray[Any], times: Times) -> None:
        """`amounts`: the ones, count or nanoseconds of each new trial."""
        if self._clock.has_clock:
            self._by_clock.add(amounts, times)
        if period := self._stream.kind.period_of(self._stream.source):
            before = self._clock.trials - len(amounts)
            periods = before + np.arange(len(amounts), dtype=np.float64)
            self._by_length.add(amounts, periods * period)
        elif self._stream.kind.is_timed and len(amounts):
            ends = self._nanoseconds + np.cumsum(amounts, dtype=np.int64)
            self._by_length.add(amounts, ends / 1e9)
            self._nanoseconds = int(ends[-1])

    def result(self) -> "Trend | None":
        stream, clock, span = self._stream, self._clock, None
        if RANKS_OF in stream.source.details:
            return None
        if not math.isnan(self._by_clock.now):
            trend = Trend(self._by_clock.frozen(), clock.points, stream, Zone.of(stream.source))
            span = trend.start, trend.end
            # The first trial's own length lies outside the span, and arrivals jitter.
            allowed = trend.end - trend.start + clock.seconds / clock.trials + 1
            if not clock.seconds > FASTER * allowed:
                return trend
        if math.isnan(self._by_length.now):
            return None
        binned = self._by_length.frozen()
        ends, trials = np.cumsum(binned.bins[:, TRIALS]), binned.bins[:, TRIALS]
        trials = np.column_stack([ends - trials + 1, ends]).ravel()
        points = np.array([trials, binned.bins[:, [FIRST, LAST]].ravel()])
        return Trend(binned, points, stream, None, span)


@dataclass(frozen=True)
class TrendPoints:
    """Curves to draw against `times`. Each is NaN where no data came."""

    times: Floats
    values: Floats
    low: Floats
    high: Floats
    """95% of a healthy, steady source's points lie between `low` and `high`."""
    seconds: float
    """What a point spans, at most."""
    log_scale: bool

    @property
    def floor(self) -> float:
        """The bottom of a rate's axis. On a logarithmic one, a rate of 0 is drawn there."""
        if not self.log_scale:
            return 0.0
        return float(self.values[self.values > 0].min()) / (10 if 0 in self.values else 2)


@dataclass(frozen=True, eq=False)
class Trend:
    _binned: FrozenBins
    _trials_and_times: Floats
    stream: StreamInfo
    zone: Zone | None
    """None if times are seconds of data since the start."""
    _arrival: tuple[float, float] | None = None
    """When the first and the last came, of data that came faster than real time."""

    @property
    def bins(self) -> Floats:
        return self._binned.bins

    @property
    def clock_span(self) -> tuple[float, float] | tuple[None, None]:
        """The Unix times of the first and the last trial."""
        return (self.start, self.end) if self.zone else self._arrival or (None, None)

    @property
    def start(self) -> float:
        return float(self.bins[0, FIRST])

    @property
    def end(self) -> float:
        return float(self.bins[:, LAST].max())

    @property
    def latest(self) -> float:
        """The time of the latest trial, which is `end` unless the clock was set back."""
        return self._binned.now

    @property
    def zone_name(self) -> str:
        if self.zone:
            return self.zone.name(self.start, self.end)
        return "by the data's length" if self._arrival else "no clock"

    @property
    def spans_time(self) -> bool:
        """Whether the data have a clock, and took long enough for an axis of its times."""
        return self.zone is not None and self.end - self.start >= 2

    @property
    def is_rate(self) -> bool:
        """Whether the values are CPM."""
        return self.stream.kind.is_counter

    @cached_property
    def course(self) -> RateCourse:
        """A counter's baseline, and its excursions among the `bins`."""
        return rate_course(*self.pulses_and_seconds(self.bins))

    def pulses_and_seconds(self, bins: Floats) -> tuple[Floats, Floats]:
        return self._events(bins), 60 * np.nan_to_num(self._exposure(bins))

    @cached_property
    def usual(self) -> float:
        """The level of a healthy source: a counter's baseline, the null's, or the run's median."""
        if self.is_rate:
            return self.course.baseline
        if self.stream.own_null and not self.stream.ranked:
            return self.stream.own_null.p - 0.5
        bins = self.bins
        parts = np.clip(self._events(bins).sum() // USUAL_ONES, 1, USUAL_PARTS)
        share = (np.cumsum(bins[:, TRIALS]) - bins[:, TRIALS]) / bins[:, TRIALS].sum()
        _, starts = np.unique(np.floor(share * parts), return_index=True)
        values = self._values(np.add.reduceat(bins, starts))
        return float(np.median(known)) if len(known := values[np.isfinite(values)]) else math.nan

    def points(self, start: float, end: float, most: int, bias: Bias | None) -> TrendPoints:
        """At most about `most` points between two times, and one beyond each end.

        `bias`: the source's. Where its bits are dependent, a steady level has no known band.
        """
        width = (end - start) / most
        if self.is_rate and self.usual > 0:
            width = max(width, min(60 * LEAST_PULSES / self.usual, (end - start) / LEAST_POINTS))
        width = 2.0 ** math.ceil(math.log2(max(1, width)))
        bins = _with_full_end(merged(self.bins, width), width)
        times = (bins[:, FIRST] + bins[:, LAST]) / 2
        first, last = np.searchsorted(times, (start, end), "right")
        bins, times = (each[max(0, first - 1) : last + 1] for each in (bins, times))
        widths = np.maximum(width, self._binned.widths(times))
        unknown = RATE_ONLY in self.stream.source.details or (
            self.stream.ranked and bias and bias.reason
        )
        values, (low, high) = self._values(bins), self._band(bins) * (np.nan if unknown else 1)
        waits = bins[1:, FIRST] - bins[:-1, LAST]
        gaps = np.flatnonzero(waits > np.maximum(widths[1:], GAP_STEPS * self._usual_wait)) + 1
        # Each unbroken stretch is drawn level from its first data and to its last.
        opens, closes = np.append(0, gaps), np.append(gaps, len(bins))
        places = np.concatenate([closes, gaps, opens])
        edges = np.concatenate([bins[closes - 1, LAST], bins[gaps - 1, LAST], bins[opens, FIRST]])

        def cut(curve: Floats) -> Floats:
            ends = curve[closes - 1], np.full(len(gaps), np.nan), curve[opens]
            return np.insert(curve, places, np.concatenate(ends))

        log_scale = self.is_rate and bool((values > LOG_RATIO * self.usual).any() and self.usual)
        spanned = max(float(widths.max()), self._usual_wait)
        return TrendPoints(
            np.insert(times, places, edges), cut(values), cut(low), cut(high), spanned, log_scale
        )

    def time_of(self, trial: float, stated: float | None = None) -> float:
        """The time that is `stated` for something, or else about that of its trial."""
        if self.zone and stated is not None and is_time(stated):
            return stated
        trials, times = self._trials_and_times
        return float(np.interp(trial, trials, times))

    def trial_ticks(self, most: int, last: float = math.inf) -> list[Tick]:
        """Round clock times, each at the trial that came then, for an axis of trials to `last`."""
        trials, times = self._trials_and_times
        rising = np.maximum.accumulate(times)
        end = float(np.interp(last, trials, rising))
        ticks = self.zone.ticks(rising[0], end, most) if self.zone else []
        return [(float(np.interp(time, rising, trials)), label) for time, label in ticks]

    def ticks(self, start: float, end: float, most: int) -> list[Tick]:
        return (self.zone.ticks if self.zone else elapsed_ticks)(start, end, most)

    def text(self, time: float) -> str:
        return self.zone.text(time) if self.zone else elapsed_text(time)

    def short_text(self, time: float) -> str:
        """In at most 12 characters."""
        form = "%b %d %H:%M" if self.end - self.start > HOUR else "%H:%M:%S"
        return self.zone.text(time, form) if self.zone else elapsed_text(time)

    def describe(self, start: float, end: float | None = None) -> str:
        """A moment or a span of time, with its zone."""
        if self.zone:
            return self.zone.span(start, end)
        span = " to ".join(elapsed_text(at) for at in (start, end) if at is not None)
        return f"{span} of data" if self._arrival else f"{span} of data (no clock)"

    @cached_property
    def _usual_wait(self) -> float:
        """The usual time between arrivals, as the latest and finest bins show it."""
        latest = self.bins[-self._binned.fineness :]
        waits = latest[1:, FIRST] - latest[:-1, LAST]
        # Pulses come at random, so some waits are many times the usual one.
        slack = 4 if self.stream.kind.is_timed else 1
        return slack * float(np.median(waits)) if len(waits) else 0.0

    def _events(self, bins: Floats) -> Floats:
        return self.stream.kind.events_in(bins[:, TRIALS], bins[:, AMOUNT])

    def _exposure(self, bins: Floats) -> Floats:
        return self.stream.kind.exposure(self.stream, bins[:, TRIALS], bins[:, AMOUNT])

    def _values(self, bins: Floats) -> Floats:
        return self._events(bins) / self._exposure(bins) - self.stream.kind.level_offset

    def _band(self, bins: Floats) -> Floats:
        return self.stream.kind.band(self.usual, bins[:, TRIALS], self._exposure(bins))


def _with_full_end(bins: Floats, width: float) -> Floats:
    """Join a last bin that has hardly begun to the one before: its noise would set the scale."""
    if len(bins) < 2 or bins[-1, FIRST] - bins[-2, LAST] > width:
        return bins
    if 2 * bins[-1, TRIALS] >= bins[-2, TRIALS]:
        return bins
    return np.vstack([bins[:-2], merged(bins[-2:], 4 * LATEST)])
