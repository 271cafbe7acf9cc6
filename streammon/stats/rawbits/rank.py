"""Rank: an exact XOR relation that holds in every frame, as it does where a checksum is left in.

A window of two periods holds a whole frame, wherever frames begin. Windows a period apart, less
the first, are the rows of a matrix over GF(2). Each relation lowers its rank by one.
"""

import math

import numpy as np
from numpy.typing import NDArray

from streammon.stats.kernels.bitwise import VECTOR, xor_vector
from streammon.stats.kernels.jit import compiled, inlined
from streammon.stats.kernels.simd import aligned_zeros
from streammon.stats.rawbits.byte_stretch import ByteStretch
from streammon.stats.rawbits.channel import UNKNOWN, BitChannel, ChannelEvidence, Symptom, plotted
from streammon.stats.rawbits.results import Picture
from streammon.stats.rawbits.windows import Windows
from streammon.stats.rawbits.wording import possibly

SHORT, LONG = 72, 136
"""Bytes. The periods up to the first are tried most often. A short period divides a tried one."""
SHORT_STREAM, LONG_FROM = 1 << 18, 1 << 20
"""Before the first, every short period is tried at once. After the second, long ones are too."""
DENSE_TURNS, SPARSE_TURNS = (18, 22), (6, 1)
"""How many short and long periods take their turn at a test."""
SPARE_ROWS = 64


class Rank(BitChannel):
    name = "rank"
    costly = True

    def __init__(self) -> None:
        self._turns = [0, 0]
        self._found: int | None = None

    def test(self, stretch: ByteStretch, windows: Windows) -> ChannelEvidence | None:
        data, periods = stretch.data, self._next_periods(stretch)
        found = next((each for each in periods if relations(data, each)), None)
        if found is None:
            return None
        self._found = found
        # A frame's multiples are frames too, and a bound for the shortest is the tightest.
        period = next(p for p in range(1, found + 1) if found % p == 0 and relations(data, p))
        count = relations(data, period)
        return ChannelEvidence(
            surprise_of(period, float(windows.predictability.min())) - math.log(LONG),
            stretch.size * count / (2 * period) * math.log(2),
            stretch.size,
            lambda: _describe(stretch, period),
        )

    def _next_periods(self, stretch: ByteStretch) -> list[int]:
        longest = min(SHORT, _longest_period(len(stretch.data)))
        groups = [range(longest // 2 + 1, longest + 1)]
        if stretch.end > LONG_FROM:
            groups.append(range(SHORT + 1, LONG + 1))
        turns = DENSE_TURNS if self.is_dense(stretch) else SPARSE_TURNS
        if stretch.end < SHORT_STREAM:
            turns = SHORT, 0
        periods = [self._found] if self._found and self.following else []
        for index, group in enumerate(groups):
            for _ in range(min(turns[index], len(group))):
                periods.append(group[self._turns[index] % len(group)])
                self._turns[index] += 1
        return periods


def relations(data: NDArray[np.uint8], period: int) -> int:
    """How many independent XORs of bits are the same in all of the latest windows."""
    width, rows = 2 * period, 16 * period + SPARE_ROWS
    latest = data[-_bytes_needed(period) :].reshape(-1, period)
    windows = np.hstack([latest[:-1], latest[1:]])
    matrix = aligned_zeros(rows + 256, -(-width // 8), VECTOR // 8).view(np.uint8)
    np.bitwise_xor(windows[1:], windows[0], out=matrix[:rows, :width])
    return 8 * width - _rank(matrix.ravel(), rows, width, np.empty((2, 256), np.int64))


def surprise_of(period: int, predictability: float) -> float:
    """Of any relation at all, by a union bound over the sets of bits in a window.

    Half of a set's bits lie in one of the two periods. Those are fresh in each row, and their XOR
    is less predictable the more they are.
    """
    bits = 16 * period
    sizes = np.arange(1, bits + 1)
    log_sets = np.log((bits + 1 - sizes) / sizes).cumsum()
    chances = (1 + (2 * predictability - 1) ** np.ceil(sizes / 2)) / 2
    return -float(np.logaddexp.reduce(log_sets + (bits + SPARE_ROWS) * np.log(chances)))


def _bytes_needed(period: int) -> int:
    return (16 * period + SPARE_ROWS + 2) * period


def _longest_period(size: int) -> int:
    return sum(_bytes_needed(p) <= size for p in range(1, SHORT + 1))


def _describe(stretch: ByteStretch, period: int) -> Symptom:
    data, size = stretch.data, _bytes_needed(period)
    every = "byte" if period == 1 else f"{period} bytes"
    seen = f"In every {every}, some bits are an exact XOR of their neighbours, or are fixed"
    causes = "a checksum or CRC that is left in the data", "a linear software generator"
    periods = np.arange(1, max(period, _longest_period(len(data))) + 1)
    counts = [relations(data, each) for each in periods.tolist()]
    labels = "Exact relations by period", "Period in bytes", "Relations in two periods"
    picture = Picture(*labels, plotted(periods), plotted(counts), 0.0, bars=True)
    # If the fault has only just begun, a narrower channel has yet to see enough of it.
    recent = not relations(data[: stretch.start + size], period)
    return Symptom(UNKNOWN, possibly(seen, *causes), picture, len(data) - size, tentative=recent)


@compiled
def _rank(matrix: NDArray[np.uint8], rows: int, width: int, room: NDArray[np.int64]) -> int:
    """Gaussian elimination of eight columns at a time (the method of four Russians).

    The matrix is flat, with 256 spare rows. Spare row v becomes the sum of pivot rows that has the
    byte v in those columns.
    """
    stride = len(matrix) // (rows + 256)
    spanned, is_spanned, spare, rank = room[0], room[1], rows * stride, 0
    for column in range(width):
        first = column // VECTOR * VECTOR
        is_spanned[:] = 0
        spanned[0], is_spanned[0], size = 0, 1, 1
        for row in range(rank * stride, spare, stride):
            value = int(np.int64(matrix[np.uint64(row + column)]))
            if is_spanned[np.uint64(value)]:
                _add_rows(matrix, row, row, spare + value * stride, first, stride)
                continue
            for index in range(size):
                old, new = spanned[index], spanned[index] ^ value
                _add_rows(matrix, spare + new * stride, spare + old * stride, row, first, stride)
                spanned[size + index], is_spanned[new] = new, 1
            # The pivot is done with, so the first row that is left takes its place.
            _add_rows(matrix, row, rank * stride, spare, first, stride)
            size, rank = 2 * size, rank + 1
    return rank


@inlined
def _add_rows(matrix: NDArray[np.uint8], to: int, a: int, b: int, first: int, end: int) -> None:
    while first < end:
        xor_vector(matrix, to + first, a + first, b + first)
        first += VECTOR
