"""The FIPS 140-2 tests on blocks of 20,000 bits, with the verdicts of rng-tools' `rngtest`.

`rngtest` departs from the standard at a block's two ends. It is followed here, so that the counts
are equal. It matters only to a block that is at the very edge of a limit.
"""

import numpy as np
from numpy.typing import NDArray

from streammon.stats.kernels.bitwise import load_word, popcount
from streammon.stats.kernels.jit import compiled, inlined

SEED_BYTES = 4
"""The bytes before a block, with which the continuous test compares its first word."""
BLOCK_BYTES = 2500
BLOCK_BITS = 8 * BLOCK_BYTES
WORDS = 313
"""The 64-bit words in a block. The last is half full."""
QUARTER = 80
"""Words in a quarter of a block, padded with zeros."""
PADDING_NIBBLES = 64 * QUARTER - BLOCK_BITS // 4
TESTS = ("monobit", "poker", "runs", "long_run", "continuous")
"""Bit k of a verdict is set if test k failed."""

FEWEST_RUNS = (2315, 1114, 527, 240, 103, 103)
MOST_RUNS = (2685, 1386, 723, 384, 209, 209)
"""The limits on the runs of each bit value, by length: 1 to 5, and 6 or more."""


def judge_blocks(data: NDArray[np.uint8], before: int, verdicts: NDArray[np.uint8]) -> None:
    """Fill `verdicts` for `data`: a seed, the blocks, and 8 bytes of padding.

    `before` is the last bit that was tested, or 0.
    """
    words, unchanged = np.zeros((2, 4 * QUARTER), np.uint64)
    halves, runs = np.empty((2, 4, QUARTER), np.uint64), np.empty((2, 7), np.int64)
    _judge(data, before, verdicts, words, unchanged, halves, runs)


@compiled
def _judge(
    data: NDArray[np.uint8],
    before: int,
    verdicts: NDArray[np.uint8],
    words: NDArray[np.uint64],
    unchanged: NDArray[np.uint64],
    halves: NDArray[np.uint64],
    runs: NDArray[np.int64],
) -> None:
    for block in range(len(verdicts)):
        start = SEED_BYTES + block * BLOCK_BYTES
        repeated = _unpack(data, start, words, unchanged)
        first, last = data[start] >> 7, data[start + BLOCK_BYTES - 1] & 1
        long_run = _count_runs(words, unchanged, runs)

        # rngtest files the last run under the wrong bit, and counts a change from the block before
        # as a long run of ones if it is a rise, and as a nibble 1111 if it is a fall.
        length = 1
        while length < 6 and (words[WORDS - 1] >> np.uint64(32 + length) & np.uint64(1)) == last:
            length += 1
        runs[last, length - 1] -= 1
        runs[1 - last, length - 1] += 1
        runs[1, 5] += first > before
        ones, squares = _poker(words, halves, int(first < before))
        before = last

        odd_runs = False
        for length in range(6):
            for bit in range(2):
                odd_runs |= not FEWEST_RUNS[length] <= runs[bit, length] <= MOST_RUNS[length]
        verdicts[block] = (
            (not 9726 <= ones <= 10_274)
            | (not 1_563_176 <= squares <= 1_576_928) << 1
            | odd_runs << 2
            | long_run << 3
            | repeated << 4
        )


@inlined
def _unpack(
    data: NDArray[np.uint8], start: int, words: NDArray[np.uint64], unchanged: NDArray[np.uint64]
) -> bool:
    """Fill `words` and `unchanged` (bits equal to the last). Returns whether a word repeats."""
    repeats = 0
    for i in range(WORDS):
        word, earlier = load_word(data, start + 8 * i), load_word(data, start + 8 * i - 4)
        differs = word ^ earlier
        repeats += differs >> np.uint64(32) == 0
        repeats += (differs << np.uint64(32) == 0) & (i < WORDS - 1)
        words[i] = word
        unchanged[i] = ~(word ^ (word >> np.uint64(1) | earlier >> np.uint64(32) << np.uint64(63)))
    unchanged[0] &= ~np.uint64(0) >> np.uint64(1)
    words[WORDS - 1] &= ~np.uint64(0) << np.uint64(32)
    unchanged[WORDS - 1] &= ~np.uint64(0) << np.uint64(32)
    return repeats > 0


