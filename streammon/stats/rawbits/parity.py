"""Parity: three bits whose XOR is biased, as a scrambler leaves them if its noise is weak."""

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
from streammon.stats.rawbits.delays import BLOCK, ZEROS, count_odd, offsets_of
from streammon.stats.rawbits.results import Picture
from streammon.stats.rawbits.windows import Windows
from streammon.stats.rawbits.wording import possibly

REACH = 64
NEAR, FAR = np.array(np.triu_indices(REACH, 1)) + 1
"""Bit i is taken with the bits i − NEAR and i − FAR."""
DENSE_BLOCKS = 5
"""Of each stretch. In a long run it is one block at each costly look."""

_LAGS = np.column_stack([offsets_of(np.arange(1, REACH)), np.full(REACH - 1, ZEROS)])
_PAIRS = np.vstack([np.column_stack([offsets_of(NEAR), offsets_of(FAR)]), _LAGS])


class Parity(BitChannel):
    name = "parity"
    costly = True

    def count(self, stretch: ByteStretch) -> NDArray[np.int64]:
        """The odd triples, the differing pairs at each lag, and the bits and blocks counted."""
        if self.is_dense(stretch):
            every = -(-stretch.size // (DENSE_BLOCKS * BLOCK))
            return count_odd(stretch.data, stretch.start, every, _PAIRS)
        size = BLOCK if stretch.is_costly else 0
        return count_odd(stretch.data, len(stretch.data) - size, 1, _PAIRS)

    def test(self, stretch: ByteStretch, windows: Windows) -> ChannelEvidence:
        counts = windows.counts[self.name].astype(float)
        odd, differing, bits, blocks = np.hsplit(counts, [len(NEAR), -2, -1])
        bits = np.maximum(bits, 1)
        counted = blocks > 0
        triples, pairs = (bits - 2 * odd) * counted, (bits - 2 * differing)[:, FAR - NEAR - 1]
        # Less its mean, the latest bit makes the product a martingale difference. That mean times
        # the other two bits' product is taken off, with an allowance for its error and the edges.
        mean, error = 1 - 2 * windows.p, 2 * windows.margin
        allowance = error * abs(pairs) + (abs(mean) + error) * 2 * NEAR * blocks
        excesses = np.maximum(abs(triples - mean * pairs) - allowance, 0) * counted
        surprise, (row, best) = strongest(excesses**2 / (2 * bits))
        shares, span = odd[row] / bits[row], windows.bytes[row, 0]
        return ChannelEvidence(
            surprise - math.log(2),
            8 * span * (excesses[row, best] / bits[row, 0]) ** 2 / 2,
            span,
            lambda: _describe(shares, best),
        )


def _describe(shares: NDArray[np.float64], best: int) -> Symptom:
    seen = (
        f"Each bit is the XOR of the bits {NEAR[best]} and {FAR[best]} before it "
        f"{1 - shares[best]:.1%} of the time, where chance gives half"
    )
    message = possibly(seen, "a scrambler or shift register that is fed too little noise")
    alike = FAR[best] == FAR
    labels = (
        f"Parity with the bit {FAR[best]} before and a third",
        "Bits back to the third",
        "Share of odd parities",
    )
    picture = Picture(*labels, plotted(NEAR[alike]), plotted(shares[alike]), 0.5, bars=True)
    return Symptom(UNKNOWN, message, picture)
