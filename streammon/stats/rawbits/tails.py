"""Bounds on tail probabilities, as surprises: −ln p. They hold at every sample size."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

_TINY = 1e-300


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


def chi_square(squares: ArrayLike, degrees: ArrayLike) -> NDArray[np.float64]:
    """Of a sum of squares of sub-Gaussian scores, by Chernoff's bound."""
    ratio = np.maximum(np.divide(squares, degrees), 1.0)
    return np.asarray(np.multiply(degrees, ratio - 1 - np.log(ratio)) / 2)
