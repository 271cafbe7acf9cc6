"""Scores that should be standard normal: their mean, variance, shape and largest one."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from streammon.stats.moments import Z_95, Estimate
from streammon.stats.normal import two_sided_p

ROUNDING = 0.075
"""How far rounding may have moved a score: over half the step of the z of 200-bit trials."""
_EDGES = np.array([-np.inf, *np.arange(-16, 17) / 4, np.inf])


@dataclass(frozen=True)
class Shape:
    """The interval whose number of scores fits the standard normal least."""

    low: float
    high: float
    count: int
    expected: float
    p: float
    """Conservative: it allows for all intervals, and for rounding."""


@dataclass(frozen=True)
class LargestScore:
    """The score furthest from 0."""

    value: float
    position: int
    """Counting scores from 1."""
    p: float
    """The chance that any of so many scores lies as far out."""


def score_mean(scores: NDArray[np.float64]) -> Estimate:
    """The mean against 0. Its z is Stouffer's."""
    mean, error = float(scores.mean()), len(scores) ** -0.5
    interval = mean - Z_95 * error, mean + Z_95 * error
    return Estimate(mean, mean / error, two_sided_p(mean / error), interval)


def score_variance(scores: NDArray[np.float64]) -> Estimate:
    """The sample variance against 1, by the exact χ² distribution, two-sided."""
    df = len(scores) - 1
    if not df:
        return Estimate()
    variance = float(scores.var(ddof=1))
    squares = df * variance
    p = 2 * float(min(special.chdtr(df, squares), special.chdtrc(df, squares)))
    low, high = squares / special.chdtri(df, [0.025, 0.975])
    return Estimate(variance, (variance - 1) * math.sqrt(df / 2), p, (float(low), float(high)))


def largest_score(scores: NDArray[np.float64]) -> LargestScore:
    """The largest |z|, with Šidák's exact allowance for the number of scores."""
    index = int(np.abs(scores).argmax())
    value = float(scores[index])
    p = -special.expm1(len(scores) * special.log1p(-two_sided_p(value)))
    return LargestScore(value, index + 1, float(p))


def score_shape(scores: NDArray[np.float64]) -> Shape:
    """Binomial tests of all intervals between multiples of 0.25, by Bonferroni's rule."""
    n, ordered = len(scores), np.sort(scores)
    steps = np.diff(np.unique(ordered))
    margin = max(ROUNDING, float(np.median(steps)) / 2 if len(steps) else 0)
    first, last = np.triu_indices(len(_EDGES), 1)
    low, high, below = _EDGES[first], _EDGES[last], np.searchsorted(ordered, _EDGES)
    counts = below[last] - below[first]
    least, usual, most = (
        (special.ndtr(high + by) - special.ndtr(low - by)).clip(0) for by in (-margin, 0, margin)
    )
    p = np.minimum(special.bdtr(counts, n, least), special.bdtrc(counts - 1, n, most))
    i = int(p.argmin())
    found = float(low[i]), float(high[i]), int(counts[i]), n * float(usual[i])
    return Shape(*found, min(1.0, 2 * len(p) * float(p[i])))
