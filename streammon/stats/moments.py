"""The mean, variance and lag-1 correlation of trials, from exact integer sums."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from streammon.stats.kernels.jit import compiled
from streammon.stats.normal import two_sided_p
from streammon.stats.null import Null

MIN_TRIALS = 20
"""The fewest trials for which the variance and the correlation get a p."""
NORMAL_VARIANCE = 1000
"""A sum of trials with at least this variance is tested as normal, a smaller one exactly."""
Z_95 = 1.959963984540054

NAN = math.nan
UNDEFINED = (NAN, NAN)


@dataclass(frozen=True)
class Estimate:
    """A statistic with its two-sided test and 95% confidence interval, for a fixed length."""

    value: float = NAN
    z: float = NAN
    p: float = NAN
    interval: tuple[float, float] = UNDEFINED


@dataclass(frozen=True)
class Moments:
    sum: int
    deviation: float
    """The sum less its expectation: the end of the cumulative deviation."""
    mean: Estimate
    variance: Estimate
    correlation: Estimate


class MomentCounter:
    """Sums trials, so that `result()` can test their mean, variance and lag-1 correlation.

    >>> counter = MomentCounter()
    >>> counter.update([96, 91, 102, 99])
    >>> counter.result().deviation
    -12.0
    """

    def __init__(self, null: Null | None = None) -> None:
        self.null = null or Null()
        self.trials = 0
        self._sum = self._squares = self._products = 0
        self._first = self._last = 0

    def update(self, trials: ArrayLike) -> None:
        values = self.null.check(trials)
        if not len(values):
            return
        if not self.trials:
            self._first = int(values[0])
        total, squares, products = _sums(values)
        self.trials += len(values)
        self._sum += total
        self._squares += squares
        self._products += products + self._last * int(values[0])
        self._last = int(values[-1])

    @property
    def deviation(self) -> float:
        return self._sum - self.trials * self.null.mean

    def result(self) -> Moments:
        return Moments(self._sum, self.deviation, self.mean(), self._variance(), self._lag_one())

    def mean(self) -> Estimate:
        return mean_test(self._sum, self.trials, self.null)

    def _spread(self) -> Fraction:
        """The sum of squares about the sample mean."""
        return self._squares - Fraction(self._sum**2, self.trials)

    def _variance(self) -> Estimate:
        n, null = self.trials, self.null
        if n < 2:
            return Estimate()
        value = float(self._spread() / (n - 1))
        if n < MIN_TRIALS or null.bits == 1:  # one bit's variance follows from its mean
            return Estimate(value)
        square = (np.arange(null.bits + 1) - null.mean) ** 2 / null.variance - 1
        second, third = float(null.pmf @ square**2), float(null.pmf @ square**3)
        relative_sd = math.sqrt(second / n + 2 / (n * (n - 1)))
        z = (value / null.variance - 1) / relative_sd
        p = skewed_p(z, third / second**1.5 / math.sqrt(n - 1))
        margin = math.exp(Z_95 * relative_sd)
        return Estimate(value, z, p, (value / margin, value * margin))

    def _lag_one(self) -> Estimate:
        n, null = self.trials, self.null
        if n < 2 or not self._spread():
            return Estimate()
        mean = Fraction(self._sum, n)
        ends = self._first + self._last
        covariation = self._products - mean * (2 * self._sum - ends) + (n - 1) * mean**2
        value = float(covariation / self._spread())
        if n < MIN_TRIALS:
            return Estimate(value)
        sd = (n - 2) / (n * math.sqrt(n - 1))
        z = (value + 1 / n) / sd
        p = skewed_p(z, (1 - 2 * null.p) ** 2 / null.variance / math.sqrt(n))
        return Estimate(value, z, p, _around(value, sd))


def mean_test(total: int, trials: int, null: Null) -> Estimate:
    """Test the mean of so many trials, from their sum."""
    if not trials:
        return Estimate()
    z = (total - trials * null.mean) / math.sqrt(trials * null.variance)
    if trials * null.variance >= NORMAL_VARIANCE:
        p = two_sided_p(z)
    else:
        p = binomial_p(total, trials * null.bits, null.p)
    mean = total / trials
    return Estimate(mean, z, p, _around(mean, math.sqrt(null.variance / trials)))


def binomial_p(successes: int, attempts: int, chance: float) -> float:
    """The exact two-sided p of a count: twice its smaller tail."""
    failures = attempts - successes
    lower = special.betaincc(successes + 1, failures, chance) if failures else 1.0
    upper = special.betainc(successes, failures + 1, chance) if successes else 1.0
    return min(1.0, 2 * float(min(lower, upper)))


def _around(value: float, sd: float) -> tuple[float, float]:
    return value - Z_95 * sd, value + Z_95 * sd


def skewed_p(z: float, skewness: float) -> float:
    """The two-sided p of z under a gamma distribution with that skewness (Pearson's type III)."""
    if abs(skewness) < 1e-3:
        return two_sided_p(z)
    shape = 4 / skewness**2
    x = max(0.0, shape + 2 * z / skewness)
    # A gamma ends where the statistic may not, so its short tail gets a normal floor.
    short_tail = special.gammainc(shape, x) if x > shape / 20 else special.ndtr(-abs(z))
    return min(1.0, 2 * float(min(short_tail, special.gammaincc(shape, x))))


@compiled
def _sums(values: NDArray[np.uint16]) -> tuple[int, int, int]:
    total = squares = products = 0
    for i in range(len(values)):
        value = np.int64(values[i]).item()
        total += value
        squares += value * value
    later = values[1:]
    for i in range(len(later)):
        products += np.int64(values[i]).item() * np.int64(later[i]).item()
    return total, squares, products