@inlined
def _count_runs(
    words: NDArray[np.uint64], unchanged: NDArray[np.uint64], runs: NDArray[np.int64]
) -> bool:
    """Fill `runs` by bit and length − 1. Returns whether a run reaches 26."""
    long_runs = np.uint64(0)
    all1 = all2 = all3 = all4 = all5 = all6 = one1 = one2 = one3 = one4 = one5 = one6 = 0
    for i in range(WORDS):
        word, here, after = words[i], unchanged[i], unchanged[i + 1]
        starts = ~here
        all1, one1 = all1 + popcount(starts), one1 + popcount(starts & word)
        starts &= _ahead(here, after, 1)
        all2, one2 = all2 + popcount(starts), one2 + popcount(starts & word)
        starts &= _ahead(here, after, 2)
        all3, one3 = all3 + popcount(starts), one3 + popcount(starts & word)
        starts &= _ahead(here, after, 3)
        all4, one4 = all4 + popcount(starts), one4 + popcount(starts & word)
        starts &= _ahead(here, after, 4)
        all5, one5 = all5 + popcount(starts), one5 + popcount(starts & word)
        starts &= _ahead(here, after, 5)
        all6, one6 = all6 + popcount(starts), one6 + popcount(starts & word)
        long_runs |= _stretches_of_25(here) | _stretches_of_25(_ahead(here, after, 32))
    all1 -= 32  # each bit past the block's end looks like a run of one zero
    at_least, of_ones = (
        (all1, all2, all3, all4, all5, all6, 0),
        (one1, one2, one3, one4, one5, one6, 0),
    )
    for length in range(6):
        runs[1, length] = of_ones[length] - of_ones[length + 1]
        runs[0, length] = at_least[length] - at_least[length + 1] - runs[1, length]
    return bool(long_runs)


@inlined
def _ahead(word: np.uint64, after: np.uint64, bits: int) -> np.uint64:
    return word << np.uint64(bits) | after >> np.uint64(64 - bits)


@inlined
def _stretches_of_25(word: np.uint64) -> np.uint64:
    word &= word << np.uint64(1)
    word &= word << np.uint64(2)
    word &= word << np.uint64(4)
    word &= word << np.uint64(8)
    return word & word << np.uint64(9)


@inlined
def _poker(words: NDArray[np.uint64], halves: NDArray[np.uint64], extra: int) -> tuple[int, int]:
    """The ones, and the sum of the 16 nibbles' squared counts, with `extra` more of the last.

    A histogram would take thrice as long as these masks, which the processor works on in bulk.
    """
    for i in range(QUARTER):
        four = words[i], words[QUARTER + i], words[2 * QUARTER + i], words[3 * QUARTER + i]
        for half in range(2):
            low, high = _bit_plane(four, 2 * half), _bit_plane(four, 2 * half + 1)
            halves[half, 0, i], halves[half, 1, i] = ~high & ~low, ~high & low
            halves[half, 2, i], halves[half, 3, i] = high & ~low, high & low
    ones = squares = 0
    for nibble in range(16):
        count = 0
        for i in range(QUARTER):
            count += popcount(halves[1, nibble >> 2, i] & halves[0, nibble & 3, i])
        ones += count * popcount(np.uint64(nibble))
        count += extra if nibble == 15 else -PADDING_NIBBLES if nibble == 0 else 0
        squares += count * count
    return ones, squares


@inlined
def _bit_plane(four: tuple[np.uint64, ...], bit: int) -> np.uint64:
    """One bit of each of the 64 nibbles in four words."""
    plane = np.uint64(0)
    for i in range(4):
        plane |= (four[i] >> np.uint64(bit) & np.uint64(0x1111_1111_1111_1111)) << np.uint64(i)
    return plane
