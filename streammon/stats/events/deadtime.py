"""A counter's dead time, from the lack of short intervals."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

COARSEST = 0.25
"""The most pulses in a tick at which short intervals still show the dead time."""
FEWEST = 30


@dataclass(frozen=True)
class DeadTime:
    value: float = math.nan
    """The estimate, or NaN unless the data fix it to within about a third."""
    interval: tuple[float, float] = (math.nan, math.nan)
    """The 95% confidence interval."""

    @classmethod
    def within(cls, value: float, low: float, high: float) -> "DeadTime":
        if high <= 0:  # the data scatter more than any dead time allows
            return cls()
        return cls(value if low > high / 2 else math.nan, (max(0.0, low), max(0.0, high)))

    def as_limit(self) -> "DeadTime":
        """Only the upper end of an estimate that is not to be believed."""
        return DeadTime(interval=(0.0, self.interval[1]))


class ShortestIntervals:
    """Keeps the shortest interval, in ticks, and how many had that length or one tick more."""

    def __init__(self) -> None:
        self.count = self.total = self.shortest = 0
        self._lowest = [0, 0]

    def add(self, ticks: NDArray[np.int64]) -> None:
        if not len(ticks):
            return
        if (least := int(ticks.min())) < self.shortest or not self.count:
            self._lowest = [0, self._lowest[0] if least == self.shortest - 1 else 0]
            self.shortest = least
        for more in (0, 1):
            self._lowest[more] += int(np.count_nonzero(ticks == self.shortest + more))
        self.count += len(ticks)
        self.total += int(ticks.sum())

    def dead_time(self, tick: float) -> DeadTime:
        """The estimate in `tick`'s unit. On a fine clock, the shortest interval less its wait."""
        n, lowest = self.count, sum(self._lowest)
        if n < FEWEST or lowest == n or (self.total / n - self.shortest) * COARSEST < 1:
            return DeadTime()
        low, high = special.betaincinv(lowest, n - lowest + 1, [0.975, 0.025])
        return DeadTime.within(*(tick * self._solve(share) for share in (lowest / n, low, high)))

    def _solve(self, share: float) -> float:
        """The dead time with which that share of the intervals would be so short."""
        mean, dead = self.total / self.count, float(self.shortest)
        for _ in range(20):
            wait = mean - min(dead, self.shortest + 1)
            rounding = math.log(wait * math.expm1(1 / wait))
            dead = max(-mean, self.shortest + 2 + wait * (math.log1p(-share) - rounding))
        return min(dead, self.shortest + 1)
