"""Pearson's test of the trials' histogram against their binomial null."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from streammon.stats.null import Null

LEAST_EXPECTED = 30
"""Neighbouring values share a cell until it expects so many trials, so that χ²'s tail holds."""
FEWEST_CELLS = 4
"""With fewer, the test would only repeat those of the mean and the variance."""


@dataclass(frozen=True)
class Distribution:
    chi2: float
    df: int
    p: float


class TrialHistogram:
    def __init__(self, null: Null) -> None:
        self._null = null
        self._counts = np.zeros(null.bits + 1, np.int64)

    def update(self, trials: NDArray[np.uint16]) -> None:
        self._counts += np.bincount(trials, minlength=len(self._counts))

    def result(self) -> Distribution | None:
        """The test, or None if there are too few trials or possible values."""
        expected = self._null.pmf * self._counts.sum()
        starts = _cell_starts(expected)
        if len(starts) < FEWEST_CELLS:
            return None
        found, expected = np.add.reduceat(self._counts, starts), np.add.reduceat(expected, starts)
        chi2, df = math.fsum((found - expected) ** 2 / expected), len(starts) - 1
        return Distribution(chi2, df, float(special.chdtrc(df, chi2)))


def _cell_starts(expected: NDArray[np.float64]) -> list[int]:
    """The first value of each cell. What is left at the top joins the last one."""
    starts, filled = [0], 0.0
    for value, count in enumerate(expected.tolist(), 1):
        if (filled := filled + count) >= LEAST_EXPECTED:
            starts.append(value)
            filled = 0
    return starts[:-1]
