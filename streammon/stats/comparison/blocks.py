"""A series summed over consecutive blocks, which show whether it wanders.

Real sources drift, and a model's standard error then finds differences everywhere. The scatter of
the blocks gives an error that allows for that: the jackknife's.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from streammon.stats.kernels.jit import compiled

BLOCKS = 20
BINS = 1024
FEWEST_VALUES = 40
"""A shorter series is not tested for wandering."""
WANDERING_LEVEL = 0.01
COUNT, S1, S2, S3, S4, PAIRS, PAIR_SUM, PRODUCT = range(8)
"""The columns of `PowerSums`: the sums of the powers 0 to 4, and over pairs of neighbours their
number, the sum of both, and the sum of their product."""

Floats = NDArray[np.float64]


class Bins:
    """Sums over equally many consecutive values. The bins double in width whenever all are full."""

    def __init__(self, *shape: int) -> None:
        self._sums = np.zeros((BINS, *shape))
        self._count, self._width = 0, 1

    def make_room(self, count: int) -> tuple[Floats, NDArray[np.intp]]:
        """The bins that so many further values are to be added to, and where each bin's begin."""
        while self._count + count > BINS * self._width:
            self._sums[: BINS // 2] = self._sums[::2] + self._sums[1::2]
            self._sums[BINS // 2 :] = 0
            self._width *= 2
        first, used = divmod(self._count, self._width)
        starts = np.maximum(0, np.arange(-used, count, self._width))
        self._count += count
        return self._sums[first : first + len(starts)], starts

    @property
    def filled(self) -> Floats:
        return self._sums[: math.ceil(self._count / self._width)]


@np.errstate(invalid="ignore")  # see `shifted`
def in_blocks(sums: Floats, counts: Floats, blocks: int = BLOCKS) -> Floats:
    """Add consecutive rows, each of so many values, into blocks of about equal length."""
    middles = np.cumsum(counts) - counts / 2
    _, starts = np.unique(middles * blocks // counts.sum(), return_index=True)
    return np.add.reduceat(sums, starts)


def wanders(residuals: Floats, weights: Floats, variance: float, freedom: float) -> bool:
    """Whether the blocks' summed residuals scatter more than `variance` for each weight allows."""
    blocks = len(residuals)
    if blocks < 2 or freedom + blocks < FEWEST_VALUES:
        return False
    between = float(np.sum(residuals**2 / weights)) / (blocks - 1)
    if variance <= 0:
        return between > 0
    return bool(special.fdtrc(blocks - 1, freedom, between / variance) < WANDERING_LEVEL)


def jackknife_error(blocks: Floats, statistic: Callable[[Floats], float]) -> float:
    """The standard error of a statistic of the blocks' total, from leaving out each in turn."""
    without = np.array([statistic(rest) for rest in blocks.sum(axis=0) - blocks])
    return math.sqrt((len(blocks) - 1) * float(np.var(without)))


@dataclass(frozen=True, eq=False)
class PowerSums:
    """A series' blocks. `origin` is taken off each value first, which keeps the sums' digits."""

    origin: float
    blocks: Floats

    @staticmethod
    def of(values: NDArray[Any]) -> "PowerSums | None":
        summer = PowerSummer()
        summer.update(values)
        return summer.result()

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Several series end to end. The last value of one is no neighbour of the next's first."""
        origin = parts[0].origin
        rows = np.concatenate([shifted(part.blocks, part.origin - origin) for part in parts])
        return cls(origin, in_blocks(rows, rows[:, COUNT]))

    @property
    def count(self) -> int:
        return int(self.blocks[:, COUNT].sum())

    @property
    def mean(self) -> float:
        return self.origin + float(self.blocks[:, S1].sum()) / self.count

    @property
    def scatter(self) -> Floats:
        """Each block's sum of squares about its own mean."""
        return self.blocks[:, S2] - self.blocks[:, S1] ** 2 / self.blocks[:, COUNT]

    @property
    def wanders(self) -> bool:
        counts, totals = self.blocks[:, COUNT], self.blocks[:, S1]
        freedom = self.count - len(counts)
        residuals = totals - counts * totals.sum() / self.count
        return wanders(residuals, counts, float(self.scatter.sum()) / max(1, freedom), freedom)


@np.errstate(all="ignore")  # the fourth powers of huge values overflow, and give no p
def shifted(sums: Floats, shift: float) -> Floats:
    """The power sums that the values would have with `shift` added to each."""
    moved, step = sums.copy(), np.float64(shift)
    for power in S1, S2, S3, S4:
        terms = (math.comb(power, k) * step ** (power - k) * sums[..., k] for k in range(power + 1))
        moved[..., power] = sum(terms)
    moved[..., PAIR_SUM] += 2 * step * sums[..., PAIRS]
    moved[..., PRODUCT] += step * sums[..., PAIR_SUM] + step**2 * sums[..., PAIRS]
    return moved


class PowerSummer:
    """The updater that makes `PowerSums` of a series of any length, in bounded memory."""

    def __init__(self) -> None:
        self._bins = Bins(PRODUCT + 1)
        self._origin = self._last = math.nan

    def update(self, values: NDArray[Any]) -> None:
        if not len(values):
            return
        if math.isnan(self._origin):
            self._origin = float(values[0])
        bins, starts = self._bins.make_room(len(values))
        centred = np.subtract(values, self._origin, dtype=np.float64)
        _add_powers(centred, self._last, starts, bins)
        self._last = float(centred[-1])

    def result(self) -> PowerSums | None:
        bins = self._bins.filled
        return PowerSums(self._origin, in_blocks(bins, bins[:, COUNT])) if len(bins) else None


@compiled
def _add_powers(values: Floats, last: float, starts: NDArray[np.intp], bins: Floats) -> None:
    for place in range(len(starts)):
        start = starts[place]
        end = starts[place + 1] if place + 1 < len(starts) else len(values)
        pairs, before = end - start, last
        if math.isnan(last):  # the series' first value, which is the origin, follows none
            pairs, before, last = pairs - 1, 0.0, 0.0
        s1 = s2 = s3 = s4 = product = 0.0
        for value in values[start:end]:
            square = value * value
            s1 += value
            s2 += square
            s3 += square * value
            s4 += square * square
            product += value * last
            last = value
        sums = (float(end - start), s1, s2, s3, s4, float(pairs), 2 * s1 - last + before, product)
        for column in range(len(sums)):
            bins[place, column] += sums[column]
