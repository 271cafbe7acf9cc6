"""The t-tuple and longest repeated substring (LRS) estimates (§6.3.5 and §6.3.6).

In the sorted list of the data's suffixes, those that begin with the same tuple stand together. So
the lengths that neighbours have in common give the count of every tuple, in one pass.
"""

import math

import numpy as np
from numpy.typing import NDArray
from pydivsufsort import divsufsort, kasai

from streammon.stats.entropy.bounds import Symbols, information, upper_bound
from streammon.stats.kernels.bitwise import load_word
from streammon.stats.kernels.jit import compiled, inlined

COMMON = 35
"""A tuple that comes this often is the t-tuple estimate's. Rarer ones are the LRS estimate's."""
WORDS_PER_SUFFIX = 16
"""Comparing neighbours directly is the faster way, until it takes this many words on average."""


def t_tuple_and_lrs(symbols: Symbols) -> tuple[float, float]:
    size = len(symbols)
    shared = _shared_lengths(symbols)
    longest = int(shared.max())
    commonest, pairs = np.zeros(longest + 1, np.int32), np.zeros(longest + 1, np.int64)
    _count_tuples(shared, commonest, pairs, np.empty((longest + 2, 2), np.int32))
    del shared
    common_lengths = int(np.count_nonzero(commonest[1:] >= COMMON))
    frequent, colliding = _likeliest(size, common_lengths, commonest, pairs)
    return (
        information(upper_bound(frequent, size)) if common_lengths else math.nan,
        information(upper_bound(colliding, size)) if common_lengths < longest else math.nan,
    )


def _shared_lengths(symbols: Symbols) -> NDArray[np.int32]:
    """The LCP array: how many symbols each sorted suffix shares with the next. The last is 0."""
    suffixes = divsufsort(symbols)
    shared = np.zeros(len(symbols), np.int32)
    if _compare_neighbours(np.pad(symbols, (0, 8)), suffixes, shared):
        return shared
    del shared
    return np.asarray(kasai(symbols, suffixes), np.int32)


@compiled
def _compare_neighbours(
    padded: Symbols, suffixes: NDArray[np.int32], shared: NDArray[np.int32]
) -> bool:
    """Fill `shared`, or give up and return False where the data repeat at length."""
    words_left = WORDS_PER_SUFFIX * len(suffixes)
    for rank in range(len(suffixes) - 1):
        first, second = suffixes[rank], suffixes[rank + 1]
        most, length = len(suffixes) - max(first, second), 0
        while length < most:
            difference = load_word(padded, first + length) ^ load_word(padded, second + length)
            if difference:
                length += _equal_bytes(difference)
                break
            length += 8
        shared[rank] = min(length, most)
        words_left -= length >> 3
        if words_left < 0:
            return False
    return True


@inlined
def _equal_bytes(difference: np.uint64) -> int:
    """How many of a word's top bytes are zero."""
    count = 0
    for shift in range(8, 64, 8):
        count += difference >> np.uint64(shift) == 0
    return count


@compiled
def _count_tuples(
    shared: NDArray[np.int32],
    commonest: NDArray[np.int32],
    pairs: NDArray[np.int64],
    stack: NDArray[np.int32],
) -> None:
    """For each length, find the count of the commonest tuple, and of the pairs of equal tuples.

    `stack` holds the groups of suffixes that are still open: their shared length and first rank.
    """
    top = 0
    stack[0, 0] = stack[0, 1] = 0
    for rank in range(len(shared)):
        first = rank
        while stack[top, 0] > shared[rank]:
            length, first = stack[top, 0], stack[top, 1]
            top -= 1
            size = rank + 1 - first
            commonest[length] = max(commonest[length], size)
            # The group is one tuple at every length down to that of the group around it.
            pairs[length] += size * (size - 1) // 2
            pairs[max(stack[top, 0], shared[rank])] -= size * (size - 1) // 2
        if stack[top, 0] < shared[rank]:
            top += 1
            stack[top, 0], stack[top, 1] = shared[rank], first
    for length in range(len(pairs) - 2, 0, -1):
        commonest[length] = max(commonest[length], commonest[length + 1])
        pairs[length] += pairs[length + 1]


@compiled
def _likeliest(
    size: int, common_lengths: int, commonest: NDArray[np.int32], pairs: NDArray[np.int64]
) -> tuple[float, float]:
    """The highest probability a symbol: of a common tuple, and of a collision of rare ones."""
    frequent = colliding = 0.0
    for length in range(1, len(pairs)):
        tuples = size - length + 1
        if length <= common_lengths:
            frequent = max(frequent, (commonest[length] / tuples) ** (1 / length))
        else:
            share = pairs[length] / (tuples * (tuples - 1) // 2)
            colliding = max(colliding, share ** (1 / length))
    return frequent, colliding
