"""Whether measured values come in a random order, whatever their distribution.

The tests see only the values' normal scores, with ties broken at random. For independent values
those are a uniform permutation of fixed numbers, so no grid, bound or long tail can move a p.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from streammon.stats.normal import two_sided_p

MIN_VALUES = 10
FEWEST_OTHERS = 5
"""With fewer values beside one that fills the series, no order could tell a stuck source."""
SHORTEST_WINDOW = 4
TEST_NAMES = {
    "trend": "trend",
    "correlation": "lag-1 correlation",
    "shift": "change of level",
    "spread": "change of spread",
    "period": "periodicity",
    "repeat": "repetition",
    "spread_cycle": "correlation of spread",
    "stuck": "stuck value",
}
"""The plain name of each test in `Order`."""

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class OrderTest:
    """One statistic. Its p allows for every place, period or lag that was searched."""

    value: float = math.nan
    p: float = math.nan
    first: int | None = None
    """Where the stretch that was found starts, counting values from 1."""
    length: float | None = None
    """Of that stretch, or of the period or the lag, in values."""


@dataclass(frozen=True)
class Order:
    """The tests of a series' order."""

    trend: OrderTest = field(default_factory=OrderTest)
    """The scores' correlation with time."""
    correlation: OrderTest = field(default_factory=OrderTest)
    """Each score's correlation with the next."""
    shift: OrderTest = field(default_factory=OrderTest)
    """The z of the stretch whose level differs most from the rest's."""
    spread: OrderTest = field(default_factory=OrderTest)
    """The same for the distance from the median."""
    period: OrderTest = field(default_factory=OrderTest)
    """Fisher's g: the strongest frequency's share of the variance."""
    repeat: OrderTest = field(default_factory=OrderTest)
    """The strongest correlation at any lag from 2, as when a stretch is stored twice."""
    spread_cycle: OrderTest = field(default_factory=OrderTest)
    """The same for the distance from the median, from lag 1."""
    stuck: OrderTest = field(default_factory=OrderTest)
    """The value whose run of equal values is least likely."""
    reason: str | None = None
    """Why nothing was tested."""

    @property
    def p_values(self) -> dict[str, float]:
        """Each test's p by its plain name; empty if nothing was tested."""
        return {} if self.reason else {v: getattr(self, k).p for k, v in TEST_NAMES.items()}


def order_tests(values: Floats, rng: np.random.Generator) -> Order:
    """Test finite values against the null that every order of them is equally likely."""
    n = len(values)
    if n < MIN_VALUES:
        return Order(reason=f"it needs {MIN_VALUES} values, and there are {n}")
    others = np.count_nonzero(values != np.median(values))
    if others < min(FEWEST_OTHERS, n / 20):
        but = f" but {others}" if others else ""
        return Order(reason=f"the values are all the same{but}")
    ranks, table = _ranks(values, rng), _normal_scores(n)
    scores = table[ranks]
    outward = np.abs(2 * ranks - n + 0.5).astype(np.intp)  # ranks again, 0 at the median
    return Order(
        trend=_trend(scores),
        correlation=_lag_one(scores),
        shift=_most_deviant_stretch(scores),
        spread=_most_deviant_stretch(table[outward]),
        period=_strongest_period(scores),
        repeat=_strongest_lag(scores, shortest=2),
        spread_cycle=_strongest_lag(table[outward], shortest=1),
        stuck=_least_likely_run(values),
    )


def repetition_test(values: NDArray[Any], rng: np.random.Generator) -> OrderTest:
    """`Order.repeat` alone, for a series whose other faults of order have tests of their own."""
    if len(values) < MIN_VALUES:
        return OrderTest()
    return _strongest_lag(_normal_scores(len(values))[_ranks(values, rng)], shortest=2)


def _ranks(values: NDArray[Any], rng: np.random.Generator) -> NDArray[np.intp]:
    """Each value's rank from 0, with ties in a random order."""
    shuffled = rng.permutation(len(values))
    ranks = np.empty(len(values), np.intp)
    ranks[shuffled[np.argsort(values[shuffled], kind="stable")]] = np.arange(len(values))
    return ranks


