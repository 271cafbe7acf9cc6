"""The few trials that local variation must remember between updates."""

import numpy as np
from numpy.typing import NDArray


class Lookback:
    def __init__(self, depth: int) -> None:
        self.seen = 0
        self._latest = np.zeros(depth, np.uint16)

    def extend(self, trials: NDArray[np.uint16]) -> NDArray[np.uint16]:
        """The trials behind the `depth` before them, which are zeros at the very start."""
        series = np.concatenate([self._latest, trials])
        self._latest = series[len(trials) :].copy()
        self.seen += len(trials)
        return series
