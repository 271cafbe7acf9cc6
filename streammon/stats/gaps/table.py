"""Frequency tables of gaps: all that the tests need of a series, in bounded memory."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streammon.stats.kernels.jit import compiled


@dataclass(frozen=True)
class GapTable:
    """Gaps in ascending bins. Bin i holds those from `lows[i]` to `highs[i]`, both included."""

    lows: NDArray[np.int64]
    highs: NDArray[np.int64]
    counts: NDArray[np.int64]
    count: int
    total: int
    concordance: int
    """Kendall's S: the pairs whose later gap is in a higher bin, less those where it is lower."""

    @classmethod
    def of(cls, gaps: NDArray[np.int64]) -> "GapTable":
        """The table with a bin for each length that occurs."""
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
    def mean_rounded_up(self) -> int:
        return -(-self.total // self.count)

    @property
    def tau(self) -> float:
        counts = self.counts.astype(np.float64)
        untied = float(counts @ (self.count - counts)) / 2
        pairs = math.comb(self.count, 2)
        return self.concordance / math.sqrt(pairs * untied) if untied else math.nan

    def bin_ends(self, lengths: NDArray[np.int64]) -> NDArray[np.int64]:
        """Each length, or the end of its bin where a cut after it would split one."""
        bins = np.minimum(np.searchsorted(self.highs, lengths), len(self.highs) - 1)
        return np.where(self.lows[bins] <= lengths, np.maximum(lengths, self.highs[bins]), lengths)


class GapTally:
    """A table that grows with the data, and bins each length by its first `digits` bits."""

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

    def table(self) -> GapTable:
        counts = self._counts[0].copy()
        levels = np.arange(len(counts) + 1)
        dropped = np.maximum(0, (levels >> (self._digits - 1)) - 1)
        lows = np.asarray((levels - (dropped << (self._digits - 1))) << dropped, np.int64)
        count = int(counts.sum())
        return GapTable(lows[:-1], lows[1:] - 1, counts, count, self._total, self._concordance)


def concordance_sd(ties: NDArray[np.int64]) -> NDArray[np.float64]:
    """The null sd of Kendall's S, given the sizes of the groups of ties along the last axis."""
    sizes = ties.astype(np.float64)
    n = sizes.sum(axis=-1, keepdims=True)
    # Kendall's n(n − 1)(2n + 5) − Σ t(t − 1)(2t + 5), in a form that does not cancel.
    variance = (sizes * (n - sizes) * (2 * (n + sizes) + 3)).sum(axis=-1) / 18
    return np.asarray(np.sqrt(variance))


def tally_levels(levels: NDArray[np.int64], counts: NDArray[np.int64]) -> NDArray[np.int64]:
    """Add each row of `levels` to that row of `counts`. Returns what each adds to Kendall's S."""
    depth, added = max(1, (counts.shape[1] - 1).bit_length()), np.zeros(len(levels), np.int64)
    _tally(levels, counts, depth, np.zeros(2 << depth, np.int64), added)
    return added


@compiled
def _tally(
    levels: NDArray[np.int64],
    counts: NDArray[np.int64],
    depth: int,
    tree: NDArray[np.int64],
    added: NDArray[np.int64],
) -> None:
    # Node k of the tree sums nodes 2k and 2k + 1. Its fixed depth leaves no branch to mispredict.
    size, leaves, one = counts.shape[1], 1 << depth, np.uint64(1)
    for row in range(len(levels)):
        for k in range(size):
            tree[leaves + k] = counts[row, k]
        for k in range(leaves - 1, 0, -1):
            tree[k] = tree[2 * k] + tree[2 * k + 1]
        concordance = 0
        for i in range(levels.shape[1]):
            node = np.uint64(leaves + levels[row, i])
            for _ in range(depth):
                # A sibling on the left holds shorter gaps, one on the right longer ones.
                concordance += tree[node ^ one] * (2 * np.int64(node & one).item() - 1)
                tree[node] += 1
                node >>= one
        added[row] = concordance
        for k in range(size):
            counts[row, k] = tree[leaves + k]
