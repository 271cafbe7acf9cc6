"""Wild rows: the few counts that lie far from all the others.

Given the pulses in all, one period's count is binomial at a steady rate. Background drifts, so a
count is tested against a rate that is `DRIFT` times higher or lower than that of the others.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from streammon.stats.counter.dispersion import CountSums
from streammon.stats.counter.level import DRIFT

MOST_WILD = 20
"""More are an excursion or a scattering counter, and are not listed."""
NAMED_BELOW = 1e-3
"""The p, allowing for the number of rows, below which a row is named."""


@dataclass(frozen=True)
class WildRow:
    row: int
    """Its place among the counts, from 1."""
    count: int
    line: int | None = None
    """Its line in the file, if it came from one."""


class ExtremeCounts:
    """Keeps the highest and the lowest counts, with their rows."""

    def __init__(self) -> None:
        self._highest = self._lowest = np.empty((2, 0), np.int64)

    def add(self, counts: NDArray[np.int64], rows_before: int) -> None:
        self._highest = _most_extreme(self._highest, counts, rows_before, 1)
        self._lowest = _most_extreme(self._lowest, counts, rows_before, -1)

    def p(self, sums: CountSums) -> float:
        """The two-sided p of the most extreme count, by Bonferroni's rule over all rows."""
        if sums.periods < 3 or not sums.pulses:
            return math.nan
        high = _tails(self._highest[1, :1], sums, rise=True)
        return min(1.0, float(high[0]), float(_tails(self._lowest[1, :1], sums, rise=False)[0]))

    def wild_rows(self, sums: CountSums) -> tuple[WildRow, ...]:
        """Each extreme is tested without those beyond it, so that one cannot mask another."""
        most = min(MOST_WILD, sums.periods // 4)
        found: list[tuple[int, int]] = []
        for rise, extremes in ((True, self._highest), (False, self._lowest)) if most else ():
            rows, counts = extremes[:, : most + 1]
            significant = np.flatnonzero(_tails(counts, sums, rise) < NAMED_BELOW)
            if (wild := significant.max(initial=-1) + 1) > most:
                break
            if rise and (sums - CountSums.of(counts[:wild])).p_above() < NAMED_BELOW:
                # The others scatter too, as in a jump, so a wild row must stand clear of them all.
                wild = (special.pdtrc(counts[:wild] - 1, counts[wild]) < NAMED_BELOW).sum()
            found += zip(rows[:wild].tolist(), counts[:wild].tolist(), strict=True)
            sums -= CountSums.of(counts[:wild])
        return tuple(WildRow(*row) for row in sorted(found))


def _most_extreme(
    kept: NDArray[np.int64], counts: NDArray[np.int64], rows_before: int, sign: int
) -> NDArray[np.int64]:
    """Rows above counts, the most extreme first. Of equal counts the earliest are kept."""
    keys, room = -sign * counts, MOST_WILD + 1
    last_kept = np.partition(keys, room)[room] if len(keys) > room else math.inf
    places = np.append(np.flatnonzero(keys < last_kept), np.flatnonzero(keys == last_kept)[:room])
    both = np.hstack([kept, [rows_before + 1 + places, counts[places]]])
    return both[:, np.argsort(-sign * both[1], kind="stable")[:room]]


def _tails(counts: NDArray[np.int64], sums: CountSums, rise: bool) -> NDArray[np.float64]:
    """Twice the rows times each count's tail, against all rows but itself and those before it."""
    others = sums.pulses - np.cumsum(counts)
    odds = (DRIFT if rise else 1 / DRIFT) / (sums.periods - 1 - np.arange(len(counts)))
    if rise:
        tails = np.where(counts, special.betainc(counts, others + 1, odds / (1 + odds)), 1)
    else:
        tails = np.where(others, special.betaincc(counts + 1, others, odds / (1 + odds)), 1)
    return np.asarray(2 * sums.periods * tails)
