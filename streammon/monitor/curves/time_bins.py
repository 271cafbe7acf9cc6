"""A source's data summed over time, in bins that widen with age: a year takes under 100 kB."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.core.dates import EARLIEST, LATEST, is_time

LIVE_BINS, REPORT_BINS = 128, 1024
"""A bin spans a second, or at most its age divided by this. A report shows a run's start too."""
EVEN_WIDTHS = {1: 8192, 5: 8192, 15: 8192, 60: 100_000, 300: 100_000, 900: math.inf}
"""The seconds that even bins can span, each with the most bins. None spans any zone's midnight."""
FIRST, LAST, TRIALS, AMOUNT = range(4)
"""The columns of a bin: the times of its first and last trial, the trials in it, and the sum
of their ones, counts or nanoseconds."""

Floats = NDArray[np.float64]


class TimeBins:
    """Keeps the bins. Their edges depend on the times alone, never on how the data was cut."""

    def __init__(self, fineness: int = LIVE_BINS) -> None:
        self.now = math.nan
        """The time of the latest trial."""
        self._fineness = fineness
        self._bins = np.empty((0, 4))
        self._recent: list[Floats] = []
        self._waiting = 0
        """The rows of `_recent`, which are not yet merged."""

    def add(self, amounts: NDArray[Any], times: float | Floats) -> None:
        """Add trials, with one time for all or a time for each. One without gets the latest."""
        count = len(amounts)
        if not count:
            return
        if isinstance(times, np.ndarray) and count > 1:
            self._add_each(amounts, times)
        else:
            time = float(times[0] if isinstance(times, np.ndarray) else times)
            self.now = time if is_time(time) else self.now
            self._append(np.array([[self.now, self.now, count, amounts.sum()]], np.float64))

    def frozen(self) -> "FrozenBins":
        return FrozenBins(self._bins, list(self._recent), self.now, self._fineness)

    def _add_each(self, amounts: NDArray[Any], times: Floats) -> None:
        if not (is_time(times.min()) and is_time(times.max())):
            times = np.append(
                self.now, np.where((times > EARLIEST) & (times < LATEST), times, np.nan)
            )
            times = times[np.maximum.accumulate(np.isfinite(times) * np.arange(len(times)))][1:]
        starts = _starts(np.floor(times))
        self.now = float(times[-1])
        columns = (
            np.minimum.reduceat(times, starts),
            np.maximum.reduceat(times, starts),
            np.diff(starts, append=len(times)),
            np.add.reduceat(amounts, starts, dtype=np.float64),
        )
        self._append(np.column_stack(columns))

    def _append(self, rows: Floats) -> None:
        self._recent.append(rows)
        self._waiting += len(rows)
        if self._waiting >= max(LIVE_BINS // 4, len(self._bins) // 32):
            self._compact()

    def _compact(self) -> None:
        self._bins, self._recent, self._waiting = self.frozen().bins, [], 0


class EvenBins(TimeBins):
    """Bins of one width, as narrow as their number allows, for what is said of a whole run."""

    def __init__(self) -> None:
        super().__init__(REPORT_BINS)
        self._width = min(EVEN_WIDTHS)

    def frozen(self) -> "FrozenBins":
        self._compact()
        return FrozenBins(self._bins, [], self.now, self._fineness, self._width)

    def _compact(self) -> None:
        bins = merged(np.vstack([self._bins, *self._recent]), self._width)
        while len(bins) > EVEN_WIDTHS[self._width]:
            self._width = min(width for width in EVEN_WIDTHS if width > self._width)
            bins = merged(bins, self._width)
        self._bins, self._recent, self._waiting = bins, [], 0


@dataclass(frozen=True, eq=False)
class FrozenBins:
    """The bins at one moment. It costs nothing until its `bins` are asked for."""

    _bins: Floats
    _recent: list[Floats]
    now: float
    fineness: int
    even_width: int | None = None

    @cached_property
    def bins(self) -> Floats:
        """A row for each bin, in order of time."""
        bins = np.vstack([self._bins, *self._recent])
        return merged(bins, self.widths(bins[:, FIRST]))

    def widths(self, times: Floats) -> Floats:
        """The seconds that a bin spans at these times: a power of two, unless they are even."""
        if self.even_width:
            return np.full(len(times), float(self.even_width))
        ages = np.abs(self.now - times)
        widths: Floats = 2 ** np.floor(np.log2(np.maximum(1, ages / self.fineness)))
        # A bin widens only once all of the wider one is old enough.
        youngest = np.abs(self.now - (np.floor(times / widths) + (times < self.now)) * widths)
        return np.where(youngest < self.fineness * widths, np.maximum(1, widths / 2), widths)


def merged(bins: Floats, widths: Floats | float) -> Floats:
    """Add up the bins that begin in the same cell of a grid of these widths."""
    if not len(bins):
        return bins
    cells = np.floor(bins[:, FIRST] / widths) * widths
    order = np.argsort(cells, kind="stable")
    bins, starts = bins[order], _starts(cells[order])
    ways = np.minimum, np.maximum, np.add, np.add
    return np.column_stack([way.reduceat(bins[:, i], starts) for i, way in enumerate(ways)])


def _starts(keys: Floats) -> NDArray[np.intp]:
    return np.append(0, np.flatnonzero(keys[1:] != keys[:-1]) + 1)
