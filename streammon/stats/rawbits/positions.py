"""Bit positions: ones that are likelier at some places in a word than at others."""

import math

import numpy as np
from numpy.typing import NDArray

from streammon.stats.rawbits.byte_stretch import COLUMNS, ByteStretch
from streammon.stats.rawbits.channel import (
    UNKNOWN,
    BitChannel,
    ChannelEvidence,
    Symptom,
    plotted,
    strongest,
)
from streammon.stats.rawbits.results import Picture
from streammon.stats.rawbits.tails import chi_square
from streammon.stats.rawbits.windows import Windows
from streammon.stats.rawbits.wording import as_text, hexadecimal, possibly

WIDTHS = np.array([2, 8, 12, 16, 24, 32, 64])
"""Bits in a word. Each divides the bits in a row of the stretch's columns."""

_BITS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1)
_TALLIED = np.hstack([_BITS, np.ones((256, 1))])
_STARTS = np.cumsum(WIDTHS) - WIDTHS
_FOLD = np.hstack([np.eye(width)[np.arange(8 * COLUMNS) % width] for width in WIDTHS])
"""Sums a row's bits into the places of every width, side by side."""


class Positions(BitChannel):
    name = "positions"

    def count(self, stretch: ByteStretch) -> NDArray[np.int64]:
        """The ones and the bits at each place."""
        tallies = stretch.values @ _TALLIED
        rows = np.array([tallies[:, :8].ravel(), tallies[:, 8].repeat(8)])
        return np.asarray(rows @ _FOLD, np.int64)

    def test(self, stretch: ByteStretch, windows: Windows) -> ChannelEvidence:
        ones, bits = windows.counts[self.name].swapaxes(0, 1)
        tallied = bits[:, : WIDTHS[0]].sum(axis=1, keepdims=True)
        p = ones[:, : WIDTHS[0]].sum(axis=1, keepdims=True) / tallied
        # Contrasts with the mean do not depend on p, and a bit's variance is at most 1/4.
        squares = 4 * (ones - bits * p) ** 2 / bits
        together = np.add.reduceat(squares, _STARTS, axis=1)
        alone = np.maximum.reduceat(squares / (1 - bits / tallied), _STARTS, axis=1)
        tests = np.array([chi_square(together, WIDTHS - 1), alone / 2 - np.log(2 * WIDTHS)])
        surprise, (_, row, _) = strongest(tests)
        # The narrowest word that explains nearly as much as any.
        fits = tests[:, row].max(axis=0)
        chosen = int(np.argmax(fits >= 0.8 * fits.max()))
        places = slice(_STARTS[chosen], _STARTS[chosen] + WIDTHS[chosen])
        if WIDTHS[chosen] < 8:
            places = slice(_STARTS[1], _STARTS[2])
        information = max((together[row] - WIDTHS + 1).max() / 2, fits.max())
        return ChannelEvidence(
            surprise,
            information * 8 * windows.bytes[row, 0] / tallied[row, 0],
            windows.bytes[row, 0],
            lambda: (
                as_text(stretch.data) or _describe(stretch, ones[row, places], bits[row, places])
            ),
        )


def _describe(stretch: ByteStretch, ones: NDArray[np.int64], bits: NDArray[np.int64]) -> Symptom:
    width, shares = len(ones), ones / bits
    word = "byte" if width == 8 else f"{width}-bit word"
    usual = float(np.median(shares))
    offsets, error = shares - usual, 0.5 / math.sqrt(bits[0])
    worst = int(abs(offsets).argmax())
    latest = np.unpackbits(stretch.data[-1024:])
    first_bit = 8 * stretch.end - len(latest)
    lately = [latest[(place - first_bit) % width :: width] for place in range(width)]
    stuck = [place for place in range(width) if not np.ptp(lately[place])]
    others = np.delete(shares, worst)
    chance_variance = error**2 * (1 + 3 * math.sqrt(2 / width))
    alone = others.var() < chance_variance + offsets[worst] ** 2 / 100
    digits = 1 - math.floor(math.log10(abs(offsets[worst])))
    if stuck:
        worst = stuck[0]
    place = f"Bit {width - 1 - worst} of each {word} (bit 0 comes last)"
    if stuck:
        cause = "stuck_bit"
        other = "a port that passes only 7 bits" if width == 8 and not worst else "unused bits"
        seen = f"{place} is always {lately[worst][0]}"
        if len(stuck) > 1:
            seen += f", and {len(stuck)} of its bits never change"
        message = possibly(seen, "a stuck data line", other)
    elif alone:
        cause = "biased_bit"
        seen = (
            f"{place} has ones at {shares[worst]:.{digits}f}, and the others at {usual:.{digits}f}"
        )
        message = possibly(seen, "a weak data line", "one biased source among parallel ones")
    else:
        seen = (
            f"The bias depends on the bit's position in each {word}, from "
            f"{shares.min():.{digits}f} to {shares.max():.{digits}f}"
        )
        # A mask only turns a bias over, so every place is equally far from a half.
        distances = abs(shares - 0.5)
        alike = distances.var() < chance_variance + distances.mean() ** 2 / 100
        if alike and distances.mean() > 2 * error:
            mask = sum(1 << (width - 1 - int(i)) for i in np.flatnonzero(shares < 0.5))
            masked = f"a bias behind an XOR mask ({hexadecimal(mask)} or its inverse)"
            cause, message = "masked_bias", possibly(seen, masked)
        else:
            causes = (
                "parallel sources that differ",
                "samples that are not whitened",
                "frame headers",
            )
            cause, message = UNKNOWN, possibly(seen, *causes)
    x, y = plotted(np.arange(width)[::-1]), plotted(shares, digits + 1)
    labels = "Bias by bit position", f"Bit of the {word}", "Probability of a one"
    return Symptom(
        cause, message, Picture(*labels, x, y, round(float(shares.mean()), 7), bars=True)
    )
