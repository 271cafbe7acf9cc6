"""Lags: correlation between bits that lie a short distance apart."""

import math

import numpy as np
from numpy.typing import NDArray

from streammon.stats.rawbits.byte_stretch import ByteStretch
from streammon.stats.rawbits.channel import (
    UNKNOWN,
    BitChannel,
    ChannelEvidence,
    Symptom,
    plotted,
    strongest,
)
from streammon.stats.rawbits.delays import ZEROS, count_odd, offsets_of
from streammon.stats.rawbits.results import Picture
from streammon.stats.rawbits.windows import Windows
from streammon.stats.rawbits.wording import possibly

LAGS = np.array([*range(1, 65), 96, 128, 256, 512, 1024])
SPARSE = 9
"""In a long run, one block in so many is counted."""

_PAIRS = np.column_stack([[*offsets_of(LAGS), ZEROS], np.full(len(LAGS) + 1, ZEROS)])


class Lags(BitChannel):
    name = "lags"

    def count(self, stretch: ByteStretch) -> NDArray[np.int64]:
        """The bits that differ at each lag; then the ones, bits and blocks that were counted."""
        every = 1 if self.is_dense(stretch) else SPARSE * stretch.thinning
        return count_odd(stretch.data, stretch.start, every, _PAIRS)

    def test(self, stretch: ByteStretch, windows: Windows) -> ChannelEvidence:
        counts = windows.counts[self.name].astype(float)
        differing, ones, bits, blocks = np.hsplit(counts, len(LAGS) + np.arange(3))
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
        return ChannelEvidence(
            surprise - math.log(2),
            8 * span * correlations[lag] ** 2 / 2,
            span,
            lambda: _describe(correlations, lag, bits[row, 0]),
        )


def correlated(lag: int, correlation: float, alone: bool, picture: Picture) -> Symptom:
    """The symptom of the strongest lag. Its cause is known only if it stands `alone`."""
    bits = "Neighbouring bits (lag 1)" if lag == 1 else f"Bits {lag:,} apart (lag {lag:,})"
    often = "more" if correlation > 0 else "less"
    seen = (
        f"{bits} agree {often} often than chance allows, with a correlation of {correlation:+.2g}"
    )
    if not alone:
        causes = "an oscillation", "a filter or feedback loop", "a software generator"
        message = possibly(f"{seen}, and other lags are correlated too", *causes)
        return Symptom(UNKNOWN, message, picture)
    if lag > 1:
        causes = "an echo", "parallel sources that remember their output", "a leaking whitener"
        return Symptom("lag", possibly(seen, *causes), picture)
    if correlation > 0:
        message = possibly(seen, "a source that is sampled faster than its noise changes")
    else:
        message = possibly(seen, "a sampler that overshoots", "an oscillation in step with it")
    return Symptom("neighbours", message, picture)


def noise_level(lags: int, bits: float) -> float:
    """A correlation that chance seldom gives at any of so many lags."""
    return math.sqrt(2 * math.log(1000 * lags) / bits)


def stands_alone(
    lags: NDArray[np.int64], correlations: NDArray[np.floating], index: int, bits: float
) -> bool:
    """Whether every other lag that shows is one of its first echoes.

    What smooths neighbouring bits also reaches a little further, so lag 1 may have weak company.
    """
    company = abs(correlations[index]) / (2 if lags[index] == 1 else 20)
    strong = lags[abs(correlations) > max(company, noise_level(len(lags), bits))]
    return bool((strong % lags[index] == 0).all() and (strong <= 32 * lags[index]).all())


def _describe(correlations: NDArray[np.float64], index: int, bits: float) -> Symptom:
    shown = slice(max(64, index + 1))
    x, y = plotted(LAGS[shown]), plotted(correlations[shown], 3)
    picture = Picture("Lag profile", "Lag in bits", "Correlation", x, y, 0.0, bars=True)
    alone = stands_alone(LAGS, correlations, index, bits)
    return correlated(int(LAGS[index]), correlations[index], alone, picture)
