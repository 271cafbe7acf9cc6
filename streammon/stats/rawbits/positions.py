"""Bit positions: ones that are likelier at some places in a word than at others."""

import math

import numpy as np
from numpy.typing import NDArray

from streammon.stats.rawbits.channel import Channel, Evidence, Finding, plotted, strongest
from streammon.stats.rawbits.results import Picture
from streammon.stats.rawbits.stretch import COLUMNS, Stretch
from streammon.stats.rawbits.tails import chi_square
from streammon.stats.rawbits.windows import Windows
from streammon.stats.rawbits.wording import as_text, hexadecimal

WIDTHS = np.array([2, 8, 12, 16, 24, 32, 64])
"""Bits in a word. Each divides the bits in a row of the stretch's columns."""

_BITS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1)
_TALLIED = np.hstack([_BITS, np.ones((256, 1))])
_STARTS = np.cumsum(WIDTHS) - WIDTHS
_FOLD = np.hstack([np.eye(width)[np.arange(8 * COLUMNS) % width] for width in WIDTHS])
"""Sums a row's bits into the places of every width, side by side."""


class Positions(Channel):
    name = "positions"
    preference = 3

    def count(self, stretch: Stretch) -> NDArray[np.int64]:
        """The ones and the bits at each place."""
        tallies = stretch.values @ _TALLIED
        rows = np.array([tallies[:, :8].ravel(), tallies[:, 8].repeat(8)])
        return np.asarray(rows @ _FOLD, np.int64)

    def test(self, stretch: Stretch, windows: Windows) -> Evidence:
        ones, bits = windows.counts[self.name].swapaxes(0, 1)
        # Contrasts with the mean do not depend on p, and a bit's variance is at most 1/4.
        squares = 4 * (ones - bits * windows.p) ** 2 / bits
        together = np.add.reduceat(squares, _STARTS, axis=1)
        alone = np.maximum.reduceat(squares / (1 - bits / (8 * windows.bytes)), _STARTS, axis=1)
        tests = np.array([chi_square(together, WIDTHS - 1), alone / 2 - np.log(2 * WIDTHS)])
        surprise, (_, row, _) = strongest(tests)
        # The narrowest word that explains nearly as much as any.
        fits = tests[:, row].max(axis=0)
        chosen = int(np.argmax(fits >= 0.8 * fits.max()))
        places = slice(_STARTS[chosen], _STARTS[chosen] + WIDTHS[chosen])
        if WIDTHS[chosen] < 8:
            places = slice(_STARTS[1], _STARTS[2])
        return Evidence(
            surprise,
            max((together[row] - WIDTHS + 1).max() / 2, fits.max()),
            windows.bytes[row, 0],
            lambda: (
                as_text(stretch.data) or _describe(stretch, ones[row, places], bits[row, places])
            ),
        )


def _describe(stretch: Stretch, ones: NDArray[np.int64], bits: NDArray[np.int64]) -> Finding:
    width, shares = len(ones), ones / bits
    word = "byte" if width == 8 else f"{width}-bit word"
    usual = float(np.median(shares))
    offsets, error = shares - usual, 0.5 / math.sqrt(bits[0])
    worst = int(abs(offsets).argmax())
    odd = np.flatnonzero(abs(offsets) > max(abs(offsets[worst]) / 2, 3.5 * error))
    digits = 1 - math.floor(math.log10(abs(offsets[worst])))
    latest = np.unpackbits(stretch.data[-1024:])
    first_bit = 8 * (stretch.origin + len(stretch.data)) - len(latest)
    lately = latest[(worst - first_bit) % width :: width]
    place = f"Bit {width - 1 - worst} of each {word} (bit 0 comes last)"
    if not np.ptp(lately):
        cause = "stuck_bit"
        message = f"{place} is always {lately[0]}: a data line is stuck"
        message += ", or the port passes only 7 bits." if width == 8 and not worst else "."
    elif len(odd) == 1 and width > 2:
        cause = "biased_bit"
        message = (
            f"{place} has ones at {shares[worst]:.{digits}f}, and the others at "
            f"{usual:.{digits}f}: one data line, or one of several parallel sources, is biased."
        )
    else:
        cause = "masked_bias"
        high = shares > (shares.max() + shares.min()) / 2
        mask = sum(1 << (width - 1 - int(i)) for i in np.flatnonzero(~high))
        message = (
            f"The bias depends on the bit's position in each {word}, from "
            f"{shares.min():.{digits}f} to {shares.max():.{digits}f}: a bias is hidden behind an "
            f"XOR mask ({hexadecimal(mask)} or its inverse), or parallel sources differ."
        )
    x, y = plotted(np.arange(width)[::-1]), plotted(shares, digits + 1)
    labels = "Bias by bit position", f"Bit of the {word}", "Probability of a one"
    return Finding(
        cause, message, Picture(*labels, x, y, round(float(shares.mean()), 7), bars=True)
    )
