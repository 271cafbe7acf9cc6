"""Kernels that compare the bits with delayed copies of themselves, a block at a time.

A block is copied once for each delay of 0 to 7 bits. Any other delay is then one of those copies,
read some whole bytes earlier.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streammon.stats.kernels.bitwise import equal_bytes, load_word, popcount
from streammon.stats.kernels.jit import compiled, inlined
from streammon.stats.kernels.simd import unsigned_range

LEAD = 192
"""Bytes that must precede a block. They bound the delay."""
BLOCK = 64 * 56
"""The most bytes in a block. Its copies fit in the processor's first cache."""
_ROW = LEAD + BLOCK + 64
ZEROS, ONES = 8 * _ROW + LEAD, 9 * _ROW + LEAD
"""The offsets of two further copies, which are constant."""
RUN_COLUMNS = 9
"""Of `count_runs`: the runs of at least 1, 2, 3 and 4 equal bytes; the equal 32-bit words at each
of four alignments; and the places that were tried."""

_STEP = 56
_COUNTED = np.uint64((1 << _STEP) - 1 << 4)
_EVERY_FOURTH = np.uint64(0x1111_1111_1111_1111)


def offsets_of(delays: ArrayLike) -> NDArray[np.int64]:
    """Where among the copies a block begins, when delayed by so many bits."""
    whole, spare = np.divmod(delays, 8)
    return np.asarray(spare * _ROW + LEAD - whole, np.int64)


def delayed(data: NDArray[np.uint8], delay: int) -> NDArray[np.uint8]:
    """The data moved on by so many bits. What falls off the end comes in at the start."""
    moved = np.roll(data, delay // 8)
    if spare := delay % 8:
        return np.asarray(moved >> spare | np.roll(moved, 1) << 8 - spare, np.uint8)
    return moved


def count_odd(
    data: NDArray[np.uint8], start: int, every: int, pairs: NDArray[np.int64]
) -> NDArray[np.int64]:
    """How many bits have odd parity with each pair of copies; then the bits and blocks counted.

    It takes one block in `every`, from the byte `start` on.
    """
    counts = np.zeros(len(pairs) + 2, np.int64)
    _count_odd(data, max(start, LEAD), every * BLOCK, pairs, _new_copies(), counts)
    return counts


def count_runs(
    data: NDArray[np.uint8], start: int, every: int, twins: NDArray[np.int64]
) -> NDArray[np.int64]:
    """The runs of bytes that equal each of these copies. No two in one column share a byte."""
    counts = np.zeros((len(twins), RUN_COLUMNS), np.int64)
    copying = bool((twins >= _ROW).any())  # whole bytes need no copy
    _count_runs(data, max(start - 4, LEAD), every * BLOCK, twins, copying, _new_copies(), counts)
    return counts


def _new_copies() -> NDArray[np.uint8]:
    copies = np.zeros(10 * _ROW, np.uint8)
    copies[9 * _ROW :] = 0xFF
    return copies


@inlined
def _copy(block: NDArray[np.uint8], copies: NDArray[np.uint8]) -> None:
    for i in unsigned_range(0, len(block)):
        copies[i] = block[i]
    for phase in range(1, 8):
        row, later = copies[phase * _ROW + 1 :], block[1:]
        for i in unsigned_range(0, len(later)):
            both = np.uint16(np.uint16(block[i]) << np.uint16(8) | np.uint16(later[i]))
            row[i] = np.uint8(both >> np.uint16(phase & 7))


@compiled
def _count_odd(
    data: NDArray[np.uint8],
    start: int,
    step: int,
    pairs: NDArray[np.int64],
    copies: NDArray[np.uint8],
    counts: NDArray[np.int64],
) -> None:
    for first in range(start, len(data), step):
        words = min(BLOCK, len(data) - first) // 8
        _copy(data[first - LEAD : first + 8 * words], copies)
        for row in range(len(pairs)):
            a, b, odd = pairs[row, 0], pairs[row, 1], 0
            for i in range(words):
                earlier = load_word(copies, a + 8 * i) ^ load_word(copies, b + 8 * i)
                odd += popcount(load_word(copies, LEAD + 8 * i) ^ earlier)
            counts[row] += odd
        counts[-2] += 64 * words
        counts[-1] += 1


@compiled
def _count_runs(
    data: NDArray[np.uint8],
    start: int,
    step: int,
    twins: NDArray[np.int64],
    copying: bool,
    copies: NDArray[np.uint8],
    counts: NDArray[np.int64],
) -> None:
    one, two = np.uint64(1), np.uint64(2)
    for first in range(start, len(data) - 8, step):
        # Of each 64 bytes that are compared, a run counts if it begins in the middle 56.
        size = min(BLOCK, len(data) - 8 - first) // _STEP * _STEP
        block = data[first - LEAD : first + size + 8]
        if copying:
            _copy(block, copies)
            block = copies
        for row in range(len(twins)):
            twin, singles = twins[row], 0
            for at in range(0, size, _STEP):
                equal = equal_bytes(block, LEAD + at, twin + at)
                begins = equal & ~(equal << one) & _COUNTED
                singles += popcount(begins)
                doubles = equal & equal >> one
                if doubles:
                    fours = doubles & doubles >> two
                    counts[row, 1] += popcount(begins & doubles)
                    counts[row, 2] += popcount(begins & doubles & equal >> two)
                    counts[row, 3] += popcount(begins & fours)
                    for phase in range(4):
                        aligned = _EVERY_FOURTH << np.uint64(phase) & _COUNTED
                        counts[row, 4 + phase] += popcount(fours & aligned)
            counts[row, 0] += singles
            counts[row, -1] += size
