"""The result for one family of patterns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

MIN_VARIANCE = 1e-6
"""A pattern with less V has had no real chance to occur, or to fail to."""

Floats = NDArray[np.float64]
Indices = NDArray[np.uint32]
"""Unsigned, which spares compiled code its test for a negative index."""


@dataclass(frozen=True, eq=False)
class Family:
    """An entry per pattern, in the order of `PatternSpec.labels`."""

    count: NDArray[np.int64]
    M: Floats
    """The count less the sum of the pattern's chances given the past: a martingale."""
    V: Floats
    """The predictable covariation matrix of M."""
    Z: Floats


def z_scores(M: Floats, variances: Floats) -> Floats:
    """M / √diag V, and NaN where a pattern has had no chance yet."""
    return M / np.sqrt(np.where(variances >= MIN_VARIANCE, variances, np.nan))
