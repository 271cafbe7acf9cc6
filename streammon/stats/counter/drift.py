"""The size and the onset of a change in a counter's rate that the ranks have found."""

import numpy as np
from numpy.typing import NDArray

from streammon.stats.counter.jumps import Jump
from streammon.stats.counter.level import Level, log_evidence

POINTS_PER_OCTAVE = 16
FEWEST_TRIALS = 6
"""Fewer short intervals in a row are ringing, and no change of the rate."""


class RateHistory:
    """Running totals at trials that lie the further apart the older they are.

    Which trials are kept depends on their numbers alone, so chunking changes no result.
    """

    def __init__(self, period: float | None, resolution: float | None) -> None:
        """Without a `period`, the values are intervals in nanoseconds."""
        self._period, self._resolution = period, resolution or 0.0
        self._points = np.zeros((2, 1), np.int64)
        """Trials above the sums of the values. The first point is where the baseline ends."""
        self._baseline = Level(0, 0.0)

    def add(self, values: NDArray[np.int64]) -> None:
        trials, total = self._points[:, -1].tolist()
        new = [trials + 1 + np.arange(len(values)), total + np.cumsum(values, dtype=np.int64)]
        self._points = np.hstack([self._points, new])

    def thin(self) -> None:
        self._points = self._kept_at(int(self._points[0, -1]))

    def restart(self, baseline: Level) -> None:
        self._points, self._baseline = self._points[:, -1:], baseline

    def change(self, earliest: int, trial: int, rising: bool) -> Jump | None:
        """The likeliest change in that direction after `earliest` and up to `trial`, if any."""
        trials, sums = self._kept_at(trial)
        trials_since, sums_since = trials - trials[0], sums - sums[0]
        pulses = sums_since if self._period else trials_since
        seconds = trials_since * self._period if self._period else sums_since / 1e9
        sign, best, found = (1 if rising else -1), 0.0, None
        possible = (earliest <= trials) & (trials <= trial - FEWEST_TRIALS)
        for point in np.flatnonzero(possible & (seconds < seconds[-1])):
            base = self._baseline
            before = Level(base.pulses + int(pulses[point]), base.seconds + float(seconds[point]))
            after = Level(int(pulses[-1] - pulses[point]), float(seconds[-1] - seconds[point]))
            time = after.seconds + sign * self._resolution  # rounding must not make the change
            if before.seconds and time > 0:
                rates = float(after.pulses), time, float(before.pulses), before.seconds
                if (evidence := sign * log_evidence(*rates, 1.0)) > best:
                    best, found = evidence, Jump(trial, int(trials[point]) + 1, before, after)
        return found

    def level(self, first: int, last: int, now: int) -> Level | None:
        """The rate over about these trials, as it is known at trial `now`."""
        trials, sums = self._kept_at(now)
        within = np.flatnonzero((first - 1 <= trials) & (trials <= last))
        if len(within) < 2:
            return None
        count, total = (int(each[within[-1]] - each[within[0]]) for each in (trials, sums))
        return Level(total, count * self._period) if self._period else Level(count, total / 1e9)

    def _kept_at(self, now: int) -> NDArray[np.int64]:
        trials = self._points[0]
        kept = (trials <= now) & (now - trials <= 2 * POINTS_PER_OCTAVE * (trials & -trials))
        kept[0] = True
        return self._points[:, kept]
