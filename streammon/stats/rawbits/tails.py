"""Bounds on tail probabilities, as surprises: −ln p. They hold at every sample size."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

_TINY = 1e-300
_CUT = 6.5
"""Standard deviations within which `too_regular` bounds the cosine by a parabola."""


def excess(count: ArrayLike, tries: ArrayLike, chance: ArrayLike) -> NDArray[np.float64]:
    """Of `count` or more events, if each try has at most this chance, whatever came before.

    Chernoff's bound, or mean^count / count! where that is less, as it is for rare events.
    """
    k, n = np.asarray(count, float), np.asarray(tries, float)
    mean = n * np.clip(chance, _TINY, 1 - 1e-15)
    gain = k * np.log(np.maximum(k, mean) / mean)
    chernoff = gain + (n - k) * np.log1p(np.maximum((mean - k) / (n - mean), -1 + 1e-15))
    rare = gain - k + 0.5 * np.log(2 * math.pi * np.maximum(k, 1))
    return np.where(k > mean, np.maximum(chernoff, rare), 0.0)


def shortfall(count: ArrayLike, tries: ArrayLike, chance: ArrayLike) -> NDArray[np.float64]:
    """Of `count` or fewer events, if each try has at least this chance."""
    return excess(np.subtract(tries, count), tries, np.subtract(1, chance))


def too_regular(squares: ArrayLike, degrees: ArrayLike, variance: ArrayLike) -> NDArray[np.float64]:
    """Of so small a sum of squared deviations of independent counts from any fixed centres.

    The counts are binomial or Poisson, or differences of such, with at least this variance. The
    modulus of their characteristic function is at most exp(−variance·(1 − cos u)), and that bounds
    E exp(−s·deviation²/variance) for Chernoff's method. For large variances it is the bound of χ².
    """
    least = np.maximum(variance, 1e-9)
    n = np.maximum(degrees, 1)
    ratio = np.clip(np.divide(squares, n * least), 1e-6, 1)
    s = np.minimum((1 / ratio - 1) / 2, least / _CUT**2)
    curvature = 1 - _CUT**2 * s / (6 * least)
    moment = (1 + 2 * s * curvature) ** -0.5 + math.erfc(_CUT / math.sqrt(2))
    return np.asarray(np.maximum(-n * (np.log(moment) + s * ratio), 0))


def chi_square(squares: ArrayLike, degrees: ArrayLike) -> NDArray[np.float64]:
    """Of a sum of squares of sub-Gaussian scores, by Chernoff's bound."""
    ratio = np.maximum(np.divide(squares, degrees), 1.0)
    return np.asarray(np.multiply(degrees, ratio - 1 - np.log(ratio)) / 2)
