"""p-values from a simulated null."""

import numpy as np
from numpy.typing import NDArray

TIE = 1e-9
"""Standardised statistics that differ by less are equal but for rounding."""


def upper_p(z: float, simulated: NDArray[np.float64], bound: float) -> float:
    """The simulated p, (1 + hits)/(1 + draws), or without a hit `bound` if that is smaller."""
    hits = int(np.count_nonzero(simulated >= z - TIE))
    p = (1 + hits) / (1 + len(simulated))
    return p if hits else min(p, bound)


def two_sided_p(z: float, simulated: NDArray[np.float64], bound: float) -> float:
    """Twice the smaller tail, with a two-sided `bound`."""
    return min(1.0, 2 * min(upper_p(z, simulated, bound / 2), upper_p(-z, -simulated, bound / 2)))
