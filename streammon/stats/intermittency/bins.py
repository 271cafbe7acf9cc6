"""A histogram of a time axis that grows without end, in bounded memory."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_BINS = 1024
_STEPS_AT_ONCE = 1 << 15
"""The steps summed in one call. numpy widens them to 64 bits, and this many fit the cache."""


class GrowingBins:
    """Bins that double in width whenever the axis outgrows them."""

    def __init__(self, width: int = 1) -> None:
        self.width = width
        self.length = 0
        self._counts = np.zeros(MAX_BINS + 1, dtype=np.int64)

    @property
    def complete(self) -> NDArray[np.int64]:
        """The counts, without the bin that is still filling."""
        return self._counts[: self.length // self.width].copy()

    def add_steps(self, counts: NDArray[Any]) -> None:
        """Lengthen the axis by one unit for each of `counts`."""
        for done in range(0, len(counts), _STEPS_AT_ONCE):
            piece = counts[done : done + _STEPS_AT_ONCE]
            start = self._lengthen(len(piece))
            first = start // self.width
            cuts = np.arange(first * self.width, self.length, self.width) - start
            cuts[0] = 0
            self._counts[first : first + len(cuts)] += np.add.reduceat(piece, cuts, dtype=np.int64)

    def add_events(self, offsets: NDArray[np.int64]) -> None:
        """Count events at rising distances from the end of the axis, and end it at the last."""
        if not len(offsets):
            return
        start = self._lengthen(int(offsets[-1]))
        first, last = start // self.width, self.length // self.width
        ends = np.arange(first + 1, last + 2) * self.width - start
        self._counts[first : last + 1] += np.diff(np.searchsorted(offsets, ends), prepend=0)

    def _lengthen(self, by: int) -> int:
        start = self.length
        self.length += by
        while self.length > MAX_BINS * self.width:
            joined = np.add.reduceat(self._counts, np.arange(0, MAX_BINS + 1, 2))
            self._counts[:] = 0
            self._counts[: len(joined)] = joined
            self.width *= 2
        return start
