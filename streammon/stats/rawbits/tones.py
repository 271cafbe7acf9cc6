"""Tones: a bias that swings quickly and regularly, as mains ripple makes it."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.stats.rawbits.channel import Channel, Evidence, Finding, plotted
from streammon.stats.rawbits.periodogram import FEW_CYCLES, SLOW_PERIOD, Peak, peak
from streammon.stats.rawbits.results import Picture
from streammon.stats.rawbits.stretch import PACKET_BITS, Stretch
from streammon.stats.rawbits.windows import Windows

BITS, WORDS, PACKETS = 1 << 18, 1 << 18, 1 << 17
"""The most single bits, 32-bit words and packets in a periodogram: 32 kB, 1 MB and 8 MB."""
SHOWN = 256


class Tones(Channel):
    name = "tones"
    preference = 2.5
    costly = True

    def __init__(self) -> None:
        self._packets = np.empty(0, np.uint16)

    def count(self, stretch: Stretch) -> NDArray[np.int64]:
        self._packets = np.append(self._packets, stretch.ones)[-PACKETS:]
        return super().count(stretch)

    def test(self, stretch: Stretch, windows: Windows) -> Evidence | None:
        series = {
            1: np.unpackbits(_latest(stretch.data, min(BITS // 8, len(stretch.data) // 4))),
            32: np.bitwise_count(_latest(stretch.data, 4 * WORDS).view(np.uint32)),
            PACKET_BITS: _latest(self._packets, PACKETS),
        }
        peaks = [
            peak(sums, width, max(FEW_CYCLES, len(sums) * width / SLOW_PERIOD), math.inf)
            for width, sums in series.items()
        ]
        best = max(filter(None, peaks), key=lambda each: each.surprise, default=None)
        if best is None:
            return None
        span = max(best.bits / 8, stretch.size)
        return Evidence(
            best.surprise - math.log(len(peaks)),
            8 * span * best.amplitude**2,
            span,
            lambda: _describe(stretch.data, best),
        )


def _latest(values: NDArray[Any], most: int) -> NDArray[Any]:
    """As many of the last values as the FFT takes quickly: 4, 5, 6 or 7 times a power of 2."""
    size = min(most, len(values))
    unit = 1 << max(0, size.bit_length() - 3)
    return values[len(values) - size // unit * unit :]


def _describe(data: NDArray[np.uint8], found: Peak) -> Finding:
    frequency, amplitude = _without_aliasing(data, found)
    period = float(f"{1 / frequency:.4g}")
    message = (
        f"The bias swings by about ±{amplitude:.1g} with a period of {period:,g} bits: mains hum, "
        "supply ripple or another periodic signal is getting into the source."
    )
    starts = np.unique(np.geomspace(1, len(found.powers), SHOWN).astype(int)) - 1
    periods = found.bits / (found.first + starts)
    title = "Spectrum" if found.width == 1 else f"Spectrum of the sums of {found.width} bits"
    x, y = plotted(np.log10(periods)), plotted(np.maximum.reduceat(found.powers, starts), 3)
    return Finding("hum", message, Picture(title, "log₁₀ of the period in bits", "Power", x, y))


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
