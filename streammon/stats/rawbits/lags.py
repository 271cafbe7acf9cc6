"""Lags: correlation between bits that lie a fixed distance apart."""

import math

import numpy as np
from numpy.typing import NDArray

from streammon.stats.kernels.bitwise import load_word, popcount
from streammon.stats.kernels.jit import compiled
from streammon.stats.kernels.simd import unsigned_range
from streammon.stats.rawbits.channel import Channel, Evidence, Finding, plotted, strongest
from streammon.stats.rawbits.results import Picture
from streammon.stats.rawbits.stretch import Stretch
from streammon.stats.rawbits.windows import Windows

LAGS = np.array([*range(1, 65), 96, 128, 256, 512, 1024])
BLOCK = 1 << 14
"""Bytes that are counted together. The first of them only precede the others."""
LEAD_WORDS = 17
SAMPLED_FROM = 1 << 24
SAMPLE = 7
"""Later, one block in so many is counted. It is odd, so as to fall in step with no buffer."""


class Lags(Channel):
    name = "lags"
    preference = 2
    thinning = SAMPLE

    def count(self, stretch: Stretch) -> NDArray[np.int64]:
        """The bits that differ at each lag; then the bits, ones and blocks that were counted."""
        counts = np.zeros(len(LAGS) + 3, np.int64)
        step = BLOCK if stretch.origin + stretch.start < SAMPLED_FROM else SAMPLE * BLOCK
        _count(stretch.new, step, LAGS, np.empty(BLOCK // 8, np.uint64), counts)
        return counts

    def test(self, stretch: Stretch, windows: Windows) -> Evidence:
        counts = windows.counts[self.name].astype(float)
        differing, bits, ones, blocks = np.hsplit(counts, len(LAGS) + np.arange(3))
        bits = np.maximum(bits, 1)
        # As ±1 about their true mean, the bits' products are martingale differences, so Azuma's
        # bound holds. The allowance is for the mean's error, and for the blocks' edges.
        mean = 2 * ones / bits - 1
        largest_mean = np.minimum(abs(mean) + np.sqrt(2 * windows.confidence / bits), 1)
        products = bits - 2 * differing - bits * mean**2
        allowance = 2 * windows.confidence + 2 * largest_mean * LAGS * blocks
        squares = np.maximum(abs(products) - allowance, 0) ** 2 / bits
        surprise, (row, lag) = strongest(squares / (2 * (1 + largest_mean) ** 2))
        correlations = products[row] / (bits[row] * np.maximum(1 - mean[row] ** 2, 1e-9))
        span = windows.bytes[row, 0]
        return Evidence(
            surprise - math.log(2),
            8 * span * correlations[lag] ** 2 / 2,
            span,
            lambda: _describe(correlations, lag),
        )


def _describe(correlations: NDArray[np.float64], index: int) -> Finding:
    lag, size = LAGS[index], f"{correlations[index]:+.2g}"
    if lag > 1:
        cause = "lag"
        message = (
            f"Bits at lag {lag} are correlated by about {size}: parallel sources remember their "
            "last output, or a whitener leaks its state."
        )
    else:
        cause = "neighbours"
        reason = "the source is sampled faster than its noise changes"
        if correlations[index] < 0:
            reason = "the sampler overshoots, or the source is sampled in step with an oscillation"
        message = f"Neighbouring bits (lag 1) are correlated by about {size}: {reason}."
    shown = slice(max(64, index + 1))
    x, y = plotted(LAGS[shown]), plotted(correlations[shown], 3)
    picture = Picture("Lag profile", "Lag in bits", "Correlation", x, y, 0.0, bars=True)
    return Finding(cause, message, picture)


@compiled
def _count(
    data: NDArray[np.uint8],
    step: int,
    lags: NDArray[np.int64],
    words: NDArray[np.uint64],
    counts: NDArray[np.int64],
) -> None:
    one = np.uint64(1)
    for start in range(0, len(data) - 8 * LEAD_WORDS, step):
        size, ones = min(BLOCK, len(data) - start) // 8, 0
        for i in range(size):
            words[i] = load_word(data, start + 8 * i)
            ones += popcount(words[i]) if i >= LEAD_WORDS else 0
        for index in range(len(lags)):
            back, shift = np.uint64(lags[index] >> 6), np.uint64(lags[index] & 63)
            differing = 0
            for i in unsigned_range(LEAD_WORDS, size):
                carried = words[i - back - one] << one << (np.uint64(63) - shift)
                differing += popcount(words[i] ^ (words[i - back] >> shift | carried))
            counts[index] += differing
        counts[-3] += 64 * (size - LEAD_WORDS)
        counts[-2] += ones
        counts[-1] += 1
