"""Tones: a bias that swings quickly and regularly, as mains ripple makes it."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.stats.rawbits.byte_stretch import COLUMNS, PACKET_BITS, ByteStretch
from streammon.stats.rawbits.channel import (
    UNKNOWN,
    BitChannel,
    ChannelEvidence,
    Symptom,
    plotted,
    strongest_of,
)
from streammon.stats.rawbits.periodogram import FEW_CYCLES, SLOW_PERIOD, Peak, peak
from streammon.stats.rawbits.results import Picture
from streammon.stats.rawbits.tails import chi_square
from streammon.stats.rawbits.windows import Windows
from streammon.stats.rawbits.wording import possibly

BITS, WORDS, PACKETS = 1 << 18, 1 << 18, 1 << 17
"""The most single bits, 32-bit words and packets in a periodogram: 32 kB, 1 MB and 8 MB."""
SHOWN = 256


class Tones(BitChannel):
    name = "tones"
    costly = True

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._packets = np.empty(0, np.uint16)
        self._summed: dict[int, tuple[NDArray[Any], int, int]] = {}
        """By the bits in a sum: the sum of periodograms, their number, and the last one's end."""

    def count(self, stretch: ByteStretch) -> NDArray[np.int64]:
        self._packets = np.append(self._packets, stretch.ones)[-PACKETS:]
        return super().count(stretch)

    def test(self, stretch: ByteStretch, windows: Windows) -> ChannelEvidence | None:
        data = stretch.new if self.following else stretch.data
        series = {
            1: np.unpackbits(_latest(data, min(BITS // 8, len(data) // 4))),
            32: np.bitwise_count(_latest(data, 4 * WORDS).view(np.uint32)),
            PACKET_BITS: _latest(self._packets, PACKETS),
        }
        tried = []
        for width, sums in series.items():
            slowest = max(FEW_CYCLES, len(sums) * width / SLOW_PERIOD)
            if found := peak(sums, width, slowest, math.inf):
                span = max(found.bits / 8, stretch.size)
                surprise = max(found.surprise, self._summed_surprise(found, stretch.end))
                describe = partial(_describe, stretch.data, found)
                tried.append(
                    ChannelEvidence(surprise, 8 * span * found.amplitude**2, span, describe)
                )
        return strongest_of(tried)

    def _summed_surprise(self, found: Peak, position: int) -> float:
        """While an alarm is open, periodograms are summed, so that a weakened tone still shows."""
        if not self.following:
            return 0
        powers, count, end = self._summed.get(found.width, (found.powers[:0], 0, 0))
        if len(powers) != len(found.powers):
            powers, count, end = found.powers, 1, position
        elif position - end >= found.bits // 8:
            powers, count, end = powers + found.powers, count + 1, position
        self._summed[found.width] = powers, count, end
        return float(chi_square(2 * powers.max(), 2 * count)) - math.log(len(powers))


def _latest(values: NDArray[Any], most: int) -> NDArray[Any]:
    """As many of the last values as the FFT takes quickly: 4, 5, 6 or 7 times a power of 2."""
    size = min(most, len(values))
    unit = 1 << max(0, size.bit_length() - 3)
    return values[len(values) - size // unit * unit :]


def _describe(data: NDArray[np.uint8], found: Peak) -> Symptom:
    frequency, amplitude = _without_aliasing(data, found)
    period = float(f"{1 / frequency:.4g}")
    seen = f"The bias swings by about ±{amplitude:.1g} with a period of {period:,g} bits"
    cause, message = "hum", possibly(seen, "mains hum", "supply ripple", "another periodic signal")
    if abs(math.remainder(frequency * 8 * COLUMNS, 1)) < 8 * COLUMNS / found.bits:
        cause, message = UNKNOWN, possibly(seen, "words whose bits differ", "a clock's harmonic")
    elif not found.stands_alone:
        causes = "a fixed pattern in frames", "noise that is not white", "a software generator"
        cause, message = UNKNOWN, possibly(f"{seen}, and with other periods too", *causes)
    starts = np.unique(np.geomspace(1, len(found.powers), SHOWN).astype(int)) - 1
    periods = found.bits / (found.first + starts)
    title = "Spectrum" if found.width == 1 else f"Spectrum of the sums of {found.width} bits"
    x, y = plotted(np.log10(periods)), plotted(np.maximum.reduceat(found.powers, starts), 3)
    return Symptom(cause, message, Picture(title, "log₁₀ of the period in bits", "Power", x, y))


def _without_aliasing(data: NDArray[np.uint8], found: Peak) -> tuple[float, float]:
    """The tone's cycles a bit and its amplitude. Sums alone cannot tell it from faster ones."""
    width, turns = found.width, found.cycles / len(found.sums)
    size = min(len(data), found.bits // 8, 4 * WORDS)
    rows = np.unpackbits(data[-size:]).reshape(-1, width).astype(np.float32)
    rows -= rows.mean()
    angles = 2 * np.pi * turns * np.arange(len(rows))
    real, imaginary = np.array([np.cos(angles), -np.sin(angles)], np.float32) @ rows
    aliases = np.fft.fft(
        (real + 1j * imaginary) * np.exp(-2j * np.pi * turns * np.arange(width) / width)
    )
    powers = 4 * abs(aliases) ** 2 / rows.size
    alias = int(powers.argmax()) if powers.max() > powers[0] + 2 * math.log(width) else 0
    frequency = (alias + turns) / width
    frequency = min(frequency, 1 - frequency)
    kept = abs(math.sin(math.pi * frequency * width) / (width * math.sin(math.pi * frequency)))
    return frequency, found.amplitude / kept
