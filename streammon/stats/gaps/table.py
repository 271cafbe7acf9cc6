"""All that the tests need to know of a series of gaps, in bounded memory."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streammon.stats.jit import compiled


@dataclass(frozen=True)
class Table:
    """Gaps in ascending bins. Bin i holds those from `lows[i]` to `highs[i]`, both included."""

    lows: NDArray[np.int64]
    highs: NDArray[np.int64]
    counts: NDArray[np.int64]
    count: int
    total: int
    concordance: int
    """Kendall's S: the pairs whose later gap is in a higher bin, less those where it is lower."""

    @classmethod
    def of(cls, gaps: NDArray[np.int64]) -> "Table":
        """A bin for each length that occurs."""
        lengths, levels = np.unique(gaps, return_inverse=True)
        counts = np.zeros((1, len(lengths)), np.int64)
        concordance = int(tally_levels(levels[None], counts)[0])
        return cls(lengths, lengths, counts[0], len(gaps), int(gaps.sum()), concordance)

    @property
    def exact(self) -> bool:
        """Whether every gap's length is known."""
        return not self.counts[self.lows != self.highs].any()

    @property
    def mean(self) -> float:
        return self.total / self.count if self.count else math.nan

    @property
    def tau(self) -> float:
        counts = self.counts.astype(np.float64)
        untied = float(counts @ (self.count - counts)) / 2
        pairs = math.comb(self.count, 2)
        return self.concordance / math.sqrt(pairs * untied) if untied else math.nan


class RunningTable:
    """Lengths below 2^`digits` have a bin each. Longer ones keep so many leading binary digits."""

    def __init__(self, digits: int) -> None:
        self._digits = digits
        self._counts = np.zeros((1, 0), np.int64)
        self._total = self._concordance = 0

    def add(self, gaps: NDArray[np.int64]) -> None:
        if not len(gaps):
            return
        levels, highest = gaps, int(gaps.max())
        if highest >> self._digits:
            dropped = np.maximum(0, np.frexp(gaps)[1].astype(np.int64) - self._digits)
            levels = (dropped << (self._digits - 1)) + (gaps >> dropped)
            highest = int(levels.max())
        if (missing := highest + 1 - self._counts.shape[1]) > 0:
            self._counts = np.hstack([self._counts, np.zeros((1, missing), np.int64)])
        self._concordance += int(tally_levels(levels[None], self._counts)[0])
        self._total += int(gaps.sum())

    def table(self) -> Table:
        counts = self._counts[0].copy()
        levels = np.arange(len(counts) + 1)
        dropped = np.maximum(0, (levels >> (self._digits - 1)) - 1)
        lows = (levels - (dropped << (self._digits - 1))) << dropped
        count = int(counts.sum())
        return Table(lows[:-1], lows[1:] - 1, counts, count, self._total, self._concordance)


def concordance_sd(ties: NDArray[np.int64]) -> NDArray[np.float64]:
    """Of Kendall's S over all orders, given the sizes of the groups of ties along the last axis."""
    sizes = ties.astype(np.float64)
    n = sizes.sum(axis=-1, keepdims=True)
    # Kendall's n(n − 1)(2n + 5) − Σ t(t − 1)(2t + 5), in a form that does not cancel.
    variance = (sizes * (n - sizes) * (2 * (n + sizes) + 3)).sum(axis=-1) / 18
    return np.asarray(np.sqrt(variance))


@compiled
def tally_levels(levels: NDArray[np.int64], counts: NDArray[np.int64]) -> NDArray[np.int64]:
    """Add each row of `levels` to that row of `counts`. Returns what each adds to Kendall's S."""
    size = counts.shape[1]
    added = np.zeros(len(levels), np.int64)
    tree = np.zeros(size + 1, np.int64)  # Fenwick's: the count below a level in log(size) steps
    for row in range(len(levels)):
        seen = 0
        for level in range(size):
            tree[level + 1] = counts[row, level]
            seen += counts[row, level]
        for child in range(1, size + 1):
            parent = child + (child & -child)
            if parent <= size:
                tree[parent] += tree[child]
        for level in levels[row]:
            lower, node = 0, level
            while node:
                lower += tree[node]
                node &= node - 1
            added[row] += 2 * lower + counts[row, level] - seen
            counts[row, level] += 1
            seen += 1
            node = level + 1
            while node <= size:
                tree[node] += 1
                node += node & -node
    return added
