"""When a run is to end, and how far it came if it ended sooner."""

import math
import time

from streammon.core.notation import counted
from streammon_drivers.units import format_duration


class RunLimit:
    def __init__(self, trials: int | None, seconds: float | None) -> None:
        """The run ends when each source has `trials`, or after `seconds`."""
        self.trials, self._seconds = trials, seconds
        self._started = self._ended = math.inf

    def start(self) -> None:
        self._started = time.monotonic()

    def end(self) -> None:
        self._ended = time.monotonic()

    @property
    def seconds_left(self) -> float | None:
        return None if self._seconds is None else max(0.0, self._seconds - self._seconds_run)

    def cut_short(self, trials: int) -> str | None:
        """How far the run came with so many trials, or None if it reached its end."""
        if self.seconds_left == 0 or (self.trials and trials >= self.trials):
            return None
        if self._seconds is not None:
            ran, planned = map(format_duration, (self._seconds_run, self._seconds))
            return f"{ran} of the planned {planned}"
        if self.trials is not None:
            return f"{trials:,} of the planned {counted(self.trials, 'trial')}"
        return None

    @property
    def _seconds_run(self) -> float:
        return max(0.0, min(time.monotonic(), self._ended) - self._started)
