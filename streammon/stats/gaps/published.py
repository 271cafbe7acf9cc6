"""The paper's procedure to the letter, and the runs test that it is compared with."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from streammon.stats.events.slots import Spacing
from streammon.stats.gaps.calibrated import trend_p
from streammon.stats.gaps.result import Published, Runs, Uncorrected
from streammon.stats.gaps.table import GapTable, concordance_sd
from streammon.stats.normal import two_sided_p

LEVEL = 0.05
MOST_EXACT = 50
"""Gaps for which the rank sum has Wilcoxon's exact distribution; more have the normal one."""


def published_test(table: GapTable) -> Published | None:
    """De's test as published. None for fewer than two gaps, or without their exact lengths."""
    n = table.count
    if n < 2 or not table.exact:
        return None
    short = int(table.counts[table.highs <= table.mean_rounded_up].sum())
    fewer = min(short, n - short)
    binomial_p = min(1.0, 2 * float(special.betainc(n - fewer, fewer + 1, 0.5)))
    tau_p = float(trend_p(np.array(float(table.concordance)), concordance_sd(table.counts)))
    ties, median = _with_median(table)

    def third_part(median_rank: float) -> tuple[float, float, bool]:
        rank_sum = float(n * (2 * n + 1) - n * median_rank)
        p = _wilcoxon_tail(rank_sum - n * (n + 1) / 2, n)
        # The paper takes a Siegel–Tukey test that is *not* significant for a "constant direction".
        return rank_sum, p, binomial_p < LEVEL or tau_p < LEVEL or p >= LEVEL

    uncorrected = Uncorrected(*third_part(_middle_rank(ties, median)))
    corrected = third_part(vegelius_ranks(ties)[median])
    return Published(short, binomial_p, tau_p, *corrected, uncorrected)


def runs_test(spacing: Spacing, adjacent: int) -> Runs:
    """The Wald–Wolfowitz runs test. `adjacent` is the number of gaps of 1."""
    slots, events = spacing.slots, spacing.events
    if events in (0, slots):
        return Runs(min(slots, 1), math.nan, math.nan)
    count = 2 * (events - adjacent) - 1 + (spacing.first > 1) + (spacing.last < slots)
    mixed = 2 * events * (slots - events)
    variance = mixed * (mixed - slots) / (slots**2 * (slots - 1))
    z = (count - 1 - mixed / slots) / math.sqrt(variance) if variance else math.nan
    return Runs(count, z, two_sided_p(z))


def vegelius_ranks(ties: list[int]) -> list[float]:
    """Siegel–Tukey mid-ranks for groups of equal values, given their sizes in ascending order.

    The two ends take turns, each ranking whole groups until it is ahead of the other.
    """
    ranks = [0.0] * len(ties)
    left, right = 0, len(ties) - 1
    below = above = 0
    from_left = True
    while left <= right:
        group = left if from_left else right
        ranks[group] = below + above + (ties[group] + 1) / 2
        if from_left:
            left, below = left + 1, below + ties[group]
            from_left = below <= above
        else:
            right, above = right - 1, above + ties[group]
            from_left = above > below
    return ranks


def _with_median(table: GapTable) -> tuple[list[int], int]:
    """The sizes of the ties among the gaps and as many copies of their median, and its place."""
    n, ties = table.count, table.counts[table.counts > 0]
    lower, upper = np.searchsorted(np.cumsum(ties), [(n + 1) // 2, n // 2 + 1]).tolist()
    sizes = ties.tolist()
    if lower != upper:
        sizes.insert(upper, 0)
    sizes[upper] += n
    return sizes, upper


def _middle_rank(ties: list[int], middle: int) -> float:
    """The mean ordinary Siegel–Tukey rank of the group of ties that spans the middle.

    From the low end the ranks are 1, 4, 5, 8 …, and from the high end 2, 3, 6, 7 …
    """
    total, below, above = sum(ties), sum(ties[:middle]), sum(ties[middle + 1 :])
    outer = below * (below + 1) - (below + 1) // 2 + above * (above + 1) - above // 2
    return (total * (total + 1) // 2 - outer) / ties[middle]


def _wilcoxon_tail(statistic: float, n: int) -> float:
    """P(U ≥ statistic, rounded down) for two untied samples of n."""
    if n <= MOST_EXACT:
        return float(_wilcoxon_pmf(n)[math.floor(statistic) :].sum())
    z = (math.floor(statistic) - 0.5 - n * n / 2) / math.sqrt(n * n * (2 * n + 1) / 12)
    return float(special.ndtr(-z))


@cache
def _wilcoxon_pmf(n: int) -> NDArray[np.float64]:
    """The coefficients of the Gaussian binomial, the product of (1 − q^(n + i))/(1 − q^i)."""
    half = n * n // 2 + 1
    ways = np.zeros(half + n)
    ways[0] = 1
    for i in range(1, n + 1):
        rows = ways[: -(-half // i) * i].reshape(-1, i)
        np.cumsum(rows, axis=0, out=rows)
        ways[n + i :] -= ways[: -(n + i)].copy()
    # Only the lower half keeps its digits. The upper half is its mirror image.
    return np.concatenate([ways[:half], ways[: n * n + 1 - half][::-1]]) / math.comb(2 * n, n)
