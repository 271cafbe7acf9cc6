"""Bias: more ones than zeros, or fewer. The only channel that presumes fair bits."""

import math

import numpy as np

from streammon.stats.rawbits.byte_stretch import ByteStretch
from streammon.stats.rawbits.channel import (
    UNKNOWN,
    BitChannel,
    ChannelEvidence,
    Symptom,
    plotted,
    strongest,
)
from streammon.stats.rawbits.results import Picture
from streammon.stats.rawbits.tails import excess
from streammon.stats.rawbits.windows import Windows
from streammon.stats.rawbits.wording import constant_run, possibly

STEADY = 3.5
"""Standard errors."""


class BitBias(BitChannel):
    name = "bias"

    def test(self, stretch: ByteStretch, windows: Windows) -> ChannelEvidence:
        bits = 8 * windows.bytes
        surprises = excess(np.maximum(windows.ones, bits - windows.ones), bits, 0.5)
        # Only windows that agree with the shortest speak of a bias that is steady now.
        steady = abs(windows.p - windows.p[0]) <= STEADY / np.sqrt(4 * bits[0])
        _, best = strongest(surprises * np.logical_and.accumulate(steady))
        return ChannelEvidence(
            strongest(surprises)[0] - math.log(2),
            surprises[best],
            windows.bytes[best],
            lambda: _describe(stretch, windows, windows.p[best]),
        )


def _describe(stretch: ByteStretch, windows: Windows, p: float) -> Symptom:
    if not np.ptp(stretch.data[-64:]) and stretch.data[-1] in (0, 255):
        return constant_run(stretch.data, len(stretch.data) - 1)
    digits = 1 - math.floor(math.log10(max(abs(p - 0.5), 1e-9)))
    message = (
        f"The bits are biased, with ones at {p:.{digits}f} and not 0.5. A possible cause is a "
        "comparator's offset. If it is known and steady, use --null steady."
    )
    picture = Picture(
        "Bias of the latest bytes",
        "Bytes counted back from the alarm",
        "Probability of a one",
        plotted(windows.bytes[:, 0].astype(int)),
        plotted(windows.p[:, 0], digits + 1),
        expected=0.5,
    )
    cause = "bias"
    bits = 8 * np.diff(windows.bytes[:, 0], prepend=0)
    scores = (2 * np.diff(windows.ones[:, 0], prepend=0) - bits) / np.sqrt(bits)
    if (scores * np.sign(p - 0.5) < -2 * STEADY).any():
        seen = f"The bias has changed sides, and ones are now at {p:.{digits}f}"
        cause, message = UNKNOWN, possibly(seen, "drift", "popcorn noise")
    return Symptom(cause, message, picture, tentative=True)  # it may be half a swing
