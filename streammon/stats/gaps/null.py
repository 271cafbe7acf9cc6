"""Gaps under the null: given their number and their sum, all series of gaps are equally likely."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from streammon.stats.gaps.table import GapTable

STEPS = 32
"""The spread's score changes at the null's quantiles of 1/32, 2/32 …"""
NO_VARIANCE = 1e-14


def survival(lengths: NDArray[np.int64], count: int, total: int) -> NDArray[np.float64]:
    """P(gap > length) = C(total − 1 − length, count − 1)/C(total − 1, count − 1).

    Stirling's formula is arranged by hand: log-gamma has too few digits when slots are nanoseconds.
    """
    others, longest = count - 1, total - count + 1
    k = np.minimum(lengths, longest - 1)
    rest = (longest - k).astype(np.float64)
    remainders = _stirling_remainder(np.array([total, longest], np.float64))
    logs = (
        (rest - 0.5) * np.log1p(others / rest)
        - (longest - 0.5) * math.log1p(others / longest)
        + special.xlog1py(others, -k / total)
        + (_stirling_remainder(rest + others) - remainders[0])
        - (_stirling_remainder(rest) - remainders[1])
    )
    return np.where(lengths < longest, np.exp(logs), 0.0)


def _stirling_remainder(x: NDArray[np.float64]) -> NDArray[np.float64]:
    direct = special.gammaln(x) - (x - 0.5) * np.log(x) + x - math.log(2 * math.pi) / 2
    return np.where(x < 100, direct, (1 - 1 / (30 * x * x)) / (12 * x))


class GapScores:
    """Two sums over the gaps: of being short, and of the distance in rank from the null's median.

    Both scores are constant within classes of lengths. The sums' means are exact. Their other
    moments are those of geometric gaps, less the part that the gaps' known total explains.
    """

    def __init__(self, table: GapTable) -> None:
        n, mean = table.count, table.mean
        decay = math.log1p(-1 / mean)
        quantiles = np.ceil(np.log1p(-np.arange(1, STEPS) / STEPS) / decay).astype(np.int64)
        cuts = table.bin_ends(np.append(quantiles, table.mean_rounded_up))
        self.cuts = np.unique(cuts)
        """Class i holds the lengths above `cuts[i − 1]`, up to `cuts[i]`."""
        starts = np.append(0, self.cuts)
        beyond = np.append(survival(starts, n, table.total), 0.0)
        scores = np.array([starts < cuts[-1], np.abs(beyond[:-1] + beyond[1:] - 1) / 2])
        self._centred = scores - (scores @ -np.diff(beyond))[:, None]

        within = _class_moments(starts, mean)
        scores = scores - (scores @ within[0])[:, None]
        slopes = (scores @ within[1])[:, None]
        covariance = (scores * within[0]) @ scores.T - slopes @ slopes.T
        terms = [math.comb(3, j) * scores ** (3 - j) * (-slopes) ** j * within[j] for j in range(4)]
        third = np.sum(terms, axis=(0, 2))
        variance = np.diag(covariance)
        variance = np.where(variance > NO_VARIANCE, variance, math.nan)
        self._sd = np.sqrt((n - 1) * variance)
        self._skewness = third / variance / self._sd
        # Where rare gaps make a sum, it moves in steps of about κ₃/κ₂, as a Poisson count does.
        self._half_step = np.array([1, abs(third[1]) / variance[1]]) / 2 / self._sd
        # Among gaps that are nearly all 1, it is the unequal ones that lie near the median rank.
        with_squares = (scores * within[2] - slopes * within[3]).sum(axis=1)
        self._signs = np.array([1.0, math.copysign(1, with_squares[1])])
        self.correlation = float(covariance[0, 1] / np.sqrt(variance.prod()))

    def classes(self, lengths: NDArray[np.int64]) -> NDArray[np.intp]:
        return np.searchsorted(self.cuts, lengths)

    def test(self, in_classes: NDArray[Any]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """z and two-sided p of both sums, for each row of counts by class."""
        z = in_classes @ self._centred.T / self._sd
        corrected = np.sign(z) * np.maximum(0, np.abs(z) - self._half_step)
        return z * self._signs, _skewed_p(corrected, self._skewness)


def _class_moments(starts: NDArray[np.int64], mean: float) -> NDArray[np.float64]:
    """Row j: E[y^j, if the gap is in the class], for a standardised geometric gap y."""
    sd = math.sqrt(mean * (mean - 1))
    shift, skewness = starts / sd, (2 * mean - 1) / sd
    # A gap that outlasts k is k plus a fresh gap.
    moments = np.array([shift**0, shift, shift**2 + 1, shift**3 + 3 * shift + skewness])
    tails = moments * np.exp(starts * math.log1p(-1 / mean))
    return np.asarray(-np.diff(tails, append=0.0))


def _skewed_p(z: NDArray[np.float64], skewness: NDArray[np.float64]) -> NDArray[np.float64]:
    """A gamma's tail on the long side. On the short side a gamma ends too soon, so a normal's."""
    shape = 4 / np.maximum(skewness**2, 1e-10)
    long_side = special.gammaincc(shape, shape + np.abs(z) * np.sqrt(shape))
    tail = np.where(z * skewness > 0, long_side, special.ndtr(-np.abs(z)))
    return np.asarray(np.minimum(1.0, 2 * tail))
