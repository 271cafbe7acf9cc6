"""Drift: a bias that wanders or swings slowly, or that steps to a new level."""

import math
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from streammon.stats.rawbits.channel import Channel, Evidence, Finding, plotted
from streammon.stats.rawbits.periodogram import FEW_CYCLES, SLOW_PERIOD, Peak, peak
from streammon.stats.rawbits.results import Picture
from streammon.stats.rawbits.stretch import PACKET_BITS, Stretch
from streammon.stats.rawbits.windows import Windows

KEPT = 1024
"""Sums at each scale."""
FACTOR = 4
"""Between the bits in a sum at one scale and at the next."""
SCALES = 16
SHOWN = 96


class Drift(Channel):
    name = "drift"
    preference = 2.5

    def __init__(self) -> None:
        self._sums = [np.empty(0, np.int64)] * SCALES
        self._made = [0] * SCALES
        self._changed: list[int] = []

    def count(self, stretch: Stretch) -> NDArray[np.int64]:
        new: NDArray[np.integer] = stretch.ones
        self._changed = []
        for scale in range(SCALES):
            sums = np.concatenate([self._sums[scale], new], dtype=np.int64)
            unused = sums[len(sums) - len(new) - self._made[scale] % FACTOR :]
            self._sums[scale] = sums[-KEPT:].copy()
            self._made[scale] += len(new)
            # Worth a test if it spans the stretch, and reaches further back than the finer scale.
            if len(new) <= KEPT and (not scale or self._made[scale - 1] > KEPT):
                self._changed.append(scale)
            whole = len(unused) // FACTOR * FACTOR
            if not whole:
                break
            new = reduce(np.add, (unused[i:whole:FACTOR] for i in range(FACTOR)))
        return super().count(stretch)

    def test(self, stretch: Stretch, windows: Windows) -> Evidence | None:
        peaks = []
        for scale in self._changed:
            sums, width = self._sums[scale], PACKET_BITS * FACTOR**scale
            sums = sums[-max(1, int(8 * windows.bytes[-1, 0] / width)) :]
            fastest = max(FEW_CYCLES, len(sums) * width / SLOW_PERIOD)
            peaks.append(peak(sums, width, 0.5, fastest, padding=2))
        best = max(filter(None, peaks), key=lambda each: each.surprise, default=None)
        if best is None:
            return None
        surprise = best.surprise - math.log(len(peaks))
        return Evidence(surprise, best.power, best.bits / 8, lambda: _describe(best))


def _describe(found: Peak) -> Finding:
    period = found.bits / found.cycles
    group = -(-len(found.sums) // min(SHOWN, max(8, int(found.power / 4), int(6 * found.cycles))))
    sums = found.sums[len(found.sums) % group :].reshape(-1, group)
    shares = sums.mean(axis=1) / found.width
    regular = found.cycles >= 2
    pace = f", with a period of about {float(f'{period / 8:.2g}'):,.0f} bytes" if regular else ""
    message = (
        f"The bias drifts by about ±{found.amplitude:.1g}{pace}: the source follows its "
        "temperature or supply, as under a thermostat."
    )
    ends = (np.arange(len(shares)) + 0.5 - len(shares)) * group * found.width / 8
    digits = 2 - math.floor(math.log10(found.amplitude))
    labels = "Bias over time", "Bytes before the alarm", "Probability of a one"
    picture = Picture(
        *labels, plotted(ends), plotted(shares, digits), round(float(shares.mean()), digits)
    )
    return Finding("drift", message, picture, tentative=not regular or period < SLOW_PERIOD)
