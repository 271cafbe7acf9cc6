"""Network variance: whether simultaneous devices deviate together.

It is the Global Consciousness Project's standard analysis: Stouffer's Z across the devices for
each second, squared and summed.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from streammon.core.jsonable import NOT_IN_JSON
from streammon.stats.null import Null
from streammon_drivers.errors import InputError

MISSING = -1
_ROWS_AT_ONCE = 16_384


@dataclass(frozen=True, eq=False)
class NetworkVariance:
    devices: int
    """The number of devices with at least one trial."""
    df: int
    """The number of seconds in which at least one device has a trial."""
    chi2: float = math.nan
    """The sum of squared Stouffer Z."""
    z: float = math.nan
    p: float = math.nan
    """One-sided: devices that deviate together raise the sum."""
    reason: str | None = None
    variance: float = field(default=math.nan, metadata=NOT_IN_JSON)
    """The variance of `chi2` under the null."""
    cumulative: NDArray[np.float64] = field(
        default_factory=lambda: np.empty(0), metadata=NOT_IN_JSON
    )
    """The running sum of Z² − 1, a value for each of the `df` seconds."""


def network_variance(trials: ArrayLike, null: Null | None = None) -> NetworkVariance:
    """Test a matrix of trials: a row a second, a column a device, −1 where one is missing.

    >>> network_variance([[110, 110], [100, -1]]).chi2
    4.0
    """
    null = null or Null()
    matrix = np.asarray(trials)
    if matrix.ndim != 2:
        raise InputError("Network variance needs a matrix: a row a second, a column a device.")
    reporting = np.zeros(len(matrix), dtype=np.int64)
    sums = np.zeros(len(matrix))
    seen = np.zeros(matrix.shape[1], dtype=bool)
    for start in range(0, len(matrix), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        present = matrix[rows] != MISSING
        null.check(matrix[rows][present])
        reporting[rows] = present.sum(axis=1)
        sums[rows] = matrix[rows].sum(axis=1, dtype=np.float64, where=present)
        seen |= present.any(axis=0)

    sums, reporting = sums[reporting > 0], reporting[reporting > 0]
    devices, df = int(seen.sum()), len(sums)
    if not (reporting > 1).any():
        return NetworkVariance(devices, df, reason="no two devices have a trial in the same second")
    squares = (sums - reporting * null.mean) ** 2 / (reporting * null.variance)
    chi2 = float(squares.sum())
    # Z² has variance 2 plus the binomial's excess kurtosis, which matters for very small trials.
    kurtosis = (1 - 6 * null.p * (1 - null.p)) / null.variance
    variance = 2 * df + kurtosis * float((1 / reporting).sum())
    return replace(_tested(devices, df, chi2, variance), cumulative=np.cumsum(squares - 1))


def combine_networks(results: Iterable[NetworkVariance]) -> NetworkVariance | None:
    """The sum over separate stretches of time. `devices` is the most that any of them has."""
    if not (tested := [result for result in results if not result.reason]):
        return None
    df, chi2 = sum(each.df for each in tested), math.fsum(each.chi2 for each in tested)
    variance = math.fsum(each.variance for each in tested)
    return _tested(max(each.devices for each in tested), df, chi2, variance)


def _tested(devices: int, df: int, chi2: float, variance: float) -> NetworkVariance:
    p = float(special.gammaincc(df**2 / variance, chi2 * df / variance))
    return NetworkVariance(devices, df, chi2, (chi2 - df) / math.sqrt(variance), p, None, variance)
