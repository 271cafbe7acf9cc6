"""The clock of a source's trials: how many there have been, and when each came."""

import math
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.core.dates import is_time
from streammon.core.gapped import Gapped
from streammon.core.slicing import first_time
from streammon.kinds.streams import kind_of
from streammon.stats.events.spans import SpanJoiner
from streammon_drivers.readings import Data, Source, array_of, length_of

EXACT = 256
"""The latest points, which are all kept. As many older ones are spread evenly, and as many again
are those that lie furthest from the line between their neighbours, as at a break."""

Floats = NDArray[np.float64]
Times = float | Floats
"""One time for all trials, or a time for each."""


class TrialClock:
    """A trial's time is its own stamp in a file, and otherwise that of its reading's arrival.

    A counter's data without either are timed in seconds of their own length. Memory is bounded.
    """

    def __init__(self, source: Source) -> None:
        kind = kind_of(source)
        self.trials = 0
        self.has_clock: bool | None = None
        """Whether times are Unix times. None until the first data."""
        self.points = np.empty((2, 0))
        """Trials above their times, which run evenly in between. It is replaced, never changed."""
        self._period = kind.period_of(source)
        self._spans = SpanJoiner() if kind.is_timed else None
        self._nanoseconds = 0
        self._last_pulse: int | None = None

    @property
    def seconds(self) -> float:
        """The length of a counter's data so far, without its breaks."""
        return self.trials * self._period if self._period else self._nanoseconds / 1e9

    def meet(self, reading: Data) -> None:
        """Learn from the first data whether they have a clock."""
        if self.has_clock is None and length_of(reading):
            self.has_clock = is_time(first_time(reading))

    def advance(self, reading: Data) -> tuple[NDArray[Any], Times]:
        """The value and the time of each trial that a reading completes. NaN is no time."""
        values, times = self.count(reading)
        self._remember(times, len(values))
        return values, times

    def count(self, reading: Data) -> tuple[NDArray[Any], Times]:
        """As `advance`, but quicker, since `time_of` is not told of these trials."""
        self.meet(reading)
        values = given = array_of(reading)
        if self._spans:
            values = self._spans.update(given)
        times = self._times_of(reading, len(values))
        if self._spans and len(given):
            self._nanoseconds += int(given[-1]) - self._origin(given)
            self._last_pulse = int(given[-1])
        self.trials += len(values)
        return values, times

    def advance_across(self, gapped: Gapped) -> tuple[NDArray[Any], Times, list[int]]:
        """As `advance`, and the number of trials before each of the breaks."""
        if not self._spans:
            lengths = (len(array_of(piece)) for piece in gapped.pieces)
            before = list(accumulate(lengths, initial=self.trials))
            return *self.advance(gapped.joined), [before[place] for place, _ in gapped.breaks]
        # No interval spans a break, so pulses are taken a piece at a time.
        values, times, before = [], [], []
        for place, piece in enumerate(gapped.pieces):
            while len(before) < len(gapped.breaks) and gapped.breaks[len(before)][0] == place:
                self.cut(gapped.breaks[len(before)][1].lost)
                before.append(self.trials)
            intervals, ends = self.count(piece)
            values.append(intervals)
            times.append(ends if isinstance(ends, np.ndarray) else np.full(len(intervals), ends))
        all_times = np.concatenate(times)
        self._remember(all_times, len(all_times))
        return np.concatenate(values), all_times, before

    def cut(self, lost: int | None) -> None:
        """Take a break that lost so many values, if that is known."""
        self._thin()
        self._last_pulse = None
        if self._spans:
            self._spans.cut(lost)

    def end_run(self) -> None:
        """Nothing is carried from one of an experiment's runs to the next."""
        self._last_pulse = None
        if self._spans:
            self._spans = SpanJoiner()

    def values_for(self, trials: int, reading: Data) -> int:
        """How many values, from the start of the next reading, make so many more trials."""
        return self._spans.pulses_needed(trials, array_of(reading)) if self._spans else trials

    def values_before(self, seconds: float, reading: Data) -> int:
        """How many values, from the start of a counter's next reading, come within `seconds`."""
        left = seconds - self.seconds
        if self._period:
            return max(0, math.ceil(left / self._period - 1e-6))
        pulses = array_of(reading)
        return int(np.searchsorted(pulses - self._origin(pulses), left * 1e9))

    def time_of(self, trial: int) -> float | None:
        """In Unix seconds, or None if the data have no clock."""
        trials, times = self.points
        return float(np.interp(trial, trials, times)) if self.has_clock and len(trials) else None

    def trials_by(self, time: float) -> int:
        """How many trials had come by a recent Unix time."""
        trials, times = self.points
        if not (self.has_clock and len(times) and time < times[-1]):
            return self.trials
        return int(np.interp(time, times, trials, left=0))

    def start_of(self, trial: int) -> float | None:
        """The same, but an interval starts with the pulse that ends the trial before it."""
        return self.time_of(trial - 1 if self._spans else trial)

    def _origin(self, pulses: NDArray[np.int64]) -> int:
        return int(pulses[0]) if self._last_pulse is None else self._last_pulse

    def _times_of(self, reading: Data, trials: int) -> Times:
        # A pulse that only opens an interval completes no trial, so the last values count.
        stated: Floats | None = getattr(reading, "times", None)
        if not trials:
            return math.nan
        if self.has_clock:
            return reading.time if stated is None else stated[-trials:]
        if self._period:
            return (self.trials + np.arange(trials, dtype=np.float64)) * self._period
        if self._spans:
            pulses = array_of(reading)
            return np.asarray((pulses[-trials:] - self._origin(pulses) + self._nanoseconds) / 1e9)
        return math.nan

    def _remember(self, times: Times, count: int) -> None:
        """Keep the times of the latest `count` trials."""
        if not count:
            return
        self._thin()
        if not isinstance(times, np.ndarray):
            places = np.array([0, count - 1][:count])
            times = np.full(len(places), times)
        elif self.has_clock:
            changes = np.concatenate([[True], times[1:] != times[:-1], [True]])
            places = np.flatnonzero(changes[1:] | changes[:-1])
            times = times[places]
        else:
            places = np.linspace(0, count - 1, min(count, EXACT)).astype(np.intp)
            times = times[places]
        new = np.array([self.trials - count + 1 + places, times])
        self.points = np.hstack([self.points, new[:, ~np.isnan(times)]])

    def _thin(self) -> None:
        """Drop most older points. The alarms on the latest reading have their times by now."""
        if self.points.shape[1] <= 4 * EXACT:
            return
        trials, times = self.points[:, :-EXACT]
        slopes = (times[2:] - times[:-2]) / (trials[2:] - trials[:-2])
        errors = np.abs(times[:-2] + slopes * (trials[1:-1] - trials[:-2]) - times[1:-1])
        kept = np.arange(self.points.shape[1]) >= len(trials)
        kept[1 + np.argpartition(errors, -EXACT)[-EXACT:]] = True
        step = 2 ** math.ceil(math.log2(trials[-1] / EXACT))
        kept[np.searchsorted(trials, np.arange(0, trials[-1], step))] = True
        self.points = self.points[:, kept]
