"""The difference between two series in their mean, variance and lag-1 correlation.

Neither need be fair, so each error comes from that series' own moments.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from streammon.stats.comparison.blocks import (
    BLOCKS,
    COUNT,
    PAIRS,
    PRODUCT,
    S1,
    S2,
    S3,
    S4,
    Floats,
    PowerSums,
    jackknife_error,
    shifted,
)
from streammon.stats.moments import MIN_TRIALS, UNDEFINED

FEWEST_FOR_MEAN = 5
FEWEST_FOR_VARIANCE = 40
EXACT_BELOW = 1000
"""With fewer of the rarer outcome on one side, two series of single bits get Fisher's test."""
LEAST_COINCIDENCES = 10
"""The correlation of single bits is tested if so many neighbours should share the rarer outcome."""


@dataclass(frozen=True)
class Difference:
    """A − B, with its 95% confidence interval and two-sided p, and the values of A and B."""

    value: float
    interval: tuple[float, float] = UNDEFINED
    p: float = math.nan
    a: float = math.nan
    b: float = math.nan


@dataclass(frozen=True)
class Measured:
    """A quantity of one series, with its standard error on so many degrees of freedom."""

    value: float
    error: float = math.nan
    freedom: float = math.inf


def student(value: float, error: float, freedom: float) -> tuple[tuple[float, float], float]:
    """The 95% confidence interval of an estimate, and the p of its being 0."""
    if error == 0:
        return (value, value), float(value == 0)
    margin = float(special.stdtrit(freedom, 0.975)) * error
    return (value - margin, value + margin), 2 * float(special.stdtr(freedom, -abs(value) / error))


def difference(a: Measured, b: Measured, wandering: bool) -> Difference:
    """Welch's test, or where a series wanders, Student's on the blocks."""
    error, freedom = math.hypot(a.error, b.error), BLOCKS - 1.0
    if not wandering and error > 0:
        shares = sum((side.error / error) ** 4 / side.freedom for side in (a, b))
        freedom = 1 / shares if shares else math.inf
    value = a.value - b.value
    return Difference(value, *student(value, error, freedom), a.value, b.value)


class Moments:
    """One side of a comparison. `bits` is the size of its trials, or None for measured values."""

    @np.errstate(all="ignore")
    def __init__(self, sums: PowerSums, bits: int | None) -> None:
        self.bits, self.count, self.wanders = bits, sums.count, sums.wanders
        self._sums, self._total = sums, sums.blocks.sum(axis=0)
        self._central = _central(self._total) / self.count
        self.spread = float(self._central[S2])
        """The mean square about the mean."""

    @property
    def ones(self) -> int:
        return round(self._sums.origin * self.count + float(self._total[S1]))

    def mean(self, other: "Moments") -> Measured:
        """For trials, the proportion of ones."""
        if self.count < FEWEST_FOR_MEAN:
            return Measured(self._mean(self._total))
        spread = self.spread
        # A short series may lack, by chance, the long tail or the variation that the other shows.
        if self.count < 200 * other._skewness**2 or (self.count < MIN_TRIALS and not spread):
            spread = max(spread, other.spread * (self.bits or 1) / (other.bits or 1))
        error = math.sqrt(spread / (self.count - 1) * self._dependence(1)) / (self.bits or 1)
        return self._measured(self._mean, error, self.count - 1)

    def variance(self, other: "Moments") -> Measured:
        """For trials, as a multiple of the binomial's at their own bias."""
        value, relative = self._variance(self._total), self._variance_of_squares
        if self.count < FEWEST_FOR_VARIANCE or not value >= 0:
            return Measured(value)
        if self.count < 10 * other._variance_of_squares**2:  # likewise
            relative = max(relative, other._variance_of_squares)
        error = value * math.sqrt(relative * self._dependence(2) / (self.count - 3))
        # A fourth moment is far less certain than a second, and more so with heavy tails.
        freedom = max(FEWEST_FOR_MEAN, self.count / max(2.0, relative) ** 2)
        return self._measured(self._variance, error, freedom)

    def correlation(self) -> Measured:
        value = _correlation(self._total)
        is_sparse = self.bits == 1 and self.count * self.spread**2 < LEAST_COINCIDENCES
        if self.count < MIN_TRIALS or is_sparse or math.isnan(value):
            return Measured(value)
        return self._measured(_correlation, 1 / math.sqrt(self._total[PAIRS]), math.inf)

    @property
    def _skewness(self) -> float:
        return float(self._central[S3] / self._central[S2] ** 1.5) if self.spread > 0 else 0.0

    @property
    def _variance_of_squares(self) -> float:
        """The relative variance that one value gives `variance`: 2 for a normal series."""
        if not self.spread > 0:
            return 0.0
        m2, m3, m4 = self._central[[S2, S3, S4]]
        pull = 0.0  # of an error in the bias, through the binomial's variance
        if self.bits:
            p = self._mean(self._total)
            pull = (1 - 2 * p) / (self.bits * p * (1 - p))
        return float(np.maximum(0, m4 / m2 / m2 - 1 - 2 * pull * m3 / m2 + pull**2 * m2))

    def _measured(
        self, statistic: Callable[[Floats], float], error: float, freedom: float
    ) -> Measured:
        if self.wanders:
            error = float(np.fmax(error, jackknife_error(self._sums.blocks, statistic)))
        return Measured(statistic(self._total), error, freedom)

    def _dependence(self, power: int) -> float:
        """How much a clear correlation of neighbours widens the variance of a sum of this power."""
        correlation = _correlation(self._total)
        if self.wanders or not 3 / math.sqrt(self.count) < correlation < 1:
            return 1.0
        return (1 + correlation**power) / (1 - correlation**power)

    def _mean(self, total: Floats) -> float:
        return float(self._sums.origin + total[S1] / total[COUNT]) / (self.bits or 1)

    def _variance(self, total: Floats) -> float:
        p = self._mean(total)
        unit = self.bits * p * (1 - p) if self.bits else 1.0
        return float(_central(total)[S2] / (total[COUNT] - 1) / unit)


