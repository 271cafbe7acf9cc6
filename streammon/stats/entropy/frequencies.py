"""The most common value, collision, Markov and compression estimates (§6.3.1 to §6.3.4).

Each gives bits of min-entropy a symbol, or NaN where there are too few symbols. All but the
first take only bits.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from streammon.stats.entropy.bounds import (
    Z_995,
    Symbols,
    information,
    solve_falling,
    upper_bound,
)
from streammon.stats.kernels.jit import compiled

MARKOV_BITS = 128
BLOCK_BITS = 6
BLOCK_VALUES = 1 << BLOCK_BITS
DICTIONARY_BLOCKS = 1000
SPREAD_FACTOR = 0.5907
"""The standard's correction of the compression estimate's spread, for dependent distances."""
PERFECT_LOG_DISTANCE = 5.2177052, 1.7187
"""Its mean and standard deviation, from Maurer's table."""
NEGLIGIBLE = 45
"""A term that has shrunk by e to this power no longer changes a sum."""


def most_common_value(symbols: Symbols) -> float:
    counts = np.zeros(256, np.int64)
    _count(symbols, counts)
    return most_common_value_of(int(counts.max()), len(symbols))


def most_common_value_of(commonest: int, total: int) -> float:
    return information(upper_bound(commonest / total, total)) if total > 1 else math.nan


def collision(bits: Symbols) -> float:
    twos, threes = _collision_times(bits)
    count = twos + threes
    if count < 2:
        return math.nan
    spread = math.sqrt(twos * threes / count / (count - 1))
    return _from_collision_time(2 + threes / count - Z_995 * spread / math.sqrt(count))


def markov(bits: Symbols) -> float:
    pairs = np.zeros(4, np.int64)
    _count(2 * bits[:-1] + bits[1:], pairs)
    return markov_of(len(bits), int(np.count_nonzero(bits)), pairs.tolist())


def markov_of(bits: int, ones: int, pairs: Sequence[int]) -> float:
    """The entropy per bit of the likeliest 128 bits. `pairs` counts 00, 01, 10 and 11."""
    if not any(pairs):
        return math.nan
    start = [information((bits - ones) / bits), information(ones / bits)]
    step = [
        [information(count / max(1, sum(row))) for count in row] for row in (pairs[:2], pairs[2:])
    ]
    half = MARKOV_BITS // 2
    candidates = []
    for first, other in ((0, 1), (1, 0)):
        candidates += [
            start[first] + (MARKOV_BITS - 1) * step[first][first],
            start[first] + half * step[first][other] + (half - 1) * step[other][first],
            start[first] + step[first][other] + (MARKOV_BITS - 2) * step[other][other],
        ]
    return min(1.0, min(candidates) / MARKOV_BITS)


def compression(bits: Symbols) -> float:
    blocks = len(bits) // BLOCK_BITS
    tested = blocks - DICTIONARY_BLOCKS
    if tested < 2:
        return math.nan
    logarithms = np.log2(np.arange(1, blocks + 1))
    total, squares = _log_distances(bits, logarithms, np.zeros(BLOCK_VALUES, np.int64))
    mean = total / tested
    spread = SPREAD_FACTOR * math.sqrt(max(0.0, squares / (tested - 1) - mean**2))

    return _from_log_distance(mean - Z_995 * spread / math.sqrt(tested), logarithms)


def of_perfect_bits(size: int) -> Iterator[float]:
    """The collision and compression estimates, for data that have a perfect source's means."""
    yield _from_collision_time(2.5 - Z_995 * 0.5 / math.sqrt(size / 2.5))
    if (tested := size // BLOCK_BITS - DICTIONARY_BLOCKS) > 1:
        mean, spread = PERFECT_LOG_DISTANCE
        logarithms = np.log2(np.arange(1, tested + DICTIONARY_BLOCKS + 1))
        margin = Z_995 * SPREAD_FACTOR * spread / math.sqrt(tested)
        yield _from_log_distance(mean - margin, logarithms)


def _from_collision_time(mean: float) -> float:
    """For bits the mean is 2 + 2p(1 − p), so the standard's search has a closed form."""
    return information(0.5 + math.sqrt(max(0.0, 1.25 - max(2.0, mean) / 2)))


def _from_log_distance(mean: float, logarithms: NDArray[np.float64]) -> float:
    tested = len(logarithms) - DICTIONARY_BLOCKS

    def expected(common: float) -> float:
        rare = (1 - common) / (BLOCK_VALUES - 1)
        rest = (BLOCK_VALUES - 1) * _expected_sum(rare, logarithms)
        return (_expected_sum(common, logarithms) + rest) / tested

    return information(solve_falling(expected, mean, 1 / BLOCK_VALUES)) / BLOCK_BITS


@compiled
def _count(symbols: Symbols, counts: NDArray[np.int64]) -> None:
    for symbol in symbols:
        counts[symbol] += 1


@compiled
def _collision_times(bits: Symbols) -> tuple[int, int]:
    """How often a value recurred at the second bit, and how often only at the third."""
    at = count = threes = 0
    while at + 2 < len(bits):
        differ = bits[at] ^ bits[at + 1]
        at, count, threes = at + 2 + differ, count + 1, threes + differ
    if at + 2 == len(bits) and bits[at] == bits[at + 1]:
        count += 1
    return count - threes, threes


@compiled
def _log_distances(
    bits: Symbols, logarithms: NDArray[np.float64], last_seen: NDArray[np.int64]
) -> tuple[float, float]:
    """The sum of log₂ of each block's distance from its like, and the sum of their squares."""
    total = squares = 0.0
    for block in range(len(logarithms)):
        value = 0
        for place in range(BLOCK_BITS):
            value = 2 * value + bits[BLOCK_BITS * block + place]
        if block >= DICTIONARY_BLOCKS:
            logarithm = logarithms[block - last_seen[value]]
            total, squares = total + logarithm, squares + logarithm**2
        last_seen[value] = block + 1
    return total, squares


@compiled
def _expected_sum(share: float, logarithms: NDArray[np.float64]) -> float:
    """What a value of this probability adds to the sum: the standard's G, summed by distance."""
    blocks, total, absent = len(logarithms), 0.0, 1.0
    for distance in range(1, int(min(blocks, 2 + NEGLIGIBLE / share)) + 1):
        weight = share * (blocks - max(distance, DICTIONARY_BLOCKS))
        if distance > DICTIONARY_BLOCKS:  # The value's first block in the data.
            weight += 1
        total += logarithms[distance - 1] * absent * weight
        absent *= 1 - share
    return share * total
