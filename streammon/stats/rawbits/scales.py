"""Scales: sums of bits that vary too much or too little, at any doubling of their length."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from streammon.stats.kernels.jit import compiled
from streammon.stats.rawbits.byte_stretch import LEVELS, PACKET_BITS, ByteStretch
from streammon.stats.rawbits.channel import (
    UNKNOWN,
    BitChannel,
    ChannelEvidence,
    Symptom,
    plotted,
    strongest,
)
from streammon.stats.rawbits.results import Picture
from streammon.stats.rawbits.tails import chi_square, shortfall, too_regular
from streammon.stats.rawbits.windows import Windows
from streammon.stats.rawbits.wording import possibly
from streammon.stats.scales import TOO_TAME, TOO_WILD, as_multiple

BITS = PACKET_BITS * 2.0 ** np.arange(LEVELS)
OFFSETS = 16
"""Pages that firmware has sifted may begin anywhere, so their sums are tried at so many offsets."""
PAGES = range(5, 11)
"""The levels at which that is done: 2 kB to 64 kB."""

_BELOW = 4
"""A page is `OFFSETS` sums, its parts, from so many levels below it."""
_PAGE_BITS = BITS[PAGES].repeat(OFFSETS)
_LIMITS = np.floor(np.sqrt(_PAGE_BITS))
"""Two standard deviations."""
_BEYOND = 2 * special.bdtr(_PAGE_BITS / 2 - _LIMITS - 1, _PAGE_BITS.astype(int), 0.5)
"""The chance that a fair page is further than that from half ones. Any bias raises it."""


class BitScales(BitChannel):
    name = "scales"
    costly = True

    def __init__(self) -> None:
        self._latest = np.zeros((len(PAGES), OFFSETS + 1), np.int64)
        """For each size of page: its latest parts, and how many there have been."""

    def count(self, stretch: ByteStretch) -> NDArray[np.int64]:
        """A row for each level's pairs, and then for the pages at each level and offset."""
        pairs = np.zeros((LEVELS, 4), np.int64)
        pages = np.zeros((len(PAGES), OFFSETS, 4), np.int64)
        for level, (sums, count, squares) in enumerate(stretch.levels):
            pairs[level, :2] = count, squares
            if level + _BELOW in PAGES:
                index, centre = PAGES.index(level + _BELOW), PACKET_BITS // 2 << level
                limit = int(_LIMITS[index * OFFSETS])
                _count_pages(sums, centre, limit, self._latest[index], pages[index])
        return np.vstack([pairs, *pages])

    def test(self, stretch: ByteStretch, windows: Windows) -> ChannelEvidence:
        counts = windows.counts[self.name].astype(float).transpose(2, 0, 1)
        pairs, squares = counts[:2, :, :LEVELS]
        pages, page_squares, page_sums, beyond = counts[:, :, LEVELS:]
        low = windows.predictability * (1 - windows.predictability)
        high = 0.25 - np.maximum(abs(windows.p - 0.5) - windows.margin, 0) ** 2
        wild, tame = allan_surprises(squares, pairs, BITS, low, high)
        scatter = page_squares - page_sums**2 / np.maximum(pages, 1)
        # The bound needs a fixed centre. One of a few, a standard error apart, is near the mean.
        centres = 2 * math.sqrt(2 * windows.confidence) + 2
        narrow = too_regular(scatter + _PAGE_BITS / 16, pages, low * _PAGE_BITS) - math.log(centres)
        clipped = shortfall(beyond, np.maximum(pages, 1), _BEYOND)
        sifted = np.where(pages > 1, np.maximum(narrow, clipped) - math.log(2), 0)
        surprise, (row, best) = strongest(np.hstack([wild, tame, sifted]))

        variance = max(float(windows.p[row, 0] * (1 - windows.p[row, 0])), 1e-12)
        ratios = squares[row] / (2 * variance * BITS * np.maximum(pairs[row], 1))
        bits, ratio = BITS[best % LEVELS], ratios[best % LEVELS]
        if (page := best - 2 * LEVELS) >= 0:
            bits = _PAGE_BITS[page]
            ratio = scatter[row, page] / (variance * bits * max(pages[row, page] - 1, 1))
        return ChannelEvidence(
            surprise,
            max(surprise, float(np.maximum(wild + tame - 1, 0)[row].sum())),
            windows.bytes[row, 0],
            lambda: _describe(int(bits), ratio, ratios[pairs[row] > 0]),
        )


def allan_surprises(
    squares: ArrayLike, pairs: ArrayLike, bits: ArrayLike, low: ArrayLike, high: ArrayLike
) -> NDArray[np.float64]:
    """−ln of bounds on the p of so large, and of so small, an Allan variance of sums of `bits`.

    The variance of one bit lies between `low` and `high`.
    """
    # The difference of two bits is sub-Gaussian with its own variance, unless that is under 1/3.
    proxy = 2 * np.multiply(bits, np.maximum(high, 1 / 6))
    large = chi_square(np.divide(squares, proxy), np.maximum(pairs, 1))
    small = too_regular(squares, pairs, 2 * np.multiply(bits, low))
    return np.where(np.greater(pairs, 0), [large, small], 0)


@compiled
def _count_pages(
    parts: NDArray[np.int64],
    centre: int,
    limit: int,
    latest: NDArray[np.int64],
    totals: NDArray[np.int64],
) -> None:
    """For each offset: the pages, their squared and plain deviations, and those past the limit."""
    count, page = latest[OFFSETS], 0
    for offset in range(OFFSETS):
        page += latest[offset]
    for part in parts:
        place = np.uint64(count % OFFSETS)
        page += part - centre - latest[place]
        latest[place], count = part - centre, count + 1
        if count >= OFFSETS:
            totals[place, 0] += 1
            totals[place, 1] += page * page
            totals[place, 2] += page
            totals[place, 3] += abs(page) > limit
    latest[OFFSETS] = count


def _describe(bits: int, ratio: float, ratios: NDArray[np.float64]) -> Symptom:
    vary = f"sums of {bits:,} bits vary {as_multiple(ratio)} chance gives"
    if ratio > 1:
        causes = "drift", "popcorn noise", "hum under an unsteady clock"
        message = possibly(f"The data wander: {vary}, so {TOO_WILD}", *causes)
    else:
        seen = f"The data are too tame: {vary}, so {TOO_TAME}"
        message = possibly(seen, "a loop that trims the threshold", "firmware that drops blocks")
    labels = "Allan variance", "log₂ of the bits in a sum", "Multiple of chance's"
    x, y = plotted(np.log2(BITS[: len(ratios)]).astype(int)), plotted(ratios, 3)
    return Symptom(UNKNOWN, message, Picture(*labels, x, y, 1.0), tentative=ratio > 1)
