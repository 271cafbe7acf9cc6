"""The periodogram of sums of bits, which the tones and the drift share."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.stats.rawbits.tails import chi_square

SLOW_PERIOD = 1 << 20
"""Bits. A swing this slow, or with few cycles in the data, is drift. A faster one is a tone."""
FEW_CYCLES = 16


@dataclass(frozen=True)
class Peak:
    """The highest point of a periodogram, between two frequencies."""

    sums: NDArray[Any]
    width: int
    """Bits in each sum."""
    powers: NDArray[Any]
    """Scaled to a mean of 1 for fair bits, at each frequency that was searched."""
    first: float
    step: float
    """The first of those frequencies and their spacing, in cycles over all the sums."""

    @property
    def bits(self) -> int:
        return len(self.sums) * self.width

    @cached_property
    def power(self) -> float:
        return float(self.powers.max())

    @property
    def surprise(self) -> float:
        # The weights of a Fourier sum add up to 0, so the bound holds for every steady bias.
        return float(chi_square(2 * self.power, 2)) - math.log(len(self.powers))

    @property
    def cycles(self) -> float:
        return self.first + self.step * int(self.powers.argmax())

    @property
    def stands_alone(self) -> bool:
        """Whether it is one line: far above its octave, and with no rival at another frequency."""
        cycles = self.first + self.step * np.arange(len(self.powers))
        distances = abs(cycles - self.cycles)
        apart = distances > max(1.5, 0.15 * self.cycles)
        rivals, octave = self.powers[apart], self.powers[apart & (distances < self.cycles + 4)]
        noise = math.log(len(self.powers)) + 5
        if not len(octave):
            return False
        return bool(rivals.max() < self.power / 2 + noise and np.median(octave) < self.power / 25)

    @property
    def amplitude(self) -> float:
        """Of the sine wave in the probability of a one that gives such a power."""
        return math.sqrt(self.power / self.bits)


def peak(sums: NDArray[Any], width: int, low: float, high: float, padding: int = 1) -> Peak | None:
    """Search from `low` cycles up to `high`. A `padding` of 2 adds the half cycles."""
    first, end = math.ceil(low * padding), math.ceil(min(high, len(sums) / 2) * padding)
    if first >= end:
        return None
    centred: NDArray[Any] = sums.astype(np.float32 if width < 1 << 12 else np.float64)
    centred -= centred.mean()
    # Only with a norm does NumPy keep to single precision, which is several times as fast.
    powers = abs(np.fft.rfft(centred, padding * len(sums), norm="ortho")[first:end])
    powers *= powers
    powers *= 4 * padding / width
    return Peak(sums, width, powers, first / padding, 1 / padding)
