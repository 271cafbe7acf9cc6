"""Robbins's normal mixture: an e-value and a confidence interval that hold at any stopping time.

Everything is in standard deviations of one trial. `deviation` is a sum of trials less its
expectation, `variance` is that sum's, and `effect` is the sd of the normal prior on the shift.
"""

import math

from scipy import special

LARGEST_E_VALUE = 1e300


def e_value(deviation: float, variance: float, effect: float, tails: int = 2) -> float:
    """The Bayes factor for a shift against none. One tail takes the prior's positive half.

    >>> round(e_value(300, 10_000, 0.02), 3)
    16.367
    """
    spread = math.sqrt(1 + effect**2 * variance)
    score = effect * deviation / spread
    log_e = score**2 / 2 - math.log(spread)
    if tails == 1:
        log_e += math.log(2) + float(special.log_ndtr(score))
    return math.exp(log_e) if log_e < math.log(LARGEST_E_VALUE) else LARGEST_E_VALUE


def margin(variance: float, effect: float, alpha: float) -> float:
    """The distance from its expectation that the sum ever exceeds with probability at most α."""
    return math.sqrt((variance + effect**-2) * math.log((1 + effect**2 * variance) / alpha**2))
