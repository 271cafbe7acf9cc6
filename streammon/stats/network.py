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
from streammon.stats.seconds import Floats, SecondRows
from streammon_drivers.errors import InputError

MISSING = -1
MOST_DEVICE_SECONDS = 30_000_000
"""The most that `analyze` aligns. A study's files and series get equal shares of them."""
TOO_LONG = f"a generator has over its share of {MOST_DEVICE_SECONDS:,} seconds of data"
CURVE_POINTS = 512
"""The curve keeps between so many points and twice as many."""


@dataclass(frozen=True, eq=False)
class NetworkCurve:
    """The running sum of Z² − 1, at evenly spaced seconds with data and at the last one."""

    counts: Floats
    """The seconds with data so far."""
    sums: Floats
    times: Floats
    """In Unix seconds, or the rows' numbers if the data have no clock."""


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
    """From `network_variance`: the running sum of Z² − 1, a value for each of the `df` seconds."""
    curve: NetworkCurve | None = field(default=None, metadata=NOT_IN_JSON, repr=False)


class NetworkSum:
    """The updater, which is fed rows in the order of their seconds."""

    def __init__(self) -> None:
        self._latest = np.zeros(3)
        """The curve's last point: the seconds with data, the sum of Z² − 1, and the time."""
        self._points, self._stride = np.empty((0, 3)), 1
        self._excess_variance = 0.0
        self._shared = False

    def update(self, rows: SecondRows) -> None:
        if not len(rows):
            return
        counts = self._latest[0] + 1 + np.arange(len(rows))
        # A running sum from the last total adds in one order, however the rows were cut.
        sums = np.cumsum(np.append(self._latest[1], rows.squares - 1))[1:]
        self._excess_variance = np.cumsum(np.append(self._excess_variance, rows.variances - 2))[-1]
        self._shared |= bool((rows.devices > 1).any())
        points = np.column_stack([counts, sums, rows.seconds])
        while counts[-1] > 2 * CURVE_POINTS * self._stride:
            self._stride *= 2
        self._latest, points = points[-1].copy(), np.vstack([self._points, points])
        self._points = points[(points[:, 0] - 1) % self._stride == 0]

    def result(self, devices: int) -> NetworkVariance:
        df = int(self._latest[0])
        if not self._shared:
            reason = "no two devices have a trial in the same second"
            return NetworkVariance(devices, df, reason=reason)
        earlier = self._points[self._points[:, 0] < df]
        curve = NetworkCurve(*np.vstack([earlier, self._latest]).T)
        variance = 2 * df + float(self._excess_variance)
        return replace(_tested(devices, df, df + float(self._latest[1]), variance), curve=curve)


def network_of_rows(rows: SecondRows, devices: int) -> NetworkVariance:
    total = NetworkSum()
    total.update(rows)
    return total.result(devices)


def rows_of_matrix(trials: NDArray[np.integer], null: Null) -> tuple[SecondRows, int]:
    """The rows of a matrix of trials that hold any, and the number of its devices that do."""
    sums, devices = np.zeros((len(trials), 4)), 0
    for column in trials.T:
        places = np.flatnonzero(column != MISSING)
        sums[places] += SecondRows.of_device(places, null.check(column[places]), null).sums
        devices += bool(len(places))
    rows = SecondRows(np.arange(len(trials)), sums)
    return rows[rows.devices > 0], devices


def network_variance(trials: ArrayLike, null: Null | None = None) -> NetworkVariance:
    """Test a matrix of trials: a row a second, a column a device, −1 where one is missing.

    >>> round(network_variance([[110, 110], [100, -1]]).chi2, 6)
    4.0
    """
    matrix = np.asarray(trials)
    if matrix.ndim != 2:
        raise InputError("Network variance needs a matrix: a row a second, a column a device.")
    rows, devices = rows_of_matrix(matrix, null or Null())
    found = network_of_rows(rows, devices)
    return found if found.reason else replace(found, cumulative=np.cumsum(rows.squares - 1))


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