def _normal_scores(n: int) -> Floats:
    """The score of each rank. Their mean is 0 and their variance 1."""
    scores = special.ndtri((np.arange(n) + 0.5) / n)
    return np.asarray(scores / scores.std())


def _trend(scores: Floats) -> OrderTest:
    """Student's test of a correlation, but never below the chance of a sorted series."""
    n = len(scores)
    r = float(np.corrcoef(scores, np.arange(n))[0, 1])
    p = float(special.betainc(n / 2 - 1, 0.5, max(0.0, 1 - r * r)))
    return OrderTest(r, max(p, 2 * math.exp(-math.lgamma(n + 1))))


def _lag_one(scores: Floats) -> OrderTest:
    """With its exact mean and variance over all orders (Wald and Wolfowitz)."""
    n = len(scores)
    r, kurtosis = float(scores[1:] @ scores[:-1]) / n, float(np.mean(scores**4))
    variance = (n * n - n + 1 - (n + 1) * kurtosis) / (n * n * (n - 1))
    return OrderTest(r, two_sided_p((r + 1 / n) / math.sqrt(variance)))


def _most_deviant_stretch(scores: Floats) -> OrderTest:
    """Scan windows of 4, 8, 16 … values that overlap by three quarters, by Bonferroni's rule."""
    n = len(scores)
    sums = np.concatenate([[0], np.cumsum(scores)])
    widths = [
        *(1 << k for k in range(n.bit_length()) if SHORTEST_WINDOW <= 1 << k < n // 2),
        n // 2,
    ]
    found = []
    for width in widths:
        starts = np.append(np.arange(0, n - width, width // 4), n - width)
        z = (sums[starts + width] - sums[starts]) / math.sqrt(width * (n - width) / (n - 1))
        best = int(np.abs(z).argmax())
        log_p = special.log_ndtr(-abs(z[best])) + math.log(2 * len(starts) * len(widths))
        found.append((log_p, float(z[best]), int(starts[best]) + 1, width))
    log_p, value, first, width = min(found)
    return OrderTest(value, math.exp(min(0, log_p)), first, width)


def _strongest_period(scores: Floats) -> OrderTest:
    """Fisher's test of the periodogram's peak, by the first term of its series."""
    n = len(scores)
    power = np.abs(np.fft.rfft(scores)[1 : (n + 1) // 2]) ** 2
    peak = int(power.argmax())
    share = 2 * float(power[peak]) / n**2
    p = len(power) * max(0.0, 1 - share) ** ((n - 3) / 2)
    return OrderTest(share, min(1.0, p), length=n / (peak + 1))


def _strongest_lag(scores: Floats, shortest: int) -> OrderTest:
    """The largest autocorrelation. None has a variance above 1/n, so the p is conservative."""
    n = len(scores)
    size = 1 << (2 * n - 1).bit_length()
    r = np.fft.irfft(np.abs(np.fft.rfft(scores, size)) ** 2, size)[shortest:n] / n
    best = int(np.abs(r).argmax())
    p = len(r) * two_sided_p(r[best] * math.sqrt(n))
    return OrderTest(float(r[best]), min(1.0, p), length=best + shortest)


def _least_likely_run(values: Floats) -> OrderTest:
    """Each run against the number of such runs to expect of its value, over all distinct values."""
    n = len(values)
    starts = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1]]))
    lengths = np.diff(starts, append=n)
    distinct, counts = np.unique(values, return_counts=True)
    copies = counts[np.searchsorted(distinct, values[starts])]
    log_expected = np.log(n - copies + 1) + _log_falling(copies, lengths) - _log_falling(n, lengths)
    best = int(log_expected.argmin())
    p = math.exp(min(0, log_expected[best] + math.log(len(distinct))))
    return OrderTest(float(values[starts[best]]), p, int(starts[best]) + 1, int(lengths[best]))


def _log_falling(top: int | NDArray[np.intp], terms: NDArray[np.intp]) -> Floats:
    """The logarithm of top × (top − 1) × …, with so many terms."""
    return np.asarray(special.gammaln(top + 1) - special.gammaln(top - terms + 1))
