"""Byte values: one that is too rare or too common, or all of them a little uneven."""

import math

import numpy as np
from numpy.typing import NDArray

from streammon.stats.rawbits import words
from streammon.stats.rawbits.byte_stretch import CR, DENSE_BYTES, LF, ByteStretch
from streammon.stats.rawbits.channel import (
    UNKNOWN,
    BitChannel,
    ChannelEvidence,
    Symptom,
    plotted,
    strongest,
)
from streammon.stats.rawbits.results import Picture
from streammon.stats.rawbits.windows import Windows
from streammon.stats.rawbits.wording import as_text, hexadecimal, possibly

XON, XOFF = 0x11, 0x13
LATEST_BYTES = 1 << 15
"""Words such as "never" speak of these, since a window may begin before the fault does."""
OUTLIER = 4.5
"""Standard deviations at which a value is named."""
ORDINARY = 170, 350
"""A chi-square between these, with no such value, is far from any alarm."""

_TERMINAL_CODES = {*range(0x20), 0x7F}
_ONES = np.bitwise_count(np.arange(256))
_CR_LF_ONES = (CR << 8 | LF).bit_count()


class ByteValues(BitChannel):
    name = "bytes"

    def count(self, stretch: ByteStretch) -> NDArray[np.int64]:
        return np.append(stretch.values.sum(axis=0, dtype=np.int64), stretch.line_ends)

    def test(self, stretch: ByteStretch, windows: Windows) -> ChannelEvidence | None:
        counts, line_ends = np.hsplit(windows.counts[self.name].astype(float), [256])
        size = counts.sum(axis=1, keepdims=True)
        p = np.clip(counts @ _ONES[:, None] / (8 * size), 1e-9, 1 - 1e-9)
        shares = words.chance_of(p, 8)[:, _ONES]
        squares = (counts - size * shares) ** 2 / (size * shares)
        pairs = (line_ends - size / 2**17) ** 2 / (size / 2**17)
        ordinary = (np.digitize(squares.sum(axis=1), ORDINARY) == 1).all()
        if ordinary and max(squares.max(), pairs.max()) < OUTLIER**2:
            return None  # nearly always, and far quicker than the bounds
        fit = words.likelihood_ratio(counts, shares)
        least, most = words.chance_bounds(windows.p, windows.margin, 8)
        pair_bounds = words.chance_bounds(windows.p, windows.margin, 16)
        tests = [
            words.uneven(counts, shares, fit),
            words.oddest(counts, size, least[:, _ONES], most[:, _ONES]),
            words.oddest(line_ends, size / 2, *(each[:, [_CR_LF_ONES]] for each in pair_bounds)),
            words.too_even(counts, shares),
        ]
        surprises = np.hstack(tests)
        surprise, (row, test) = strongest(surprises)
        information = max(fit[row, 0] - 255 / 2, surprises[row, test])

        def describe() -> Symptom:
            if test == 3:
                return _too_even(counts[row], shares[row])
            ratio = line_ends[row, 0] * 2**17 / size[row, 0] if test == 2 else None
            return as_text(stretch.data) or _describe(stretch, counts[row], shares[row], ratio)

        span = windows.bytes[row, 0]
        return ChannelEvidence(surprise, information * span / size[row, 0], span, describe)


def _too_even(counts: NDArray[np.float64], shares: NDArray[np.float64]) -> Symptom:
    seen = "The data are too tame: byte values are more evenly common than chance allows"
    message = possibly(seen, "a shuffled table", "a software generator with a short period")
    return Symptom(UNKNOWN, message, _histogram(counts / (counts.sum() * shares)))


def _histogram(ratios: NDArray[np.float64]) -> Picture:
    x, y = plotted(np.arange(256)), plotted(ratios)
    return Picture("Byte histogram", "Byte value", "Count / expected", x, y, 1.0, bars=True)


