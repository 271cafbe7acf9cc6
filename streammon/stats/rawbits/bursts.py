"""Bursts: a few packets, or blocks of packets, with far too many or too few ones or flips."""

import numpy as np
from numpy.typing import NDArray

from streammon.stats.rawbits.channel import Channel, Evidence, Finding, plotted, strongest
from streammon.stats.rawbits.results import Picture
from streammon.stats.rawbits.stretch import PACKET, PACKET_BITS, Stretch
from streammon.stats.rawbits.tails import excess
from streammon.stats.rawbits.windows import Windows
from streammon.stats.rawbits.wording import constant_run

LEAST, STEP = 288, 4
"""A packet's thresholds run from 2.8 standard deviations to all of its bits."""
SCALES = 1, 4
"""A block is the square of this many packets, so it has this many times a packet's spread."""
KINDS = (
    ("burst", "are ones", "interference or a dip in the supply upsets the source"),
    ("burst", "are zeros", "interference or a dip in the supply upsets the source"),
    ("lock", "differ from the last", "an oscillator is locking to the sampling clock"),
    ("lock", "equal the last", "the noise fades, or an oscillator locks to the clock"),
)
"""What the counted bits do, with the cause's name and the cause."""
SHOWN = 100
"""Blocks on each side of an example."""

_HALF = PACKET_BITS // 2
_COUNTS = np.arange(PACKET_BITS, LEAST - 1, -1)
_THRESHOLDS = _COUNTS[::STEP]
_LOG_WAYS = np.append(0, np.log(_COUNTS[:-1] / (PACKET_BITS + 1 - _COUNTS[:-1])).cumsum())


class Bursts(Channel):
    name = "bursts"
    preference = 1.2

    def count(self, stretch: Stretch) -> NDArray[np.int64]:
        """For each scale and kind, the blocks that reach each threshold."""
        rows: list[NDArray[np.intp]] = []
        for scale in SCALES:
            for tallies in stretch.ones, stretch.flips:
                histogram = np.bincount(_as_packets(tallies, scale), minlength=PACKET_BITS + 1)
                rows += histogram[::-1], histogram
        reaching = np.array(rows)[:, : len(_COUNTS)].cumsum(axis=1)[:, ::STEP]
        return reaching.reshape(len(SCALES), len(KINDS), -1)

    def test(self, stretch: Stretch, windows: Windows) -> Evidence:
        # Whatever came before, no bit is likelier than this to be a one, a zero, a flip or none.
        q = np.minimum(windows.predictability, 1 - 1e-15)
        pmf = np.exp(_LOG_WAYS + _COUNTS * np.log(q) + (PACKET_BITS - _COUNTS) * np.log1p(-q))
        tails = [pmf.cumsum(axis=1)[:, ::STEP]]
        for scale in SCALES[1:]:  # by Hoeffding's bound
            beyond = np.maximum(_THRESHOLDS - _HALF - scale * PACKET_BITS * (q - 0.5), 0)
            tails.append(np.exp(-2 * beyond**2 / PACKET_BITS))
        counts, blocks = windows.counts[self.name], windows.bytes / (PACKET * np.square(SCALES))
        surprises = excess(counts, blocks[:, :, None, None], np.stack(tails, axis=1)[:, :, None])
        surprise, best = strongest(surprises)
        row, scale, kind, threshold = best
        share = counts[best] / blocks[row, scale]
        return Evidence(
            surprise,
            surprises[best],
            windows.bytes[row, 0],
            lambda: _describe(stretch, SCALES[scale], kind, int(_THRESHOLDS[threshold]), share),
        )


def _as_packets(tallies: NDArray[np.uint16], scale: int) -> NDArray[np.integer]:
    """Each whole block's count, shrunk towards the middle so that it spreads as a packet's does."""
    if scale == 1:
        return tallies
    blocks = tallies[: len(tallies) // scale**2 * scale**2].reshape(-1, scale**2)
    deviations = (blocks @ np.ones(scale**2, np.float32) - scale**2 * _HALF) / scale
    return np.asarray(np.clip(deviations.astype(np.int64), -_HALF, _HALF) + _HALF)


def _describe(stretch: Stretch, scale: int, kind: int, threshold: int, share: float) -> Finding:
    tallies, size = stretch.flips if kind // 2 else stretch.ones, PACKET * scale**2
    if stretch.size < size:
        scale, size = 1, PACKET
    counts = _as_packets(tallies, scale).astype(np.int64)
    counts = PACKET_BITS - counts if kind % 2 else counts
    shares, worst = 0.5 + (counts - _HALF) / (scale * PACKET_BITS), int(counts.argmax())
    example = stretch.start + size * worst
    block = stretch.data[example : example + size]
    alike = np.lib.stride_tricks.sliding_window_view(block, 8) == block[:-7, None]
    if (runs := alike.all(axis=1)).any():
        return constant_run(stretch.data, example + int(runs.argmax()))
    cause, finding, reason = KINDS[kind]
    often = f"{share:.0%} of the"
    if 0 < share < 0.05:
        often = f"about 1 in {float(f'{1 / share:.1g}'):,.0f}"
    level = shares[counts >= min(threshold, counts[worst])].mean()
    message = (
        f"In bursts ({often} {size:,}-byte packets), {level:.0%} of the bits {finding}: {reason}."
    )
    places = np.arange(max(0, worst - SHOWN), min(len(counts), worst + SHOWN))
    labels = "Packets around a burst", "Packets from the burst", f"Share of bits that {finding}"
    picture = Picture(*labels, plotted(places - worst), plotted(shares[places], 3), 0.5, bars=True)
    # A burst that has not ended may be a lasting change.
    lasting = counts[-8:].mean() > (threshold + _HALF) / 2
    return Finding(cause, message, picture, example, tentative=bool(lasting) or scale > 1)
