"""A counter's present rate: that of the last two minutes, or since a jump began or ended."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

WINDOW_SECONDS = 120.0
MOST_POINTS = 2048
TRIALS, PULSES, SECONDS = range(3)


class PresentRate:
    """Takes counts per `period` of seconds, or without a period intervals in nanoseconds.

    >>> rate = PresentRate(period=1.0)
    >>> rate.update(np.array([0, 1, 0, 10, 10]))
    >>> rate.forget_before(4)
    >>> rate.cpm
    600.0
    """

    def __init__(self, period: float | None) -> None:
        self._period = period
        self._totals = np.zeros((1, 3))
        """The trials, pulses and seconds up to the window's start, and up to points within it."""

    @property
    def cpm(self) -> float:
        _, pulses, seconds = (self._totals[-1] - self._totals[0]).tolist()
        return 60 * pulses / seconds if seconds else math.nan

    def update(self, values: NDArray[Any]) -> None:
        trials = np.arange(1.0, len(values) + 1)
        sums = np.cumsum(values, dtype=np.float64)
        pulses, seconds = (sums, trials * self._period) if self._period else (trials, sums / 1e9)
        new = self._totals[-1] + np.column_stack([trials, pulses, seconds])
        totals = np.concatenate([self._totals, new])
        start = np.searchsorted(totals[:, SECONDS], totals[-1, SECONDS] - WINDOW_SECONDS, "right")
        totals = totals[max(0, int(start) - 1) :]
        if len(totals) > MOST_POINTS:
            # A fast counter keeps the ends, and one point in each eighth of a second.
            eighths = np.floor(8 * totals[:, SECONDS])
            totals = totals[np.r_[True, np.diff(eighths[:-1]) > 0, True]]
        self._totals = totals.copy()

    def start_afresh(self) -> None:
        """Forget all data so far, as after a long break."""
        self._totals = self._totals[-1:]

    def forget_before(self, trial: int) -> None:
        """Start the window with this trial, at which the rate changed. The latest always stays."""
        start = int(np.searchsorted(self._totals[:, TRIALS], trial - 1))
        self._totals = self._totals[max(0, min(start, len(self._totals) - 2)) :]
