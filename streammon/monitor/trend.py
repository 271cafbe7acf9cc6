"""The trend: a counter's CPM, or a generator's bias, over time."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from streammon.core.dates import HOUR, LATEST, Tick, Zone, elapsed_text, elapsed_ticks, is_time
from streammon.methods.method import StreamInfo
from streammon.monitor.series import RANKS_OF
from streammon.monitor.time_bins import (
    AMOUNT,
    FIRST,
    LAST,
    TRIAL,
    TRIALS,
    Floats,
    FrozenBins,
    TimeBins,
    merged,
)
from streammon.stats.evidence.boundary import Bias
from streammon.stats.moments import Z_95
from streammon_drivers.counters.recovery import RATE_ONLY
from streammon_drivers.readings import Counts, Pulses, Trials

LEAST_PULSES = 10
"""A point takes about so many, unless that would leave fewer than `LEAST_POINTS`."""
LEAST_POINTS = 12
USUAL_PARTS, USUAL_PULSES = 64, 100
"""The usual level is the median of at most so many parts of the run, of at least so many pulses."""
GAP_STEPS = 5
"""The line is cut where no data came for so many times the usual wait, and for a whole point."""
LOG_RATIO = 10
"""A rate of so many times the usual one needs a logarithmic axis."""


class TrendUpdater:
    """Data without a clock have a trend only if they keep their own time, as a counter's do."""

    def __init__(self, stream: StreamInfo, fineness: int) -> None:
        self._stream, self._binned = stream, TimeBins(fineness)
        self._has_clock: bool | None = None
        self._elapsed = 0
        """Without a clock: the periods or nanoseconds so far."""

    def update(self, reading: Trials | Pulses | Counts, amounts: NDArray[Any]) -> None:
        """`amounts`: the ones, count or nanoseconds of each trial that the reading completed."""
        if not len(amounts):
            return
        # A pulse that only opens an interval completes no trial.
        times = reading.time if reading.times is None else reading.times[-len(amounts) :]
        if self._has_clock is None:
            self._has_clock = is_time(float(np.ravel(times)[0]))
        if self._has_clock:
            self._binned.add(amounts, times)
        elif isinstance(reading, Counts):
            periods = self._elapsed + np.arange(len(amounts), dtype=np.float64)
            self._binned.add(amounts, periods * self._stream.source.period)
            self._elapsed += len(amounts)
        elif isinstance(reading, Pulses):
            nanoseconds = self._elapsed + np.cumsum(amounts, dtype=np.float64)
            self._binned.add(amounts, nanoseconds / 1e9)
            self._elapsed = int(nanoseconds[-1])

    def result(self) -> "Trend | None":
        if math.isnan(self._binned.now) or RANKS_OF in self._stream.source.details:
            return None
        zone = Zone.of(self._stream.source) if self._has_clock else None
        return Trend(self._binned.frozen(), self._stream, zone)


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
    stream: StreamInfo
    zone: Zone | None
    """None without a clock. Times are then seconds of data since the start."""

    @property
    def start(self) -> float:
        return float(self._binned.bins[0, FIRST])

    @property
    def end(self) -> float:
        return float(self._binned.bins[:, LAST].max())

    @property
    def latest(self) -> float:
        """The time of the latest trial, which is `end` unless the clock was set back."""
        return self._binned.now

    @property
    def zone_name(self) -> str:
        return self.zone.name(self.start, self.end) if self.zone else "no clock"

    @property
    def spans_time(self) -> bool:
        """Whether the data have a clock, and took long enough for an axis of its times."""
        return self.zone is not None and self.end - self.start >= 2

    @property
    def is_rate(self) -> bool:
        """Whether the values are CPM. Otherwise they are the proportion of ones, less ½."""
        return self.stream.own_null is None

    @cached_property
    def usual(self) -> float:
        """The level of a healthy source: the null's, or else the median over the run."""
        if self.stream.own_null and not self.stream.ranked:
            return self.stream.own_null.p - 0.5
        bins = self._binned.bins
        parts = np.clip(self._events(bins).sum() // USUAL_PULSES, 1, USUAL_PARTS)
        before = np.cumsum(bins[:, TRIALS]) - bins[:, TRIALS]
        by_time = (bins[:, FIRST] - self.start) / (self.end - self.start + 1)
        share = by_time if self.is_rate else before / bins[:, TRIALS].sum()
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
        bins = _with_full_end(merged(self._binned.bins, width), width)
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
        return f"{span} of data (no clock)"

    @cached_property
    def _trials_and_times(self) -> tuple[Floats, Floats]:
        bins = self._binned.bins[np.argsort(self._binned.bins[:, TRIAL])]
        trials = np.column_stack([bins[:, TRIAL] + 1, bins[:, TRIAL] + bins[:, TRIALS]]).ravel()
        return np.maximum.accumulate(trials), bins[:, [FIRST, LAST]].ravel()

    @cached_property
    def _usual_wait(self) -> float:
        """The usual time between arrivals, as the latest and finest bins show it."""
        latest = self._binned.bins[-self._binned.fineness :]
        waits = latest[1:, FIRST] - latest[:-1, LAST]
        # Pulses come at random, so some waits are many times the usual one.
        slack = 4 if self.stream.source.kind == "pulses" else 1
        return slack * float(np.median(waits)) if len(waits) else 0.0

    def _events(self, bins: Floats) -> Floats:
        """Each bin's pulses, or ones."""
        return bins[:, TRIALS if self.stream.source.kind == "pulses" else AMOUNT]

    def _exposure(self, bins: Floats) -> Floats:
        """Each bin's minutes, or bits."""
        source, null = self.stream.source, self.stream.own_null
        if source.kind == "pulses":
            return np.where(bins[:, AMOUNT] > 0, bins[:, AMOUNT] / 60e9, np.nan)
        return bins[:, TRIALS] * (null.bits if null else source.period / 60)

    def _values(self, bins: Floats) -> Floats:
        return self._events(bins) / self._exposure(bins) - (0 if self.is_rate else 0.5)

    def _band(self, bins: Floats) -> Floats:
        exposure, tails = self._exposure(bins), np.array([[0.025], [0.975]])
        if self.stream.source.kind == "pulses":  # the time that so many pulses take is gamma
            pulses = bins[:, TRIALS]
            return np.asarray(self.usual * pulses / special.gammaincinv(pulses, 1 - tails))
        if self.is_rate:
            expected = self.usual * exposure
            exact = np.ceil(special.pdtrik(tails, np.minimum(expected, 1e4)))
            normal = expected + np.sign(tails - 0.5) * Z_95 * np.sqrt(expected)
            return np.asarray(np.where(expected < 1e4, np.nan_to_num(exact), normal) / exposure)
        half = Z_95 * np.sqrt((0.25 - self.usual**2) / exposure)
        return np.array([self.usual - half, self.usual + half])


def _with_full_end(bins: Floats, width: float) -> Floats:
    """Join a last bin that has hardly begun to the one before: its noise would set the scale."""
    if len(bins) < 2 or bins[-1, FIRST] - bins[-2, LAST] > width:
        return bins
    if 2 * bins[-1, TRIALS] >= bins[-2, TRIALS]:
        return bins
    return np.vstack([bins[:-2], merged(bins[-2:], 4 * LATEST)])
