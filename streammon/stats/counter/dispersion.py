"""The test of the counts' variance over their mean against a band.

Healthy counts are not exactly Poisson: dead time evens them out, and background drifts. So only a
ratio outside a band counts against a counter.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

HIGHEST = 1.25
LONGEST_DEAD_TIME = 1e-3
"""Seconds. No Geiger tube is dead for longer."""
LOWEST = 0.01
"""The band's lower end at any rate: a counter that is dead for 90% of the time."""


@dataclass(frozen=True)
class CountSums:
    """Exact sums over the counts of equal periods."""

    periods: int = 0
    pulses: int = 0
    squares: int = 0

    @classmethod
    def of(cls, counts: NDArray[np.int64]) -> "CountSums":
        return cls(len(counts), int(counts.sum()), sum_of_squares(counts))

    def __add__(self, other: "CountSums") -> "CountSums":
        return CountSums(
            self.periods + other.periods, self.pulses + other.pulses, self.squares + other.squares
        )

    def __sub__(self, other: "CountSums") -> "CountSums":
        return self + CountSums(-other.periods, -other.pulses, -other.squares)

    @property
    def dispersion(self) -> float:
        """The variance over the mean."""
        n, pulses = self.periods, self.pulses
        return (n * self.squares - pulses**2) / ((n - 1) * pulses) if n > 1 and pulses else math.nan

    def p_below(self, lowest: float) -> float:
        """The one-sided p of so low a dispersion, if the true one is at least `lowest`."""
        if self.periods < 2 or self.pulses < 2:
            return math.nan
        # Equal whole numbers still hide the variance of rounding.
        seen = max(self.dispersion, self.periods / (12 * self.pulses))
        return float(special.chdtr(self.periods - 1, (self.periods - 1) * seen / lowest))

    def p_above(self) -> float:
        """The one-sided p of so high a dispersion, if the true one is at most `HIGHEST`.

        Sparse counts move χ² in large steps and skew it, so the tail is that of a gamma with
        Haldane's third cumulant, half a step further in.
        """
        if self.periods < 2 or self.pulses < 2:
            return math.nan
        freedom, half_step = self.periods - 1, self.periods / self.pulses
        excess = (freedom * self.dispersion - half_step) / HIGHEST - freedom
        scale = 2 + half_step
        shape = 2 * freedom / scale**2
        return float(special.gammaincc(shape, shape + excess / scale)) if excess > 0 else 1.0


def lowest_dispersion(rate: float, dead_time: float | None) -> float:
    """The band's lower end, for a tube that is paralysable or not."""
    stated = rate * (dead_time or 0)
    dead_share = min(1.0, max(stated, rate * LONGEST_DEAD_TIME))
    paralysable = max(1 - 2 * stated, 1 - 2 / math.e)
    return max(LOWEST, min((1 - dead_share) ** 2, paralysable))


def sum_of_squares(values: NDArray[np.int64]) -> int:
    """Exact, for values below 2³²."""
    high, low = np.divmod(values, 1 << 16)
    return (int(high @ high) << 32) + (int(high @ low) << 17) + int(low @ low)
