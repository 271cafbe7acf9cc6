"""The result for one family of patterns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

MIN_VARIANCE = 1e-6
"""The least V at which Z is defined. With less, the pattern's outcome was never in doubt."""

Floats = NDArray[np.float64]
Indices = NDArray[np.uint32]
"""Indices for compiled code. Being unsigned, they need no test for a negative index."""


@dataclass(frozen=True, eq=False)
class Family:
    """One family's results: an entry per pattern, in the order of `PatternSpec.labels`."""

    count: NDArray[np.int64]
    M: Floats
    """The count less the sum of the pattern's conditional probabilities: a martingale."""
    V: Floats
    """The predictable covariation matrix of M."""
    Z: Floats


def z_scores(M: Floats, variances: Floats) -> Floats:
    """M / √diag V, and NaN where a pattern could not yet occur."""
    return M / np.sqrt(np.where(variances >= MIN_VARIANCE, variances, np.nan))
