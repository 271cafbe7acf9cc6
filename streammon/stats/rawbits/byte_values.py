"""Byte values: one that is too rare or too common, or all of them a little uneven."""

import math

import numpy as np
from numpy.typing import NDArray

from streammon.stats.kernels.jit import compiled
from streammon.stats.rawbits.channel import Channel, Evidence, Finding, plotted, strongest
from streammon.stats.rawbits.results import Picture
from streammon.stats.rawbits.stretch import Stretch
from streammon.stats.rawbits.tails import excess, shortfall
from streammon.stats.rawbits.windows import Windows
from streammon.stats.rawbits.wording import as_text, hexadecimal

LF, CR, XON, XOFF = 0x0A, 0x0D, 0x11, 0x13
CONCENTRATIONS = 8, 56
"""The Dirichlet mixtures have the concentrations 2^8 to 2^56."""
LATEST_BYTES = 1 << 15
"""Words such as "never" speak of these, since a window may begin before the fault does."""
OUTLIER = 4.5
"""Standard deviations at which a value is named."""
ORDINARY = 350
"""A chi-square below this, with no such value, is far from any alarm."""

_ONES = np.bitwise_count(np.arange(256))
_CR_LF_ONES = (CR << 8 | LF).bit_count()


class ByteValues(Channel):
    name = "bytes"
    preference = 1

    def count(self, stretch: Stretch) -> NDArray[np.int64]:
        return np.append(stretch.values.sum(axis=0, dtype=np.int64), _line_ends(stretch.new))

    def test(self, stretch: Stretch, windows: Windows) -> Evidence | None:
        counts, line_ends = np.hsplit(windows.counts[self.name].astype(float), [256])
        size = windows.bytes
        shares = _chance(np.clip(windows.p, 1e-9, 1 - 1e-9), _ONES, 8)
        squares = (counts - size * shares) ** 2 / (size * shares)
        pairs = (line_ends - size / 2**17) ** 2 / (size / 2**17)
        if max(squares.max(), pairs.max()) < OUTLIER**2 and squares.sum(axis=1).max() < ORDINARY:
            return None  # nearly always, and far quicker than the bounds
        fit = (counts * np.log(np.maximum(counts, 0.5) / (size * shares))).sum(axis=1)
        tests = [
            _uneven(counts, shares, fit[:, None], windows),
            _unusual(counts, size, _ONES, 8, windows),
            _unusual(line_ends, size / 2, np.array([_CR_LF_ONES]), 16, windows),
        ]
        surprises = np.hstack(tests)
        surprise, (row, test) = strongest(surprises)
        return Evidence(
            surprise,
            max(fit[row] - 255 / 2, surprises[row, test]),
            size[row, 0],
            lambda: (
                as_text(stretch.data)
                or _describe(stretch, counts[row], shares[row], lost_pairs=test == 2)
            ),
        )


def _chance(p: NDArray[np.float64], ones: NDArray[np.integer], bits: int) -> NDArray[np.float64]:
    """Of a given word with so many ones."""
    possible = np.arange(bits + 1)
    return np.asarray(p**possible * (1 - p) ** (bits - possible))[:, ones]


def _unusual(
    counts: NDArray[np.float64],
    tries: NDArray[np.float64],
    ones: NDArray[np.integer],
    bits: int,
    windows: Windows,
) -> NDArray[np.float64]:
    """The surprise of each window's oddest count, whichever p in its interval is true."""
    low, high = (np.clip(windows.p + side * windows.margin, 0, 1) for side in (-1, 1))
    least = np.minimum(_chance(low, ones, bits), _chance(high, ones, bits))
    most = _chance(np.clip(np.arange(bits + 1) / bits, low, high), ones, bits)
    surprises = np.maximum(excess(counts, tries, most), shortfall(counts, tries, least))
    return np.asarray(surprises.max(axis=1, keepdims=True) - math.log(2 * counts.shape[1]))


def _uneven(
    counts: NDArray[np.float64],
    shares: NDArray[np.float64],
    fit: NDArray[np.float64],
    windows: Windows,
) -> NDArray[np.float64]:
    """The log-likelihood ratio of the best Dirichlet mixture around the shares that p gives.

    Stirling's bounds stand in for the gamma function, whose differences lose their digits.
    Given the number of ones, the true p drops out, at the price of that number's probability.
    """
    size, (first, last) = windows.bytes, CONCENTRATIONS
    best = size * 255 / np.maximum(2 * fit - 255, 1)
    concentration = 2.0 ** np.clip(np.rint(np.log2(best)), first, last)
    prior, total = concentration * shares, concentration + size
    terms = (prior + counts - 0.5) * np.log1p((counts - size * shares) / (total * shares))
    ratio = (terms - 1 / (12 * prior)).sum(axis=1, keepdims=True) - 1 / (12 * total)
    ratio -= 255 / 2 * np.log1p(size / concentration)
    return np.asarray(ratio - np.log(4 * math.pi * size) / 2 - 1 / 6 - math.log(last - first + 1))


