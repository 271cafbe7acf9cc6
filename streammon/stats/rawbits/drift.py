"""Drift: a bias that wanders or swings slowly, or that steps to a new level."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from streammon.stats.rawbits.byte_stretch import LEVELS, PACKET_BITS, ByteStretch
from streammon.stats.rawbits.channel import (
    BitChannel,
    ChannelEvidence,
    Symptom,
    plotted,
    strongest_of,
)
from streammon.stats.rawbits.periodogram import FEW_CYCLES, SLOW_PERIOD, Peak, peak
from streammon.stats.rawbits.results import Picture
from streammon.stats.rawbits.windows import Windows
from streammon.stats.rawbits.wording import possibly
from streammon.stats.scales import TOO_WILD

KEPT = 1024
"""Sums at each scale."""
DOUBLINGS = 2
"""From the bits in a sum at one scale to those at the next."""
SHOWN = 96


class Drift(BitChannel):
    name = "drift"
    costly = True

    def __init__(self) -> None:
        self._sums = dict.fromkeys(range(0, LEVELS, DOUBLINGS), np.empty(0, np.int64))

    def count(self, stretch: ByteStretch) -> NDArray[np.int64]:
        for level in range(0, len(stretch.levels), DOUBLINGS):
            new = stretch.levels[level].sums[-KEPT:]
            self._sums[level] = np.concatenate([self._sums[level], new])[-KEPT:]
        return super().count(stretch)

    def test(self, stretch: ByteStretch, windows: Windows) -> ChannelEvidence | None:
        found = []
        for level, kept in self._sums.items():
            width = PACKET_BITS << level
            sums = kept[-max(1, int(8 * windows.bytes[-1, 0] / width)) :]
            if KEPT * width >= 8 * stretch.size:
                fastest = max(FEW_CYCLES, len(sums) * width / SLOW_PERIOD)
                if best := peak(sums, width, 0.5, fastest, padding=2):
                    describe = partial(_describe, best)
                    found.append(
                        ChannelEvidence(best.surprise, best.power, best.bits / 8, describe)
                    )
                if len(sums) < KEPT:  # a coarser scale would reach no further back
                    break
        return strongest_of(found)


def _describe(found: Peak) -> Symptom:
    period = found.bits / found.cycles
    group = -(-len(found.sums) // min(SHOWN, max(8, int(found.power / 4), int(6 * found.cycles))))
    sums = found.sums[len(found.sums) % group :].reshape(-1, group)
    shares = sums.mean(axis=1) / found.width
    regular = found.cycles >= 2
    seen = f"The bias drifts by about ±{found.amplitude:.1g}"
    if regular and found.stands_alone:
        seen += f", with a period of about {float(f'{period / 8:.2g}'):,.0f} bytes"
    causes = "changes of temperature or supply", "popcorn noise"
    message = possibly(f"{seen}, so {TOO_WILD}", *causes)
    ends = (np.arange(len(shares)) + 0.5 - len(shares)) * group * found.width / 8
    digits = 2 - math.floor(math.log10(found.amplitude))
    labels = "Bias over time", "Bytes before the alarm", "Probability of a one"
    picture = Picture(
        *labels, plotted(ends), plotted(shares, digits), round(float(shares.mean()), digits)
    )
    return Symptom("drift", message, picture, tentative=not regular or period < SLOW_PERIOD)
