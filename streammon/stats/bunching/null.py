"""The null distribution of Pot, under which every order of the slots is equally likely.

A slot holds a weight: 1 or 0 for an event or none, or a period's count. With weights of 1 and 0
these are Schmidt's equations A12 and A32, without his assumption that r^M is 0.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext

from scipy import special

from streammon.stats.normal import two_sided_p

DIGITS = 100
"""Decimal precision. The variance is a small difference of terms as large as slots⁴."""
NO_VARIANCE = Decimal("1e-40")


@dataclass(frozen=True)
class PotNull:
    mean: float
    sd: float
    """0 where every order gives the same Pot."""
    skewness: float
    """Correct to first order in R/M, whereas the mean and sd are exact."""


def pot_null(slots: int, reach: float, powers: Sequence[int]) -> PotNull:
    """Pot's moments for R = `reach` slots. `powers` are Σ weight, Σ weight², … Σ weight⁴."""
    if slots < 2:
        return PotNull(0.0, 0.0, math.nan)
    p1, p2, p3, p4 = powers
    with localcontext(prec=DIGITS):
        r = (-1 / Decimal(reach)).exp()
        pairs, squares = _pair_sum(r, slots), _pair_sum(r * r, slots)
        rows = _squared_row_sums(r, slots)
        mean = pairs * (p1**2 - p2) / (2 * math.perm(slots, 2))
        # Two pairs take up two, three or four slots: Schmidt's classes C, B and A.
        classes = {
            2: 2 * squares * (p2**2 - p4),
            3: 4 * (rows - squares) * (p2 * p1**2 - 2 * p3 * p1 - p2**2 + 2 * p4),
            4: (pairs**2 + 2 * squares - 4 * rows)
            * (p1**4 - 6 * p1**2 * p2 + 3 * p2**2 + 8 * p1 * p3 - 6 * p4),
        }
        square = sum(total / math.perm(slots, k) for k, total in classes.items() if k <= slots)
        variance = Decimal(square) / 4 - mean**2
    if variance <= NO_VARIANCE * (1 + mean**2):
        return PotNull(float(mean), 0.0, math.nan)
    return PotNull(float(mean), math.sqrt(variance), _skewness(slots, reach, powers))


def skewed_p(z: float, skewness: float) -> float:
    """The two-sided p of z under an inverse gamma distribution (Pearson's type V).

    For a given skewness it has nearly Pot's kurtosis, where a gamma's upper tail is too light.
    """
    if skewness < 1e-3:
        return two_sided_p(z)
    shape = 3 + 4 * (2 + math.sqrt(4 + skewness**2)) / skewness**2
    # Far below the mean the curve ends where Pot may not, so it goes on along a normal tail.
    spread = 1 / math.sqrt(shape - 2)
    lowest = -0.4 / spread
    x = (shape - 1) / (1 + spread * max(z, lowest))
    below = special.gammaincc(shape, x)
    if z < lowest:
        below = special.ndtr(special.ndtri(below) * z / lowest)
    return min(1.0, 2 * float(min(below, special.gammainc(shape, x))))


def _pair_sum(r: Decimal, slots: int) -> Decimal:
    """Schmidt's S(r): the sum of r^|i − j| over all i ≠ j."""
    return 2 * r / (1 - r) * (slots - (1 - r**slots) / (1 - r))


def _squared_row_sums(r: Decimal, slots: int) -> Decimal:
    """Schmidt's G(r): the sum over i of the square of that sum over j."""
    far = r**slots
    ends = 2 * (1 - far**2) / (1 - r * r) - 8 * (1 - far) / (1 - r)
    return (r / (1 - r)) ** 2 * (4 * slots + ends + 2 * slots * r ** (slots - 1))


def _skewness(slots: int, reach: float, powers: Sequence[int]) -> float:
    """Pot's skewness. It comes from a pair taken three times, and from triangles of pairs."""
    p1, p2, p3, _ = powers
    second = slots * p2 - p1**2
    third = slots**2 * p3 - 3 * slots * p1 * p2 + 2 * p1**3
    squares, cubes = 1 / math.expm1(2 / reach), 1 / math.expm1(3 / reach)
    return (third**2 / second**3 * cubes + 6 * squares**2) / math.sqrt(slots * squares**3)
