"""Merges the failures of one test into few alarms, each with a count of its glitches."""

import numpy as np
from numpy.typing import NDArray

SAME_GLITCH = 4096
"""Bits. Failures that lie no further apart are one glitch."""
QUIET_BITS = 10_000_000
"""After this long without a failure, a lasting fault raises a new alarm."""
LASTING_FAILURES, LASTING_BITS = 64, 1 << 17
"""So many failures within so many bits are a lasting fault."""
FORGOTTEN_BITS = 1 << 33
"""After this long without a failure, even a glitch raises a new alarm."""


class Glitches:
    def __init__(self) -> None:
        self._latest = -FORGOTTEN_BITS
        self._alarm = self._count = 0
        self._since_quiet = self._failures = 0
        """The first failure after the latest quiet spell, and the failures from there on."""
        self._changed: dict[int, int] = {}

    def update(self, failures: NDArray[np.int64]) -> list[int]:
        """Of these failures, given by their bits, those that raise an alarm."""
        alarms = []
        gaps = np.diff(failures, prepend=self._latest)
        spells = np.flatnonzero(gaps >= QUIET_BITS)
        for bits, before in zip(np.split(failures, spells), np.split(gaps, spells), strict=True):
            if not len(bits):
                continue
            if before[0] >= QUIET_BITS:
                self._since_quiet, self._failures = int(bits[0]), 0
            alarm = 0 if before[0] >= FORGOTTEN_BITS else self._lasting(bits)
            self._add(before[:alarm])
            if alarm is not None:
                self._alarm, self._count = int(bits[alarm]), 1
                alarms.append(self._alarm)
                self._add(before[alarm + 1 :])
            self._latest, self._failures = int(bits[-1]), self._failures + len(bits)
        return alarms

    def recurrences(self) -> dict[int, int]:
        """The counts that have risen since the last call, by the bit of their alarm."""
        changed, self._changed = self._changed, {}
        return changed

    def _lasting(self, bits: NDArray[np.int64]) -> int | None:
        """The index of the failure that shows a lasting fault, which has no alarm yet."""
        index = LASTING_FAILURES - 1 - self._failures
        if self._alarm < self._since_quiet and 0 <= index < len(bits):
            return index if bits[index] - self._since_quiet < LASTING_BITS else None
        return None

    def _add(self, gaps: NDArray[np.int64]) -> None:
        if more := int(np.count_nonzero(gaps > SAME_GLITCH)):
            self._count += more
            self._changed[self._alarm] = self._count
