"""The arithmetic that the estimators share: confidence bounds, and solving for a probability."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Symbols = NDArray[np.uint8]
"""Samples of at most 8 bits, numbered from 0 without gaps."""

Z_995 = 2.5758293035489004
"""The standard rounds this to 2.576. NIST's tool does not."""
BISECTIONS = 50


def information(probability: float) -> float:
    """−log₂ of a probability, in bits."""
    return abs(math.log2(probability)) if probability else math.inf


def upper_bound(share: float, count: int) -> float:
    """The upper end of the 99% interval of a share that was found among `count` cases."""
    return min(1.0, share + Z_995 * math.sqrt(share * (1 - share) / (count - 1)))


def solve_falling(function: Callable[[float], float], target: float, least: float) -> float:
    """The probability, from `least` to 1, at which a falling function comes down to `target`."""
    if least >= 1 or function(least) <= target:
        return least
    low, high = least, 1.0
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        if middle < 1 and function(middle) > target:
            low = middle
        else:
            high = middle
    return high


def binomial_tails(size: int, chance: float) -> NDArray[np.float64]:
    """P(Binomial(size, chance) ≥ c), for each c from 0 to `size`."""
    counts = np.arange(size + 1)
    if chance in (0, 1):
        return np.where(counts <= chance * size, 1.0, 0.0)
    log_factorials = np.array([math.lgamma(count + 1) for count in range(size + 1)])
    log_ways = log_factorials[-1] - log_factorials - log_factorials[::-1]
    masses = np.exp(log_ways + counts * math.log(chance) + (size - counts) * math.log1p(-chance))
    return np.asarray(masses[::-1].cumsum()[::-1])
