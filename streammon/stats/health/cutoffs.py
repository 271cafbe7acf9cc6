"""The cutoffs of SP 800-90B §4.4, for a stated number of false alarms a year."""

import math

WINDOW = 1024
FALSE_ALARMS_PER_YEAR = 1e-6
UNKNOWN_RATE = 1e11
"""The bits a second assumed of a source that states none: more than one process can test."""
SLOWEST_RATE = 10_000.0
"""A slower source gets the cutoffs of this rate, whose runs are longer than the kernel's step."""
SECONDS_PER_YEAR = 365.25 * 86_400


def cutoffs_at(rate: float, entropy: float) -> tuple[int, int]:
    """The repetition and proportion cutoffs."""
    per_bit = FALSE_ALARMS_PER_YEAR / (rate * SECONDS_PER_YEAR)
    # The standard's binomial forgets that a window's first bit always counts: at most a factor 2.
    return repetition_cutoff(entropy, per_bit), proportion_cutoff(entropy, per_bit * WINDOW / 2)


def repetition_cutoff(entropy: float, alpha: float) -> int:
    return 1 + math.ceil(-math.log2(alpha) / entropy)


def proportion_cutoff(entropy: float, alpha: float) -> int:
    """The least C with P(Binomial(1024, 2^−entropy) ≥ C) ≤ alpha. At 1025, no window fails."""
    common = 2.0**-entropy
    tail = 0.0
    for count in range(WINDOW, 0, -1):
        tail += math.exp(
            math.lgamma(WINDOW + 1)
            - math.lgamma(count + 1)
            - math.lgamma(WINDOW - count + 1)
            + count * math.log(common)
            + (WINDOW - count) * math.log1p(-common)
        )
        if tail > alpha:
            break
    return count + 1
