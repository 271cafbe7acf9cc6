"""The cutoffs of SP 800-90B §4.4, for a stated number of false alarms a year."""

import math

import numpy as np

from streammon.stats.entropy.bounds import binomial_tails

WINDOW, SAMPLE_WINDOW = 1024, 512
"""The proportion test's window: for bits, and for wider samples."""
FALSE_ALARMS_PER_YEAR = 1e-6
UNKNOWN_RATE = 1e11
"""The bits a second assumed of a source that states none: more than one process can test."""
SLOWEST_RATE = 10_000.0
"""A slower source gets the cutoffs of this rate, whose runs are longer than the kernel's step."""
SECONDS_PER_YEAR = 365.25 * 86_400


def window_for(sample_bits: int | None) -> int:
    return WINDOW if sample_bits == 1 else SAMPLE_WINDOW


def cutoffs_at(rate: float, entropy: float, window: int = WINDOW) -> tuple[int, int]:
    """The repetition and proportion cutoffs, for so many bits or samples a second."""
    per_value = FALSE_ALARMS_PER_YEAR / (rate * SECONDS_PER_YEAR)
    # The standard's binomial forgets that a window's first value always counts. That is a factor
    # of at most the number of codes that can share the highest probability.
    per_window = per_value * window / max(2, 2**entropy)
    return repetition_cutoff(entropy, per_value), proportion_cutoff(entropy, per_window, window)


def repetition_cutoff(entropy: float, alpha: float) -> int:
    return 1 + math.ceil(-math.log2(alpha) / entropy)


def proportion_cutoff(entropy: float, alpha: float, window: int = WINDOW) -> int:
    """The least C with P(Binomial(window, 2^−entropy) ≥ C) ≤ alpha. Above `window`, none fails."""
    return int(np.count_nonzero(binomial_tails(window, 2.0**-entropy) > alpha))
