"""Scores that should be standard normal: their mean, their variance and the largest of them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from streammon.stats.moments import Z_95, Estimate
from streammon.stats.normal import two_sided_p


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
