"""The trials of several generators, aligned by the second.

A row is one second. It holds sums over the devices that have a trial in it, so the rows of
separate devices or files are aligned by adding them up.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streammon.stats.null import Null

SCORE, FAIR_SCORE, DEVICES, KURTOSIS = range(4)
"""The sums of a row: of the trials' z; of the same for their ranks, unless the bits are fair; of
ones; and of the null's excess kurtosis."""
FIRST_UNIX_SECOND = 10**8
"""In 1973. A smaller second is the number of a row."""
_GRID = 2.0**40

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class SecondRows:
    seconds: NDArray[np.int64]
    """Rising Unix seconds, or the numbers of the rows of a table that has no clock."""
    sums: Floats

    @classmethod
    def of_device(cls, seconds: ArrayLike, trials: ArrayLike, null: Null) -> Self:
        """The rows of one device, which has one trial in each of these seconds."""
        scores = z_scores(np.asarray(trials, np.float64), null)
        sums = np.empty((len(scores), 4))
        sums[:, SCORE] = sums[:, FAIR_SCORE] = scores
        sums[:, DEVICES], sums[:, KURTOSIS] = 1, excess_kurtosis(null)
        return cls(np.asarray(seconds, np.int64), sums)

    @classmethod
    def merged(cls, parts: Iterable["SecondRows"]) -> Self:
        """The rows of all these devices together."""
        every = [NO_ROWS, *parts]
        seconds = np.concatenate([part.seconds for part in every])
        sums = np.concatenate([part.sums for part in every])
        if not len(seconds):
            return cls(seconds, sums)
        order = np.argsort(seconds, kind="stable")
        seconds = seconds[order]
        starts = np.append(0, np.flatnonzero(np.diff(seconds)) + 1)
        return cls(seconds[starts], np.add.reduceat(sums[order], starts))

    def __len__(self) -> int:
        return len(self.seconds)

    def __getitem__(self, rows: slice | NDArray[Any]) -> "SecondRows":
        return SecondRows(self.seconds[rows], self.sums[rows])

    @property
    def devices(self) -> Floats:
        """How many have a trial in each second."""
        return self.sums[:, DEVICES]

    @property
    def squares(self) -> Floats:
        """The square of Stouffer's Z across the devices, for each second."""
        return self.sums[:, SCORE] ** 2 / self.devices

    @property
    def variances(self) -> Floats:
        """The null variance of each square. It differs from 2 only for trials of a few bits."""
        return 2 + self.sums[:, KURTOSIS] / self.devices**2


NO_ROWS = SecondRows(np.empty(0, np.int64), np.empty((0, 4)))


def first_in_each_second(times: Floats, after: float = -np.inf) -> NDArray[np.intp]:
    """The places of the times that open a second later than all before, and than `after`."""
    seconds = np.floor(times)
    latest = np.fmax.accumulate(np.append(after, seconds))
    return np.flatnonzero(seconds > latest[:-1])


def z_scores(trials: Any, null: Null) -> Any:
    """The z of a trial, or of an array of them."""
    return _on_grid((trials - null.mean) / null.variance**0.5)


def excess_kurtosis(null: Null) -> float:
    return float(_on_grid((1 - 6 * null.p * (1 - null.p)) / null.variance))


def _on_grid(values: Any) -> Any:
    """Round to twelve decimals. Sums are then exact, whichever device's trial arrives first."""
    return (values * _GRID + 0.5) // 1 / _GRID
