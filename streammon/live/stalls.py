"""Notices that the whole process stood still, as in a suspend or after SIGSTOP."""

import threading
import time

from streammon.core.clock import elapsed
from streammon_drivers.units import format_duration

STALL_SECONDS = 3.0
LOOK_SECONDS = 0.25


class StallDetector:
    """A stall is a long time in which no thread has called `check`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._looked: tuple[float, float] | None = None
        self._count, self._latest = 0, ""

    def watch(self, stop: threading.Event) -> None:
        """Keep checking until `stop`, on a thread that nothing else can hold up."""
        while not stop.wait(LOOK_SECONDS):
            self.check()

    def check(self) -> tuple[int, str]:
        """How many stalls there have been, and the latest in words."""
        with self._lock:
            before, now = self._looked, (elapsed(), time.monotonic())
            self._looked = now
            if before and (gap := now[0] - before[0]) >= STALL_SECONDS:
                suspended = now[1] - before[1] < gap / 2
                what = "the computer was suspended" if suspended else "the monitor was stalled"
                self._count, self._latest = self._count + 1, f"{what} for {format_duration(gap)}"
            return self._count, self._latest


class StallFollower:
    """Tells one reader of each stall, once."""

    def __init__(self, detector: StallDetector) -> None:
        self._detector = detector
        self._told = detector.check()[0]

    def news(self) -> str | None:
        """The stall since the last call in words, if there was one."""
        told, (self._told, words) = self._told, self._detector.check()
        return words if self._told > told else None
