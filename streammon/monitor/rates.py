"""How fast something has been arriving lately."""

import math


class RecentRate:
    """An average over the last half to whole `window` of seconds, in constant memory."""

    def __init__(self, window: float) -> None:
        self._half = window / 2
        self._older = self._newer = (0.0, 0.0)

    def add(self, amount: float, seconds: float) -> None:
        if self._newer[1] >= self._half:
            self._older, self._newer = self._newer, (0.0, 0.0)
        self._newer = (self._newer[0] + amount, self._newer[1] + seconds)

    @property
    def per_second(self) -> float:
        seconds = self._older[1] + self._newer[1]
        return (self._older[0] + self._newer[0]) / seconds if seconds else math.nan
