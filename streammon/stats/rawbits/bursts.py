"""Bursts: a few packets, or blocks of packets, with far too many or too few ones or flips."""

import numpy as np
from numpy.typing import NDArray

from streammon.stats.kernels.jit import compiled
from streammon.stats.rawbits.byte_stretch import PACKET, PACKET_BITS, ByteStretch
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

LEAST, STEP = 288, 4
"""A packet's thresholds run from 2.8 standard deviations to all of its bits."""
SCALES = 1, 4
"""A block is the square of this many packets, so it has this many times a packet's spread."""
_UPSET = "interference", "a dip in the supply"
_LOCKING = "an oscillator that locks to the sampling clock"
KINDS: tuple[tuple[str, str, tuple[str, ...]], ...] = (
    ("burst", "are ones", _UPSET),
    ("burst", "are zeros", _UPSET),
    ("lock", "differ from the last", (_LOCKING,)),
    ("lock", "equal the last", ("noise that fades", _LOCKING)),
)
"""What the counted bits do, with the cause's name and what may lie behind it."""
EVENT_GAP = 1 << 14
"""Bytes between two bursts."""
SHOWN = 100
"""Blocks on each side of an example."""

_HALF = PACKET_BITS // 2
_QUARTILES = 0.6745 * PACKET_BITS**0.5
"""How far apart those of a healthy packet's count are."""
_COUNTS = np.arange(PACKET_BITS, LEAST - 1, -1)
_THRESHOLDS = _COUNTS[::STEP]
_LOG_WAYS = np.append(0, np.log(_COUNTS[:-1] / (PACKET_BITS + 1 - _COUNTS[:-1])).cumsum())


class Bursts(BitChannel):
    name = "bursts"

    def count(self, stretch: ByteStretch) -> NDArray[np.int64]:
        """For each scale and kind, the blocks that reach each threshold."""
        rows = []
        for scale in SCALES:
            for tallies in stretch.ones, stretch.flips:
                histogram = np.zeros(PACKET_BITS + 1, np.int64)
                _count_blocks(tallies, scale, np.empty(len(tallies), np.uint16), histogram)
                rows += [histogram[::-1], histogram]
        reaching = np.array(rows)[:, : len(_COUNTS)].cumsum(axis=1)[:, ::STEP]
        return reaching.reshape(len(SCALES), len(KINDS), -1)

    def test(self, stretch: ByteStretch, windows: Windows) -> ChannelEvidence:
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
        chosen = stretch, SCALES[scale], kind, int(_THRESHOLDS[threshold])
        return ChannelEvidence(
            surprise,
            surprises[best],
            windows.bytes[row, 0],
            lambda: _describe(*chosen, share),
            events=_events(*chosen) if surprise > 0 else 0,
        )


def _events(stretch: ByteStretch, scale: int, kind: int, threshold: int) -> int:
    """The separate bursts in the stretch, and at least the one that the evidence implies."""
    places = np.flatnonzero(_counts(stretch, scale, kind) >= threshold) * PACKET * scale**2
    return 1 + int((np.diff(places) > EVENT_GAP).sum())


def _counts(stretch: ByteStretch, scale: int, kind: int) -> NDArray[np.int64]:
    """Each block's bits of this kind, on the scale of a packet."""
    tallies = stretch.flips if kind // 2 else stretch.ones
    counts = np.empty(len(tallies) // scale**2, np.uint16)
    _count_blocks(tallies, scale, counts, np.zeros(PACKET_BITS + 1, np.int64))
    return PACKET_BITS - counts.astype(np.int64) if kind % 2 else counts.astype(np.int64)


@compiled
def _count_blocks(
    tallies: NDArray[np.uint16],
    scale: int,
    counts: NDArray[np.uint16],
    histogram: NDArray[np.int64],
) -> None:
    """Each whole block's count, shrunk towards the middle so that it spreads as a packet's does."""
    if scale == 1:
        for i in range(len(tallies)):
            counts[i] = tallies[i]
            histogram[tallies[i]] += 1
        return
    for block in range(len(tallies) // scale**2):
        deviation = -_HALF * scale**2
        for tally in tallies[block * scale**2 : (block + 1) * scale**2]:
            deviation += tally
        counts[block] = _HALF + min(max(int(deviation / scale), -_HALF), _HALF)
        histogram[counts[block]] += 1


def _describe(stretch: ByteStretch, scale: int, kind: int, threshold: int, share: float) -> Symptom:
    size = PACKET * scale**2
    if stretch.size < size:
        scale, size = 1, PACKET
    counts = _counts(stretch, scale, kind)
    shares, worst = 0.5 + (counts - _HALF) / (scale * PACKET_BITS), int(counts.argmax())
    example = stretch.start + size * worst
    block = stretch.data[example : example + size]
    alike = np.lib.stride_tricks.sliding_window_view(block, 8) == block[:-7, None]
    if (runs := alike.all(axis=1)).any():
        return constant_run(stretch.data, example + int(runs.argmax()))
    cause, finding, causes = KINDS[kind]
    often = f"{share:.0%} of the"
    if 0 < share < 0.05:
        often = f"about 1 in {float(f'{1 / share:.1g}'):,.0f}"
    level = shares[counts >= min(threshold, counts[worst])].mean()
    seen = f"In bursts ({often} {size:,}-byte packets), {level:.0%} of the bits {finding}"
    # Bursts go one way and leave the other packets alone. Dependent bits widen the whole spread.
    opposite = (counts <= PACKET_BITS - threshold).sum()
    wide = np.subtract(*np.percentile(counts, [75, 25])) > 1.25 * _QUARTILES
    if wide or opposite > max(3, (counts >= threshold).sum() / 2):
        cause, causes = UNKNOWN, (*causes, "bits that depend on each other")
    places = np.arange(max(0, worst - SHOWN), min(len(counts), worst + SHOWN))
    labels = "Packets around a burst", "Packets from the burst", f"Share of bits that {finding}"
    picture = Picture(*labels, plotted(places - worst), plotted(shares[places], 3), 0.5, bars=True)
    # A burst that has not ended may be a lasting change.
    lasting = counts[-8:].mean() > (threshold + _HALF) / 2
    return Symptom(
        cause, possibly(seen, *causes), picture, example, tentative=bool(lasting) or scale > 1
    )