def _describe(
    stretch: Stretch, counts: NDArray[np.float64], shares: NDArray[np.float64], lost_pairs: bool
) -> Finding:
    latest = stretch.data[-LATEST_BYTES:]
    lately = np.bincount(latest, minlength=256)
    # A value that is absent lately, and short in the window too, has stopped coming.
    expected = counts.sum() * shares
    z = (counts - expected) / np.sqrt(expected)
    absent = (lately == 0) & (len(latest) * shares > 8) & (z < -2)
    ratios = np.where(absent, 0, counts / expected)
    if lately[LF] > 3 and _line_ends(latest) + _line_ends(latest[1:-1]) >= lately[LF] - 1:
        cause = "text_mode"
        message = (
            "Every byte 0x0A follows a 0x0D: the file was saved in text mode, or the port is "
            "translating line ends. Write it in binary mode."
        )
    elif absent.any():
        cause, message = _absent(np.flatnonzero(absent).tolist(), lately / (len(latest) * shares))
    elif lost_pairs:
        cause = "text_mode"
        message = (
            "The pair of bytes 0x0D 0x0A is far from as common as it should be: the data were "
            "read or written in text mode."
        )
    else:
        cause, message = _uneven_values(z, ratios, expected)
    x, y = plotted(np.arange(256)), plotted(counts / expected)
    picture = Picture("Byte histogram", "Byte value", "Count / expected", x, y, 1.0, bars=True)
    too_soon = len(latest) < LATEST_BYTES and ((lately == 0) & ~absent).any()  # to list them all
    return Finding(cause, message, picture, tentative=bool(too_soon))


def _absent(values: list[int], ratios: NDArray[np.float64]) -> tuple[str, str]:
    if len(values) > 12:
        reason = "the output is not whitened, or it is encoded"
        return "missing_bytes", f"{len(values)} of the 256 byte values never occur: {reason}."
    finding = f"{_named(values)} never {'occurs' if len(values) == 1 else 'occur'}"
    others = np.delete(ratios, values)
    doubled = int(ratios.argmax())
    if ratios[doubled] > max(1.5, 1 + 4 * np.sort(others)[:-1].std()):
        often = "twice" if ratios[doubled] < 2.5 else f"{ratios[doubled]:.0f} times"
        finding += f", and {hexadecimal(doubled)} {often} as often as it should"
    if CR in values or values == [LF]:
        return "line_ends", f"{finding}: the port or file is translating line ends."
    if XON in values and XOFF in values:
        return "flow_control", f"{finding}: the port has XON/XOFF flow control switched on."
    if 0x00 in values and 0xFF in values:
        return "dropped_rails", f"{finding}: firmware is dropping a converter's rails."
    return "missing_bytes", f"{finding}: the firmware, port or driver drops or replaces bytes."


def _uneven_values(
    z: NDArray[np.float64], ratios: NDArray[np.float64], expected: NDArray[np.float64]
) -> tuple[str, str]:
    spread = max(1.0, float(np.median(abs(z))) / 0.6745)
    odd = [int(v) for v in np.argsort(-abs(z))[:3] if abs(z[v]) > OUTLIER * spread]
    if not odd:
        rms = math.sqrt(max(0.0, float(np.mean((z**2 - 1) / expected))))
        return "uneven_bytes", (
            f"Byte values are unevenly common, by about {100 * rms:.2g}% rms: a converter's "
            "codes have uneven widths, or the output is not whitened."
        )
    parts = [
        f"{hexadecimal(v)} is {float(f'{100 * abs(ratios[v] - 1):.2g}'):g}% too "
        f"{'frequent' if z[v] > 0 else 'rare'}"
        for v in odd
    ]
    if z[odd[0]] > 0:
        reason = "filler or status bytes are mixed into the data, or a converter favours a code"
        return "frequent_byte", f"Byte {', and '.join(parts)}: {reason}."
    reason = "the firmware or port loses some, or a converter's code is narrow"
    return "rare_byte", f"Byte {', and '.join(parts)}: {reason}."


def _named(values: list[int]) -> str:
    *others, last = map(hexadecimal, values)
    return f"Bytes {', '.join(others)} and {last}" if others else f"Byte {last}"


@compiled
def _line_ends(data: NDArray[np.uint8]) -> int:
    """How often CR LF begins at an even place."""
    count = np.int32(0)
    for i in range(len(data) // 2):
        count = np.int32(count + ((data[2 * i] == CR) & (data[2 * i + 1] == LF)))
    return int(count)
