"""Counts over the last 1, 2, 4 … stretches and over all, so that a late fault is not diluted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Counts = Mapping[str, NDArray[np.int64]]
"""By the name of the channel that made them."""

OVERLAP = 4
"""A window is tested whenever it has moved on by this part of its length."""
_TOTALS = ""


@dataclass(frozen=True)
class Windows:
    """Every array is a table with a row for each window, from the shortest to the longest."""

    counts: Counts
    bytes: NDArray[np.float64]
    ones: NDArray[np.float64]
    confidence: float
    """−ln of the chance that one side of one confidence interval misses."""

    def latest(self, size: float) -> "Windows":
        """Only the windows of at most so many bytes, and in any case the shortest."""
        rows = slice(max(1, int((self.bytes <= size).sum())))
        counts = {name: table[rows] for name, table in self.counts.items()}
        return Windows(counts, self.bytes[rows], self.ones[rows], self.confidence)

    @property
    def p(self) -> NDArray[np.float64]:
        """The observed probability of a one."""
        return self.ones / (8 * self.bytes)

    @property
    def margin(self) -> NDArray[np.float64]:
        """Half the width of Hoeffding's confidence interval around it."""
        return np.sqrt(self.confidence / (16 * self.bytes))

    @property
    def predictability(self) -> NDArray[np.float64]:
        """An upper bound on the probability of the commoner bit."""
        return np.minimum(0.5 + abs(self.p - 0.5) + self.margin, 1.0)

    @property
    def nats_per_bit(self) -> float:
        """The least surprise in a bit that was predicted."""
        return -math.log(self.predictability.min())


class WindowSums:
    """Keeps the running totals at those past looks where a window will yet begin."""

    def __init__(self) -> None:
        self._stretches = 0
        self._totals: dict[int, Counts] = {}

    def add(self, counts: Counts, size: int, ones: int, error: float) -> Windows:
        """Add a stretch. `error`: the chance allowed for any confidence interval to miss."""
        counts = {**counts, _TOTALS: np.array([size, ones])}
        if not self._totals:
            self._totals[0] = {name: np.zeros_like(new) for name, new in counts.items()}
        before = self._totals[self._stretches]
        now = self._stretches = self._stretches + 1
        total = self._totals[now] = {name: before[name] + new for name, new in counts.items()}
        lengths = [1 << k for k in range((now - 1).bit_length())]
        starts = [now - n for n in lengths if now % max(1, n // OVERLAP) == 0] + [0]
        sums = {
            name: total[name] - np.array([self._totals[start][name] for start in starts])
            for name in total
        }
        self._totals = {
            start: kept
            for start, kept in self._totals.items()
            if not start or now - start < OVERLAP * (start & -start)
        }
        sizes, all_ones = sums.pop(_TOTALS).T.astype(float)[:, :, None]
        # Two sides, of the windows' intervals and of those of the bits sampled for the lags.
        return Windows(sums, sizes, all_ones, math.log(4 * len(starts) / error))
