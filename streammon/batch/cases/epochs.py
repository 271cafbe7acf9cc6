"""Keeps epochs, the trials after each mark or at the start of each run, in bounded memory."""

import numpy as np
from numpy.typing import NDArray

MAX_EPOCHS = 10_000
MAX_TRIALS = 4_000_000
"""The most trials kept over all epochs. With more epochs, each is cut shorter."""
MAX_LENGTH = 100_000


class EpochBuffer:
    def __init__(self) -> None:
        self.count = 0
        """The epochs begun. One without trials, or past the limit, is not kept."""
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
            self._closed = [epoch[: self._longest].copy() for epoch in self._closed]
        self._open = []
        self._room = self._longest if len(self._closed) < MAX_EPOCHS else 0

    def add(self, trials: NDArray[np.uint16]) -> None:
        if self._room and len(trials):
            self._open.append(trials[: self._room].copy())
            self._room -= len(self._open[-1])

    def as_sweeps(self) -> NDArray[np.float64]:
        """The epochs as rows, cut to the shortest. One cut off by the data's end is left out."""
        last = [np.concatenate(self._open)] if self._open else []
        length = min(map(len, self._closed or last), default=0)
        whole = [epoch[:length] for epoch in self._closed + last if len(epoch) >= length]
        return np.array(whole, np.float64).reshape(len(whole), length)
