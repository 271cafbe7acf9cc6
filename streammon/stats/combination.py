"""Many p-values as one: Ehm's criterion C_m over cases, and Bonferroni's over tests."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Context, Decimal, localcontext
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streammon_drivers.errors import InputError

LEVEL = 0.01
"""An overall p below this decides a verdict."""
LARGEST_M = 7
CONSPICUOUS_M = (3, 4, 5)
CONSPICUOUS_LEVEL = 0.05
_DOUBLE_DECADES = 330
"""The most digits that can cancel: no double is smaller than ten to the minus this."""


@dataclass(frozen=True)
class Combination:
    C: tuple[float, ...]
    """C_1 … C_7; NaN where m exceeds the number of cases."""
    cases: int
    left_out: int
    """The number of cases without a p."""
    smallest: tuple[int, ...]
    """Where the (up to) seven smallest p stand in the input, the smallest first."""

    @property
    def conspicuous(self) -> bool:
        """Whether Ehm's exploratory rule is met, as it is by 3% of null studies for any test."""
        return all(self.C[m - 1] <= CONSPICUOUS_LEVEL for m in CONSPICUOUS_M)


@dataclass(frozen=True)
class Overall:
    p: float
    tests: int
    """How many tests had a p."""
    smallest: str | None
    """The name of the test with the smallest p."""


def bonferroni(p: Mapping[str, float]) -> Overall:
    """The smallest p times the number of tests. A NaN is a test that could not be made.

    >>> bonferroni({"mean": 0.01, "gaps": 0.5, "bunching": math.nan})
    Overall(p=0.02, tests=2, smallest='mean')
    """
    values = _checked(list(p.values()))
    tests = int(np.count_nonzero(~np.isnan(values)))
    if not tests:
        return Overall(math.nan, 0, None)
    best = int(np.nanargmin(values))
    return Overall(min(1.0, tests * float(values[best])), tests, list(p)[best])


def combine(p: ArrayLike, second: ArrayLike | None = None) -> Combination:
    """C_m of one test's p in independent cases.

    With `second`, the same cases' p by another method, each C_m is the larger of the two.

    >>> round(combine([0.0032, 0.0122] + [0.5] * 14).C[1], 4)
    0.0128
    """
    methods = _methods(p, second)
    return _combination(methods, _orders(methods))


def leave_one_out(
    p: ArrayLike, participants: Sequence[str], second: ArrayLike | None = None
) -> dict[str, Combination]:
    """`combine` without each participant's cases in turn. `participants` has a name a case."""
    methods = _methods(p, second)
    if len(participants) != methods.shape[1]:
        raise InputError("Name one participant for each p-value.")
    orders = _orders(methods)
    numbers: dict[str, int] = {}
    owner = np.array([numbers.setdefault(name, len(numbers)) for name in participants], dtype=int)
    cases = Counter(owner.tolist())
    tested = Counter(owner[orders[0]].tolist())
    leading = set(owner[orders[:, :LARGEST_M]].ravel().tolist())

    # Leaving out someone who has none of the smallest p changes only the number of cases.
    known: dict[tuple[int | None, int, int], Combination] = {}
    results = {}
    for name, number in numbers.items():
        key = (number if number in leading else None, cases[number], tested[number])
        if key not in known:
            others = orders[owner[orders] != number].reshape(len(orders), -1)
            known[key] = _combination(methods, others, removed=cases[number])
        results[name] = known[key]
    return results


@lru_cache(maxsize=4096)
def smallest_sum_cdf(x: float, m: int, cases: int) -> float:
    """Ehm's Q: the probability that the m smallest of `cases` uniform values sum to x or less."""
    if not 1 <= m <= cases or math.isnan(x):
        return math.nan
    if x <= 0 or x >= m:
        return float(x > 0)
    # The sum alternates and Q can be as small as (x/m)^m, so carry that many digits to spare.
    cancelled = min(_DOUBLE_DECADES, math.ceil(m * (math.log10(m) - math.log10(x))))
    with localcontext(Context(prec=25 + m + len(str(cases)) + cancelled)):
        total = sum(
            (-1) ** (m - k) * k**m * math.comb(m, k) * (1 - (1 - Decimal(min(x, k)) / k) ** cases)
            for k in range(1, m + 1)
        )
        return max(0.0, float(Decimal(total) / math.factorial(m)))


def _checked(p: ArrayLike) -> NDArray[np.float64]:
    values = np.asarray(p, dtype=np.float64)
    if values.ndim != 1 or (values < 0).any() or (values > 1).any():
        raise InputError("p-values must be a list of numbers from 0 to 1, or NaN.")
    return values


def _methods(p: ArrayLike, second: ArrayLike | None) -> NDArray[np.float64]:
    """The p-values, a row for each method. A case that only one could test has that p in both."""
    first = _checked(p)
    if second is None:
        return first[np.newaxis]
    other = _checked(second)
    if len(other) != len(first):
        raise InputError("Both methods must give a p-value, or NaN, for each case.")
    both = np.stack([first, other])
    return np.where(np.isnan(both), both[::-1], both)


def _orders(methods: NDArray[np.float64]) -> NDArray[np.intp]:
    """For each method, the cases that have a p, by rising p."""
    return np.argsort(methods, kind="stable")[:, : np.count_nonzero(~np.isnan(methods[0]))]


def _combination(
    methods: NDArray[np.float64], orders: NDArray[np.intp], removed: int = 0
) -> Combination:
    cases = orders.shape[1]
    leading = orders[:, :LARGEST_M]
    sums = np.take_along_axis(methods, leading, axis=1).cumsum(axis=1).max(axis=0)
    criteria = [smallest_sum_cdf(float(x), m, cases) for m, x in enumerate(sums, start=1)]
    return Combination(
        C=(*criteria, *[math.nan] * (LARGEST_M - len(criteria))),
        cases=cases,
        left_out=methods.shape[1] - removed - cases,
        smallest=tuple(leading[0].tolist()),
    )
