"""The trials that follow each mark, or open each run, in bounded memory."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from streammon.stats.homogeneity import Homogeneity, homogeneity

MAX_STRETCHES = 10_000
MAX_TRIALS = 4_000_000
"""In all, so the more stretches there are, the shorter each is cut."""
MAX_LENGTH = 100_000


def trial_homogeneity(sweeps: NDArray[np.float64]) -> Homogeneity:
    """Under the null, trials are white. Colour is then a finding, not a reason to distrust p."""
    return replace(homogeneity(sweeps), coloured=False)


class EpochBuffer:
    def __init__(self) -> None:
        self.count = 0
        """How many were begun. One without trials, or past the limit, is not kept."""
        self._closed: list[NDArray[np.uint16]] = []
        self._open: list[NDArray[np.uint16]] = []
        self._room = 0
        self._longest = MAX_LENGTH

    def begin(self) -> None:
        self.count += 1
        if self._open:
            self._closed.append(np.concatenate(self._open))
        if len(self._closed) * self._longest > MAX_TRIALS:
            self._longest = self._longest * 3 // 4
            self._closed = [stretch[: self._longest].copy() for stretch in self._closed]
        self._open = []
        self._room = self._longest if len(self._closed) < MAX_STRETCHES else 0

    def add(self, trials: NDArray[np.uint16]) -> None:
        if self._room and len(trials):
            self._open.append(trials[: self._room].copy())
            self._room -= len(self._open[-1])

    def as_sweeps(self) -> NDArray[np.float64]:
        """All cut to the shortest. The last is left out if the end of the data makes it shorter."""
        last = [np.concatenate(self._open)] if self._open else []
        length = min(map(len, self._closed or last), default=0)
        whole = [stretch[:length] for stretch in self._closed + last if len(stretch) >= length]
        return np.array(whole, np.float64).reshape(len(whole), length)
