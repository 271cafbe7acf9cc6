"""The intervals between pulses, with the unbroken stretches joined across breaks."""

import copy

import numpy as np
from numpy.typing import NDArray

PAUSE = 1.5
"""Breaks are pauses if they last this many times as long as the pulses that they lost would."""
UNEQUAL = 0.1
"""The share of stretches that must differ in length from the one before, if time ends them."""


class SpanJoiner:
    """Turns pulse times into intervals. No interval includes a break.

    A break that comes at a time of its own more often cuts off a long interval than a short one,
    so the complete intervals are too short. Each stretch therefore runs from its first pulse to its
    last, those two are dropped, and the spans are joined. A stretch's intervals are exchangeable,
    so its first two serve as its ends, and no interval need be taken back.

    Where a pulse ends each stretch, as a garbled line or a full buffer does, nothing is cut off and
    the intervals stay as they are. So they do at the first break, which cannot show either.
    """

    def __init__(self) -> None:
        self._latest = self._opening = np.empty(0, np.int64)
        """The latest pulse, and the intervals that are held at the start of a joined stretch."""
        self._broken, self._joining = True, False
        self._lost: int | None = None
        self._carried = self._shortest = 0
        self._intervals = self._nanoseconds = 0
        self._stretches = self._unequal = self._length = self._last_length = 0
        self._missed = self._missed_nanoseconds = 0

    def update(self, times: NDArray[np.int64]) -> NDArray[np.int64]:
        """The intervals in nanoseconds that these pulses complete."""
        if self._broken and len(times):
            self._begin_stretch(int(times[0]))
        times = np.concatenate([self._latest, times])
        intervals, self._latest = np.diff(times), times[-1:].copy()
        self._length += len(intervals)
        if self._joining:
            intervals = self._join(np.concatenate([self._opening, intervals]))
        if len(intervals):
            least = int(intervals.min())
            self._shortest = min(self._shortest, least) if self._intervals else least
            self._intervals += len(intervals)
            self._nanoseconds += int(intervals.sum())
        return intervals

    def cut(self, lost: int | None) -> None:
        """Take a break that lost so many pulses, if that is known."""
        known = lost is not None and (self._lost is not None or not self._broken)
        self._lost = (self._lost or 0) * self._broken + (lost or 0) if known else None
        self._broken = True

    def pulses_needed(self, intervals: int, times: NDArray[np.int64]) -> int:
        """How many pulses, beginning with `times`, it takes to complete so many intervals."""
        opening = times[:3]
        return intervals + len(opening) - len(copy.copy(self).update(opening))

    def _begin_stretch(self, first: int) -> None:
        if len(self._opening):  # a stretch of two pulses, which only lengthens the open interval
            self._carry(int(self._opening[0]))
        if self._length:
            self._unequal += self._stretches > 0 and self._length != self._last_length
            self._stretches, self._last_length = self._stretches + 1, self._length
        paused = True
        if self._lost is not None and len(self._latest) and first >= self._latest[0]:
            self._missed += self._lost + 1
            self._missed_nanoseconds += first - int(self._latest[0])
            expected = self._missed * self._nanoseconds / max(1, self._intervals)
            paused = self._missed_nanoseconds > PAUSE * expected
        self._joining = paused and self._unequal > UNEQUAL * self._stretches
        self._latest = self._opening = np.empty(0, np.int64)
        self._broken, self._length = False, 0

    def _join(self, intervals: NDArray[np.int64]) -> NDArray[np.int64]:
        if len(intervals) < 2:
            self._opening = intervals
            return intervals[:0]
        self._carry(int(intervals[0]))
        self._carried, intervals[1] = int(intervals[1]), self._carried
        self._joining, self._opening = False, np.empty(0, np.int64)
        return intervals[1:]

    def _carry(self, interval: int) -> None:
        # The joined interval is to hold one dead time, which the shortest so far stands for.
        self._carried += max(0, interval - self._shortest) if self._carried else interval
