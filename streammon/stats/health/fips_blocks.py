"""The FIPS 140-2 tests on blocks of 20,000 bits, with the verdicts of rng-tools' `rngtest`.

`rngtest` departs from the standard at a block's two ends. It is followed here, so that the counts
are equal: about one verdict in 50,000 depends on it.
"""

import numpy as np
from numpy.typing import NDArray

from streammon.stats.bitwise import load_word, popcount
from streammon.stats.jit import compiled, inlined

SEED_BYTES = 4
"""What precedes a block: the continuous test compares its first word with these."""
BLOCK_BYTES = 2500
BLOCK_BITS = 8 * BLOCK_BYTES
WORDS = 313
"""Of 64 bits. The last is half full."""
TESTS = ("monobit", "poker", "runs", "long_run", "continuous")
"""Bit k of a verdict is set if test k failed."""

FEWEST_RUNS = (2315, 1114, 527, 240, 103, 103)
MOST_RUNS = (2685, 1386, 723, 384, 209, 209)
"""Of each bit value, by length: 1 to 5, and 6 or more."""


@compiled
def judge_blocks(data: NDArray[np.uint8], before: int, verdicts: NDArray[np.uint8]) -> None:
    """`data`: a seed, the blocks, and 8 bytes to spare. `before`: the last bit tested, or 0."""
    words = np.empty(WORDS + 1, np.uint64)
    steady = np.empty(WORDS + 1, np.uint64)
    bytes_seen = np.empty(256, np.uint32)
    runs = np.empty((2, 7), np.int64)
    for block in range(len(verdicts)):
        start = SEED_BYTES + block * BLOCK_BYTES
        repeated = _unpack(data, start, words, steady)
        first, last = np.int64(data[start] >> 7), np.int64(data[start + BLOCK_BYTES - 1] & 1)
        ones, long_run = _count_runs(words, steady, runs)

        # rngtest files the last run under the wrong bit, and counts a change from the block before
        # as a long run of ones if it is a rise, and as a nibble 1111 if it is a fall.
        length = 1
        while length < 6 and (words[WORDS - 1] >> np.uint64(32 + length) & np.uint64(1)) == last:
            length += 1
        runs[last, length - 1] -= 1
        runs[1 - last, length - 1] += 1
        runs[1, 5] += first > before
        squares = _poker(data, start, bytes_seen, np.int64(first < before))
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
    data: NDArray[np.uint8], start: int, words: NDArray[np.uint64], steady: NDArray[np.uint64]
) -> bool:
    """Fill `words`, and `steady` with the bits that equal the one before. Is a word repeated?"""
    repeats = 0
    for i in range(WORDS):
        word, earlier = load_word(data, start + 8 * i), load_word(data, start + 8 * i - 4)
        differs = word ^ earlier
        repeats += differs >> np.uint64(32) == 0
        repeats += (differs << np.uint64(32) == 0) & (i < WORDS - 1)
        words[i] = word
        steady[i] = ~(word ^ (word >> np.uint64(1) | earlier >> np.uint64(32) << np.uint64(63)))
    steady[0] &= ~np.uint64(0) >> np.uint64(1)
    words[WORDS - 1] &= ~np.uint64(0) << np.uint64(32)
    steady[WORDS - 1] &= ~np.uint64(0) << np.uint64(32)
    steady[WORDS] = 0
    return repeats > 0


@inlined
def _count_runs(
    words: NDArray[np.uint64], steady: NDArray[np.uint64], runs: NDArray[np.int64]
) -> tuple[int, bool]:
    """Fill `runs` by bit and length − 1. Returns the ones, and whether a run reaches 26."""
    ones, long_runs = 0, np.uint64(0)
    all1 = all2 = all3 = all4 = all5 = all6 = one1 = one2 = one3 = one4 = one5 = one6 = 0
    for i in range(WORDS):
        word, here, after = words[i], steady[i], steady[i + 1]
        ones += popcount(word)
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
    return ones, long_runs != 0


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
def _poker(data: NDArray[np.uint8], start: int, seen: NDArray[np.uint32], extra: int) -> int:
    """The sum of the 16 nibbles' squared counts, with `extra` more of the last."""
    for byte in range(256):
        seen[byte] = 0
    for i in range(BLOCK_BYTES):
        seen[data[np.uint64(start + i)]] += np.uint32(1)
    squares = 0
    for nibble in range(16):
        count = extra if nibble == 15 else 0
        for other in range(16):
            count += seen[16 * nibble + other] + seen[16 * other + nibble]
        squares += count * count
    return squares
