"""The most-common-value and Markov min-entropy estimates of SP 800-90B §6.3.1 and §6.3.3."""

import math
from collections.abc import Sequence

Z_995 = 2.5758293035489004
"""The standard rounds this to 2.576. NIST's own program does not."""
MARKOV_BITS = 128


def most_common_value(bits: int, ones: int) -> float:
    if bits < 2:
        return math.nan
    share = max(ones, bits - ones) / bits
    return _information(min(1.0, share + Z_995 * math.sqrt(share * (1 - share) / (bits - 1))))


def markov(bits: int, ones: int, pairs: Sequence[int]) -> float:
    """The entropy per bit of the likeliest 128 bits. `pairs` counts 00, 01, 10 and 11."""
    if not any(pairs):
        return math.nan
    start = [_information((bits - ones) / bits), _information(ones / bits)]
    step = [
        [_information(count / (sum(row) or 1)) for count in row] for row in (pairs[:2], pairs[2:])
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


def _information(probability: float) -> float:
    return abs(math.log2(probability)) if probability else math.inf
