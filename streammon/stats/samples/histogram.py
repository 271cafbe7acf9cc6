"""Counts a converter's codes, in bounded memory whatever its width."""

import math

import numpy as np
from numpy.typing import NDArray

from streammon.stats.kernels.jit import compiled
from streammon_drivers.readings import MAX_SAMPLE_BITS, code_range

MOST_BINS = 1 << 16
EDGE_CODES = 5
"""So many codes at each end of the range are always counted singly."""
PIECE = 1 << 20
"""Samples whose sums of squares cannot overflow."""


class CodeHistogram:
    """A bin for each code while the samples span at most 65,536, and then for 2, 4, 8… codes."""

    def __init__(self, bits: int | None, signed: bool = False) -> None:
        self.bits = bits
        self.limits = code_range(bits, signed) if bits else None
        self.samples = self.lowest = self.highest = 0
        self.shift = 0
        """A sample's bin is its code without so many low bits."""
        self.counts = np.zeros(0, np.int64)
        """From the lowest sample's bin to the highest's."""
        self.edges = np.zeros((2, EDGE_CODES), np.int64)
        """The counts of the lowest and of the highest codes, each from the end inwards."""
        self._byte_counts = np.zeros((MAX_SAMPLE_BITS // 8, 256), np.int64)
        self._sum = self._squares = 0

    def update(self, samples: NDArray[np.int64]) -> None:
        for start in range(0, len(samples), PIECE):
            piece = samples[start : start + PIECE]
            self._widen(int(piece.min()), int(piece.max()))
            low, high = self.limits or (-(1 << 62), 1 << 62)
            total, upper, mixed, lower = _count(
                piece, self.shift, self.first_bin, low, high,
                self.counts, self.edges, self._byte_counts,
            )  # fmt: skip
            self._sum += total
            self._squares += (upper << 32) + (mixed << 17) + lower
            self.samples += len(piece)

    @property
    def first_bin(self) -> int:
        return self.lowest >> self.shift

    @property
    def mean(self) -> float:
        return self._sum / self.samples if self.samples else math.nan

    @property
    def sd(self) -> float:
        if self.samples < 2:
            return math.nan
        pairs = self.samples * (self.samples - 1)
        return math.sqrt((self.samples * self._squares - self._sum**2) / pairs)

    @property
    def width(self) -> int:
        """The stated width, or else the least that holds the samples."""
        if self.bits:
            return self.bits
        if self.lowest < 0:
            return min(MAX_SAMPLE_BITS, 1 + max(~self.lowest, self.highest).bit_length())
        return max(1, self.highest.bit_length())

    @property
    def ones(self) -> list[int]:
        """How many samples have each bit set, from the lowest bit up."""
        bits_of_bytes = np.arange(256)[:, None] >> np.arange(8) & 1
        return list((self._byte_counts @ bits_of_bytes).ravel()[: self.width].tolist())

    def coarser(self, shift: int) -> NDArray[np.int64]:
        """The counts in bins without `shift` low bits, from the lowest sample's on."""
        bins = (self.first_bin + np.arange(len(self.counts))) >> shift - self.shift
        return np.add.reduceat(self.counts, np.flatnonzero(np.diff(bins, prepend=bins[0] - 1)))

    def _widen(self, lowest: int, highest: int) -> None:
        if self.samples:
            lowest, highest = min(lowest, self.lowest), max(highest, self.highest)
            if (lowest, highest) == (self.lowest, self.highest):
                return
        shift = self.shift
        while (highest >> shift) - (lowest >> shift) >= MOST_BINS:
            shift += 1
        counts = np.zeros((highest >> shift) - (lowest >> shift) + 1, np.int64)
        if self.samples:
            earlier = self.coarser(shift)
            counts[(self.lowest >> shift) - (lowest >> shift) :][: len(earlier)] = earlier
        self.lowest, self.highest, self.shift, self.counts = lowest, highest, shift, counts


@compiled
def _count(
    samples: NDArray[np.int64],
    shift: int,
    first_bin: int,
    low: int,
    high: int,
    counts: NDArray[np.int64],
    edges: NDArray[np.int64],
    byte_counts: NDArray[np.int64],
) -> tuple[int, int, int, int]:
    """Returns the sum, and the sums of the products of the samples' upper and lower 16 bits."""
    total = upper = mixed = lower = 0
    for sample in samples:
        counts[(sample >> shift) - first_bin] += 1
        if 0 <= sample - low < EDGE_CODES:
            edges[0, sample - low] += 1
        if 0 <= high - sample < EDGE_CODES:
            edges[1, high - sample] += 1
        for byte in range(MAX_SAMPLE_BITS // 8):
            byte_counts[byte, sample >> 8 * byte & 0xFF] += 1
        top, bottom = sample >> 16, sample & 0xFFFF
        total += sample
        upper, mixed, lower = upper + top * top, mixed + top * bottom, lower + bottom * bottom
    return total, upper, mixed, lower
