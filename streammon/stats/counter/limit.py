"""Watches a counter's rate against a user's own limit.

Page's CUSUM sums the pulses beyond the limit, so a rate far above it is reported within seconds and
one just above it within minutes. The rate must then fall clearly below, so nothing flaps.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streammon.stats.counter.level import Level
from streammon.stats.kernels.jit import compiled

MARGIN_PULSES, MARGIN_SECONDS = 50, 6.0
"""The sum must pass so many pulses, plus those that the limit gives in so many seconds."""
BELOW = 0.9
"""The share of the limit under which the rate must fall again."""


@dataclass(frozen=True)
class LimitCrossing:
    trial: int
    above: bool
    since: int
    """The last trial on the other side."""
    level: Level
    """Above the limit: the rate since then. Below it: the rate while it was above."""


class LimitWatch:
    """Takes counts per `period` of seconds, or without a period intervals in nanoseconds."""

    def __init__(self, cpm: float, period: float | None, trials: int, above: bool) -> None:
        """`trials` have come before, and after them the rate was `above` the limit or not."""
        self._rate, self._period, self._above = cpm / 60, period or 0.0, above
        self._marks = np.array([[trials, 0]] * 3, np.int64)
        """The trials and their sum: now, where the CUSUM last stood at 0, and at the onset."""

    def update(self, values: NDArray[np.int64]) -> list[LimitCrossing]:
        found: list[LimitCrossing] = []
        marks = self._marks
        margin = MARGIN_PULSES + MARGIN_SECONDS * self._rate
        while True:
            rate, sign = (BELOW * self._rate, -1) if self._above else (self._rate, 1)
            if not (used := _first_crossing(values, self._period, rate, sign, margin, marks)):
                return found
            values, self._above = values[used:], not self._above
            trials, total = (marks[0] - marks[1] if self._above else marks[1] - marks[2]).tolist()
            level = Level(
                *((total, trials * self._period) if self._period else (trials, total / 1e9))
            )
            found.append(LimitCrossing(int(marks[0, 0]), self._above, int(marks[1, 0]), level))
            marks[2], marks[1] = marks[1], marks[0]


@compiled
def _first_crossing(
    values: NDArray[np.int64],
    period: float,
    rate: float,
    sign: int,
    margin: float,
    marks: NDArray[np.int64],
) -> int:
    """How many values it takes for the CUSUM to pass the margin, or 0."""
    for i in range(len(values)):
        marks[0, 0] += 1
        marks[0, 1] += values[i]
        trials, total = marks[0, 0] - marks[1, 0], marks[0, 1] - marks[1, 1]
        excess = total - rate * period * trials if period else trials - rate * total / 1e9
        if sign * excess <= 0:
            marks[1, 0], marks[1, 1] = marks[0, 0], marks[0, 1]
        elif sign * excess > margin and (period or total):
            return i + 1
    return 0
