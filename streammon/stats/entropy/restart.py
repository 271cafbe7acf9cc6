"""The restart test (§3.1.4): whether a source does the same things each time that it starts."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streammon.stats.entropy.bounds import binomial_tails
from streammon.stats.entropy.estimates import Estimates, Progress, estimate_each, least

RESTARTS = SAMPLES_PER_RESTART = 1000
ALPHA = 1 - 0.99 ** (1 / (RESTARTS + SAMPLES_PER_RESTART))


@dataclass(frozen=True)
class Restart:
    initial: float
    """The min-entropy of a sample that is put to the test."""
    cutoff: int
    largest_count: int
    """How often one value came in one row or column. The sanity check fails above the cutoff."""
    sanity_check_passed: bool
    h_rows: float
    h_columns: float
    rows: Estimates
    columns: Estimates
    passed: bool
    min_entropy: float
    """The least of the three estimates, or 0 after a failure."""


def restart_test(
    samples: NDArray[np.uint8], initial: float, progress: Progress | None = None
) -> Restart:
    """Test 1,000 samples of each of 1,000 restarts, one restart after another."""
    matrix = samples.reshape(RESTARTS, SAMPLES_PER_RESTART)
    largest = max(int(np.bincount(line).max()) for line in (*matrix, *matrix.T))
    cutoff = sanity_cutoff(initial)
    rows, columns = estimate_each([samples, matrix.T.ravel()], progress)
    h_rows, h_columns = least(rows)[1], least(columns)[1]
    sane = largest <= cutoff
    passed = sane and min(h_rows, h_columns) >= initial / 2
    result = min(initial, h_rows, h_columns) if passed else 0.0
    return Restart(initial, cutoff, largest, sane, h_rows, h_columns, rows, columns, passed, result)


def sanity_cutoff(entropy: float) -> int:
    """The count that the commonest of 1,000 samples exceeds with probability `ALPHA` at most.

    The worst source has as many values of probability 2^−entropy as fit, and one for the rest.
    """
    common = 2.0**-entropy
    values = math.floor(1 / common)
    tails = values * binomial_tails(RESTARTS, common)
    tails += binomial_tails(RESTARTS, max(0.0, 1 - values * common))
    return int(np.count_nonzero(tails > ALPHA)) - 1
