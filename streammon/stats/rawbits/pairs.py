"""Pairs: the table of the 65,536 pairs of neighbouring bytes, at even places and at odd ones."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from streammon.stats.kernels.jit import compiled
from streammon.stats.kernels.simd import unsigned_range
from streammon.stats.rawbits import words
from streammon.stats.rawbits.byte_stretch import ByteStretch
from streammon.stats.rawbits.channel import (
    UNKNOWN,
    BitChannel,
    ChannelEvidence,
    Symptom,
    plotted,
    strongest_of,
)
from streammon.stats.rawbits.results import Picture
from streammon.stats.rawbits.windows import Total, Totals, Windows
from streammon.stats.rawbits.wording import possibly

CELLS = 1 << 16
SPARSE_SAMPLE = 2 << 20
"""In a long run, so many bytes are counted at each costly look."""
RECENT_PAIRS = 1 << 23
TESTS = 4


class Pairs(BitChannel):
    name = "pairs"
    costly = True

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._tables = Totals(RECENT_PAIRS)
        self._evidence: ChannelEvidence | None = None

    def count(self, stretch: ByteStretch) -> NDArray[np.int64]:
        self._tables.pass_over(stretch.size)
        if (dense := self.is_dense(stretch)) or stretch.is_costly:
            sample = stretch.new if dense else stretch.new[-SPARSE_SAMPLE:]
            tables = np.zeros((2, CELLS), np.uint32)
            _count(sample[:-2], tables[0])
            _count(sample[1:-1], tables[1])
            self._tables.add(tables.astype(float), len(sample) // 2 - 1)
        return super().count(stretch)

    def test(self, stretch: ByteStretch, windows: Windows) -> ChannelEvidence | None:
        if totals := self._tables.due():
            tried = [_test(each, odd, windows) for each in totals for odd in (0, 1)]
            self._evidence = strongest_of(tried)
        return self._evidence


def _test(total: Total, odd: int, windows: Windows) -> ChannelEvidence | None:
    counts, size, (ones, steps) = total.table[odd], total.samples, _ones_and_steps()
    p = np.clip([[np.einsum("i,i", counts, ones) / (16 * size)]], 1e-9, 1 - 1e-9)
    by_ones = words.chance_of(p, 16)[0]
    shares, by_step = by_ones[ones], np.bincount(steps, counts)
    expected, expected_by_step = size * shares, size * _pairs_by_step_and_ones() @ by_ones
    step_squares = (by_step - expected_by_step) ** 2 / expected_by_step
    spread = abs(np.einsum("i,i", counts, counts / expected) - size - CELLS) / math.sqrt(2 * CELLS)
    roots = np.sqrt(counts, dtype=np.float32) - np.sqrt(size * by_ones, dtype=np.float32)[ones]
    outlier = 2 * abs(roots).max() ** 2
    if spread < 4 and outlier < 14 and step_squares.max() < 20:
        return None  # nearly always, and far quicker than the bounds

    squares = (counts - expected) ** 2 / expected
    margin = np.sqrt([[windows.confidence / (32 * size)]])
    least, most = (bound[0][ones] for bound in words.chance_bounds(p, margin, 16))
    step_bounds = np.bincount(steps, least), np.bincount(steps, most)
    fit = words.likelihood_ratio(counts[None], shares)
    step, word, uneven, even = (
        words.oddest(by_step[None], size, *step_bounds).item(),
        words.oddest(counts[None], size, least, most).item(),
        words.uneven(counts[None], shares, fit).item(),
        words.too_even(counts[None], shares).item(),
    )
    surprise = max(step, word, uneven, even)

    def describe() -> Symptom:
        # A narrower description is chosen if it holds a quarter of the evidence.
        if step >= surprise / 4:
            return _describe_step(by_step / expected_by_step, int(step_squares.argmax()))
        if word >= surprise / 4 or ((counts == 0) & (expected > 25)).any():
            return _describe_word(counts, expected, int(squares.argmax()))
        return _describe_table(counts, expected, too_even=even > uneven)

    information = max(surprise, fit.item() - CELLS / 2 if uneven > 0 else 0)
    scaled = information * total.span / (2 * size)
    return ChannelEvidence(surprise - math.log(TESTS), scaled, total.span, describe)


@cache
def _ones_and_steps() -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each pair: its ones, and its second byte less its first, modulo 256."""
    pairs = np.arange(CELLS)
    return np.bitwise_count(pairs).astype(np.intp), (pairs - (pairs >> 8)) % 256


