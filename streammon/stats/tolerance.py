"""Whether the data lie within a user's tolerance, or refute a claim, at any stopping time."""

import math

from streammon.stats.entropy.bounds import information, solve_falling
from streammon.stats.evidence.boundary import Bias, boundary
from streammon.stats.null import Null

MOST_TRIALS = 1e15
"""A decision that would need more is out of reach."""


def is_within(bias: Bias, tolerance: float) -> bool | None:
    """Whether the interval lies within ½ ± `tolerance` or wholly outside. None if neither."""
    low, high = (end - 0.5 for end in bias.interval)
    if bias.reason:
        return None
    if -tolerance <= low and high <= tolerance:
        return True
    return False if low > tolerance or high < -tolerance else None


def trials_to_decide(bias: Bias, tolerance: float, trials: int, bits: int) -> float:
    """The trials in all at which the interval would decide, if the bias stayed as it is."""
    room, needed = abs(abs(bias.value - 0.5) - tolerance), float(trials)
    while boundary(needed, Null(bits), 1 - bias.confidence) > room * needed * bits:
        if (needed := 1.02 * needed) > MOST_TRIALS:
            return math.inf
    return needed


def most_entropy_of_bits(bias: Bias) -> float:
    """The min-entropy of a bit at the interval's point nearest ½."""
    low, high = bias.interval
    return information(max(0.5, low, 1 - high))


def most_entropy_of_samples(commonest: int, samples: int, bits: int, alpha: float) -> float:
    """The min-entropy of a sample at the lower bound of the commonest code's probability.

    The bound is that of Robbins's beta-binomial mixture, with α shared over the 2^bits codes.
    """
    others = samples - commonest
    log_mixture = math.lgamma(commonest + 0.5) + math.lgamma(others + 0.5)
    log_mixture -= math.lgamma(samples + 1) + math.log(math.pi)

    def log_evidence_against(chance: float) -> float:
        if chance >= commonest / samples:
            return -math.inf
        return log_mixture - commonest * math.log(chance) - others * math.log1p(-chance)

    threshold = bits * math.log(2) - math.log(alpha)
    return information(solve_falling(log_evidence_against, threshold, 2.0**-bits))
