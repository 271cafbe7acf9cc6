"""Counts over the last 1, 2, 4 … stretches and over all, so that a late fault is not diluted."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Counts = Mapping[str, NDArray[np.int64]]
"""By the name of the channel that made them."""

OVERLAP = 4
"""A window is tested whenever it has moved on by this part of its length."""
INTERVAL_SIDES = 128
"""Of all the intervals of one window: on its bias, on that of a sample, and on means of pages."""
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

    def add(
        self, counts: Counts, size: int, ones: int, error: float, pinned: Collection[int] = ()
    ) -> Windows:
        """Add a stretch. `error`: the chance allowed for any confidence interval to miss.

        `pinned`: the lengths in bytes of further windows, each of which began with this stretch or
        was pinned at the last one too.
        """
        counts = {**counts, _TOTALS: np.array([size, ones])}
        if not self._totals:
            self._totals[0] = {name: np.zeros_like(new) for name, new in counts.items()}
        before = self._totals[self._stretches]
        now = self._stretches = self._stretches + 1
        total = self._totals[now] = {name: before[name] + new for name, new in counts.items()}
        lengths = [1 << k for k in range((now - 1).bit_length())]
        usual = {now - n for n in lengths if now % max(1, n // OVERLAP) == 0}
        wanted = {
            start
            for start, kept in self._totals.items()
            if total[_TOTALS][0] - kept[_TOTALS][0] in pinned
        }
        starts = sorted({0, *usual, *wanted}, reverse=True)
        sums = {
            name: total[name] - np.array([self._totals[start][name] for start in starts])
            for name in total
        }
        self._totals = {
            start: kept
            for start, kept in self._totals.items()
            if not start or start in wanted or now - start < OVERLAP * (start & -start)
        }
        sizes, all_ones = sums.pop(_TOTALS).T.astype(float)[:, :, None]
        return Windows(sums, sizes, all_ones, math.log(INTERVAL_SIDES * len(starts) / error))


@dataclass
class Total:
    """The sum of the tables of some samples."""

    table: NDArray[Any]
    samples: int
    """How many blocks or words it counts."""
    span: int
    """The bytes of the stream that they were taken from."""


class Totals:
    """Stands in for the windows where a table is large: it keeps the recent ones' sum, and all."""

    def __init__(self, enough: int) -> None:
        """The recent sum starts afresh once it has been tested with `enough` samples."""
        self._enough = enough
        self._recent: Total | None = None
        self._earlier: Total | None = None
        self._tested = 0
        """The samples in the whole sum when it was last tested."""
        self._changed, self._span = False, 0

    def pass_over(self, size: int) -> None:
        """The stream has gone on by so many bytes, for which the next sample stands."""
        self._span += size

    def add(self, table: NDArray[Any], samples: int) -> None:
        self._recent = _joined(self._recent, Total(table, samples, self._span))
        self._changed, self._span = True, 0

    def due(self) -> list[Total]:
        """The sums that are worth a test: the whole only once it has grown by half."""
        if not self._changed or self._recent is None:
            return []
        self._changed, due = False, [self._recent]
        if self._earlier and self._earlier.samples + self._recent.samples >= 1.5 * self._tested:
            due.append(_joined(self._earlier, self._recent))
            self._tested = due[-1].samples
        if self._recent.samples >= self._enough:
            self._earlier, self._recent = _joined(self._earlier, self._recent), None
        return due


def _joined(old: Total | None, new: Total) -> Total:
    if old is None:
        return new
    return Total(old.table + new.table, old.samples + new.samples, old.span + new.span)