def _describe(
    stretch: ByteStretch,
    counts: NDArray[np.float64],
    shares: NDArray[np.float64],
    line_ends: float | None,
) -> Symptom:
    """`line_ends`: the count of CR LF over its expectation, if that is what stands out."""
    latest = stretch.data[-LATEST_BYTES:]
    lately = np.bincount(latest, minlength=256)
    # A value that is absent lately, and short in the window too, has stopped coming.
    expected = counts.sum() * shares
    z = (counts - expected) / np.sqrt(expected)
    absent = (lately == 0) & (len(latest) * shares > 8) & (z < -2)
    ratios = np.where(absent, 0, counts / expected)
    if lately[LF] > 3 and latest.tobytes().count(b"\r\n") >= lately[LF] - 1:
        cause = "text_mode"
        message = (
            "Every byte 0x0A follows a 0x0D: the file was saved in text mode, or the port is "
            "translating line ends. Write it in binary mode."
        )
    elif absent.any():
        cause, message = _absent(np.flatnonzero(absent).tolist(), lately / (len(latest) * shares))
    elif line_ends is not None and line_ends < 0.25:
        cause = "text_mode"
        message = "The pair of bytes 0x0D 0x0A is all but absent: the data were read in text mode."
    elif line_ends is not None:
        seen = f"The pair of bytes 0x0D 0x0A comes {line_ends:.2g} times as often as by chance"
        cause, message = UNKNOWN, possibly(seen, "lines of text among the data", "text mode")
    else:
        cause, message = _uneven_values(z, ratios, expected)
    too_soon = len(latest) < LATEST_BYTES and ((lately == 0) & ~absent).any()  # to list them all
    # Late in a run, a channel that takes samples may need more of them to explain the unevenness.
    vague = cause == UNKNOWN or (cause == "uneven_bytes" and stretch.end > DENSE_BYTES)
    return Symptom(cause, message, _histogram(counts / expected), tentative=bool(too_soon or vague))


def _absent(values: list[int], ratios: NDArray[np.float64]) -> tuple[str, str]:
    if len(values) > 12:
        seen = f"{len(values)} of the 256 byte values never occur"
        return "missing_bytes", possibly(seen, "output that is not whitened", "an encoding")
    finding = f"{_named(values)} never {'occurs' if len(values) == 1 else 'occur'}"
    others = np.delete(ratios, values)
    doubled = int(ratios.argmax())
    if ratios[doubled] > max(1.5, 1 + 4 * np.sort(others)[:-1].std()):
        often = "twice" if ratios[doubled] < 2.5 else f"{ratios[doubled]:.0f} times"
        finding += f", and {hexadecimal(doubled)} {often} as often as it should"
    if set(values) <= _TERMINAL_CODES and (CR in values or values == [LF]):
        return "line_ends", f"{finding}: the port or file is translating line ends."
    if set(values) <= _TERMINAL_CODES and XON in values and XOFF in values:
        return "flow_control", f"{finding}: the port has XON/XOFF flow control switched on."
    if values == [0x00, 0xFF]:
        return "dropped_rails", possibly(finding, "firmware that drops a converter's rails")
    return "missing_bytes", possibly(finding, "firmware, a port or a driver that drops bytes")


def _uneven_values(
    z: NDArray[np.float64], ratios: NDArray[np.float64], expected: NDArray[np.float64]
) -> tuple[str, str]:
    spread = max(1.0, float(np.median(abs(z))) / 0.6745)
    odd = [int(v) for v in np.argsort(-abs(z))[:3] if abs(z[v]) > OUTLIER * spread]
    if not odd:
        rms = math.sqrt(max(0.0, float(np.mean((z**2 - 1) / expected))))
        seen = f"Byte values are unevenly common, by about {100 * rms:.2g}% rms"
        causes = "a converter whose codes have uneven widths", "output that is not whitened"
        return "uneven_bytes", possibly(seen, *causes)
    parts = [
        f"{hexadecimal(v)} is {float(f'{100 * abs(ratios[v] - 1):.2g}'):g}% too "
        f"{'frequent' if z[v] > 0 else 'rare'}"
        for v in odd
    ]
    seen = f"Byte {', and '.join(parts)}"
    if z[odd[0]] > 0:
        causes = "filler or status bytes among the data", "a converter that favours a code"
        return "frequent_byte", possibly(seen, *causes)
    return "rare_byte", possibly(seen, "firmware or a port that loses some", "a narrow code")


def _named(values: list[int]) -> str:
    *others, last = map(hexadecimal, values)
    return f"Bytes {', '.join(others)} and {last}" if others else f"Byte {last}"