@cache
def _pairs_by_step_and_ones() -> NDArray[np.intp]:
    ones, steps = _ones_and_steps()
    return np.bincount(17 * steps + ones, minlength=256 * 17).reshape(256, 17)


def _describe_step(ratios: NDArray[np.float64], step: int) -> Symptom:
    earlier = "the one before"
    if step:
        earlier += f" plus {step}" if step <= 128 else f" minus {256 - step}"
    seen = f"Bytes that equal {earlier} come {ratios[step]:.3g} times as often as by chance"
    if not ratios[step]:
        seen = f"No byte equals {earlier}"
    causes = "a converter that remembers its last sample", "a filter in the firmware"
    labels = "Steps from byte to byte", "A byte less the one before", "Count / expected"
    picture = Picture(*labels, plotted(np.arange(256)), plotted(ratios), 1.0, bars=True)
    return Symptom(UNKNOWN, possibly(seen, *causes), picture)


def _describe_word(counts: NDArray[np.float64], expected: NDArray[np.float64], odd: int) -> Symptom:
    absent = np.flatnonzero((counts == 0) & (expected > 15))
    if len(absent):
        odd, named = absent[0], ", ".join(map(_as_bytes, absent[:3]))
        seen = f"The pair of bytes {named} never occurs as a 16-bit word"
        if len(absent) > 1:
            some = "such as " if len(absent) > 3 else "namely "
            seen = f"{len(absent):,} pairs of bytes never occur as 16-bit words, {some}{named}"
    else:
        often = f"{counts[odd] / expected[odd]:.2g} times as often as by chance"
        seen = f"The pair of bytes {_as_bytes(odd)} comes {often}"
    if counts[odd] < expected[odd]:
        message = possibly(seen, "a modulus", "firmware that drops some words or packets")
    else:
        message = possibly(seen, "status or filler words among the data")
    row = slice(odd & 0xFF00, (odd & 0xFF00) + 256)
    labels = f"Pairs that begin with 0x{odd >> 8:02X}", "Second byte", "Count / expected"
    y = plotted(counts[row] / expected[row], 3)
    return Symptom(UNKNOWN, message, Picture(*labels, plotted(np.arange(256)), y, 1.0, bars=True))


def _describe_table(
    counts: NDArray[np.float64], expected: NDArray[np.float64], too_even: bool
) -> Symptom:
    if too_even:
        seen = "The data are too tame: 16-bit words recur less often than chance allows"
        message = possibly(seen, "a software generator with a short period", "a shuffled table")
    else:
        seen = "Pairs of bytes are more unevenly common than chance allows"
        message = possibly(seen, "a converter's memory or uneven codes", "a weak whitener")
    squares = ((counts - expected) ** 2 / expected).reshape(256, 256).mean(axis=1)
    labels = "Unevenness of the pairs", "First byte", "χ² / degrees of freedom"
    picture = Picture(*labels, plotted(np.arange(256)), plotted(squares, 3), 1.0, bars=True)
    return Symptom(UNKNOWN, message, picture)


def _as_bytes(pair: int) -> str:
    return f"0x{pair >> 8:02X} 0x{pair & 0xFF:02X}"


@compiled
def _count(data: NDArray[np.uint8], table: NDArray[np.uint32]) -> None:
    for i in unsigned_range(0, len(data) // 2):
        at = i + i
        table[np.uint64(data[at]) << np.uint64(8) | data[at + np.uint64(1)]] += np.uint32(1)
