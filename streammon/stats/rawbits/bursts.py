"""Bursts: a few packets with far too many or too few ones, or flips."""

import numpy as np
from numpy.typing import NDArray

from streammon.stats.rawbits.channel import Channel, Evidence, Finding, plotted, strongest
from streammon.stats.rawbits.results import Picture
from streammon.stats.rawbits.stretch import PACKET, PACKET_BITS, Stretch
from streammon.stats.rawbits.tails import excess
from streammon.stats.rawbits.windows import Windows
from streammon.stats.rawbits.wording import constant_run

LEAST, STEP = 288, 4
"""The thresholds run from 2.8 standard deviations to a whole packet."""
ONES, ZEROS, FLIPS, STAYS = range(4)
SHOWN = 100
"""Packets on each side of an example."""

_COUNTS = np.arange(PACKET_BITS, LEAST - 1, -1)
_THRESHOLDS = _COUNTS[::STEP]
_LOG_WAYS = np.append(0, np.log(_COUNTS[:-1] / (PACKET_BITS + 1 - _COUNTS[:-1])).cumsum())


class Bursts(Channel):
    name = "bursts"
    preference = 1.2

    def count(self, stretch: Stretch) -> NDArray[np.int64]:
        """The packets that reach each threshold in ones, zeros, flips, and bits that stay."""
        ones, flips = (np.bincount(each, minlength=PACKET_BITS + 1) for each in _tallies(stretch))
        from_the_top = np.array([ones[::-1], ones, flips[::-1], flips])[:, : len(_COUNTS)]
        return from_the_top.cumsum(axis=1)[:, ::STEP]

    def test(self, stretch: Stretch, windows: Windows) -> Evidence:
        # Whatever came before, no bit is likelier than this to be a one, a zero, a flip or none.
        q = np.minimum(windows.predictability, 1 - 1e-15)
        pmf = np.exp(_LOG_WAYS + _COUNTS * np.log(q) + (PACKET_BITS - _COUNTS) * np.log1p(-q))
        tails = pmf.cumsum(axis=1)[:, None, ::STEP]
        counts, packets = windows.counts[self.name], windows.bytes[:, None] / PACKET
        surprises = excess(counts, packets, tails)
        surprise, best = strongest(surprises)
        row, kind, _ = best
        share = counts[best] / packets[row, 0, 0]
        return Evidence(
            surprise,
            surprises[best],
            windows.bytes[row, 0],
            lambda: _describe(stretch, kind, int(_THRESHOLDS[best[2]]), share),
        )


def _tallies(stretch: Stretch) -> tuple[NDArray[np.uint16], NDArray[np.uint16]]:
    return stretch.ones, stretch.flips


def _describe(stretch: Stretch, kind: int, threshold: int, share: float) -> Finding:
    tallies = _tallies(stretch)[kind in (FLIPS, STAYS)]
    counts = PACKET_BITS - tallies if kind in (ZEROS, STAYS) else tallies
    worst = int(counts.argmax())
    example = stretch.start + PACKET * worst
    packet = stretch.data[example : example + PACKET]
    alike = np.lib.stride_tricks.sliding_window_view(packet, 8) == packet[:-7, None]
    if (runs := alike.all(axis=1)).any():
        return constant_run(stretch.data, example + int(runs.argmax()))
    odd = counts[counts >= min(threshold, counts[worst])]
    level = f"{odd.mean() / PACKET_BITS:.0%} of"
    cause, finding, reason = {
        ONES: ("burst", "are ones", "interference or a dip in the supply upsets the source"),
        ZEROS: ("burst", "are zeros", "interference or a dip in the supply upsets the source"),
        FLIPS: ("lock", "differ from the last", "an oscillator is locking to the sampling clock"),
        STAYS: ("lock", "equal the last", "the noise fades, or an oscillator locks to the clock"),
    }[kind]
    often = (
        f"{share:.0%} of the" if share > 0.05 else f"about 1 in {float(f'{1 / share:.1g}'):,.0f}"
    )
    message = f"In bursts ({often} {PACKET}-byte packets), {level} the bits {finding}: {reason}."
    places = np.arange(max(0, worst - SHOWN), min(len(counts), worst + SHOWN))
    labels = "Packets around a burst", "Packets from the burst", f"Share of bits that {finding}"
    x, y = plotted(places - worst), plotted(counts[places] / PACKET_BITS, 3)
    # A burst that has not ended may be a lasting change.
    lasting = counts[-8:].mean() > (threshold + PACKET_BITS / 2) / 2
    return Finding(cause, message, Picture(*labels, x, y, 0.5, bars=True), example, bool(lasting))