@np.errstate(all="ignore")  # what is undefined, as for a stuck series, becomes NaN
def differences(a: Moments, b: Moments) -> dict[str, Difference]:
    """By name: `bias` for trials or `mean` for values, `variance` and `correlation`."""
    wandering = a.wanders or b.wanders
    between = partial(difference, wandering=wandering)
    level = between(a.mean(b), b.mean(a))
    if a.bits == b.bits == 1 and not wandering:
        level = _of_single_bits(a, b) or level
    found = {"bias" if a.bits else "mean": level}
    if 1 not in (a.bits, b.bits):  # one bit's variance follows from its bias
        found["variance"] = _of_variances(a.variance(b), b.variance(a), wandering)
    found["correlation"] = between(a.correlation(), b.correlation())
    return found


def logarithm(side: Measured) -> Measured:
    return Measured(math.log(side.value), side.error / side.value, side.freedom)


def from_limits(
    a: float, a_limits: tuple[float, float], b: float, b_limits: tuple[float, float]
) -> tuple[float, float]:
    """The interval of A − B from the skewed ones of A and of B (Zou and Donner's method)."""
    below = math.hypot(a - a_limits[0], b_limits[1] - b)
    above = math.hypot(a_limits[1] - a, b - b_limits[0])
    return a - b - below, a - b + above


def _of_variances(a: Measured, b: Measured, wandering: bool) -> Difference:
    """A small variance has a small error too, so the test is made on the logarithms."""
    plain = difference(a, b, wandering)
    if wandering or math.isnan(plain.p) or not (a.value and b.value):
        return plain
    logs = logarithm(a), logarithm(b)
    ratio = difference(*logs, wandering)
    quantile = (ratio.interval[1] - ratio.value) / math.hypot(logs[0].error, logs[1].error)
    of_a, of_b = (np.exp(log.value + quantile * log.error * np.array([-1, 1])) for log in logs)
    interval = from_limits(a.value, tuple(of_a), b.value, tuple(of_b))
    return replace(plain, interval=interval, p=ratio.p)


def _of_single_bits(a: Moments, b: Moments) -> Difference | None:
    """Fisher's exact test, where an outcome is too rare for a series' own variance to be known."""
    if min(a.ones, a.count - a.ones, b.ones, b.count - b.ones) >= EXACT_BELOW:
        return None
    from scipy.stats import hypergeom  # a second to load, which only this case should cost

    ones = hypergeom(a.count + b.count, a.ones + b.ones, a.count)
    p = min(1.0, 2 * float(min(ones.cdf(a.ones), ones.sf(a.ones - 1))))
    of_a, of_b = a.ones / a.count, b.ones / b.count
    limits = [proportion_limits(side.ones, side.count) for side in (a, b)]
    return Difference(of_a - of_b, from_limits(of_a, limits[0], of_b, limits[1]), p, of_a, of_b)


def proportion_limits(successes: int, attempts: int) -> tuple[float, float]:
    """Clopper and Pearson's exact 95% interval."""
    failures = attempts - successes
    low = special.betaincinv(successes, failures + 1, 0.025) if successes else 0.0
    high = special.betaincinv(successes + 1, failures, 0.975) if failures else 1.0
    return float(low), float(high)


def _central(total: Floats) -> Floats:
    return shifted(total, -total[S1] / total[COUNT])


def _correlation(total: Floats) -> float:
    central = _central(total)
    return float(central[PRODUCT] / central[S2]) if central[S2] > 0 else math.nan
