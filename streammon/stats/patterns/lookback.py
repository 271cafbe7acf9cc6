"""Cuts trials into pieces, each preceded by the few trials that local variation looks back on."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

PIECE = 1 << 18
"""Trials that are worked on at once: enough to hide Python's cost, few enough for the cache."""


class Lookback:
    def __init__(self, depth: int) -> None:
        self.seen = 0
        self._latest = np.zeros(depth, np.uint16)

    def pieces(self, trials: NDArray[np.uint16]) -> Iterator[tuple[NDArray[np.uint16], int]]:
        """Yield each piece, preceded by the last `depth` trials, and the number of earlier trials.

        No piece runs across a multiple of PIECE. Zeros stand for the past of the first trials.
        """
        while len(trials):
            size = min(len(trials), PIECE - self.seen % PIECE)
            series, trials = np.concatenate([self._latest, trials[:size]]), trials[size:]
            self._latest = series[size:].copy()
            self.seen += size
            yield series, self.seen - size
