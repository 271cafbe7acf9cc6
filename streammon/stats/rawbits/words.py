"""Tests of a table of the counts of every word of 8 or 16 bits, which hold for any bias."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streammon.stats.rawbits.tails import excess, shortfall, too_regular

Floats = NDArray[np.float64]

CONCENTRATIONS = 8, 56
"""The Dirichlet mixtures have the concentrations 2^8 to 2^56."""


def chance_of(p: Floats, bits: int) -> Floats:
    """Of a given word with 0, 1, 2 … ones, with a row for each p."""
    ones = np.arange(bits + 1)
    return np.asarray(p**ones * (1 - p) ** (bits - ones))


def chance_bounds(p: Floats, margin: Floats, bits: int) -> tuple[Floats, Floats]:
    """The least and the greatest of those chances, for a bias within the margin."""
    low, high = np.clip(p - margin, 0, 1), np.clip(p + margin, 0, 1)
    least = np.minimum(chance_of(low, bits), chance_of(high, bits))
    return least, chance_of(np.clip(np.arange(bits + 1) / bits, low, high), bits)


def oddest(counts: NDArray[Any], tries: ArrayLike, least: ArrayLike, most: ArrayLike) -> Floats:
    """The surprise of each row's oddest count, if its chance lies between these bounds."""
    surprises = np.maximum(excess(counts, tries, most), shortfall(counts, tries, least))
    return np.asarray(surprises.max(axis=1, keepdims=True) - math.log(2 * counts.shape[1]))


def likelihood_ratio(counts: Floats, shares: Floats) -> Floats:
    """Its logarithm, for each row's own shares against these."""
    expected = counts.sum(axis=1, keepdims=True) * shares
    return np.asarray((counts * np.log(np.maximum(counts, 0.5) / expected)).sum(axis=1)[:, None])


def uneven(counts: Floats, shares: Floats, fit: Floats) -> Floats:
    """The log-likelihood ratio of the best Dirichlet mixture around the shares of the table's bias.

    Stirling's bounds stand in for the gamma function, whose differences lose their digits.
    """
    size, degrees = counts.sum(axis=1, keepdims=True), counts.shape[1] - 1
    first, last = CONCENTRATIONS
    best = size * degrees / np.maximum(2 * fit - degrees, 1)
    concentration = 2.0 ** np.clip(np.rint(np.log2(best)), first, last)
    prior, total = concentration * shares, concentration + size
    terms = (prior + counts - 0.5) * np.log1p((counts - size * shares) / (total * shares))
    terms += np.where(counts > 0, 1 / (12 * (prior + counts) + 1) - 1 / (12 * prior), 0)
    ratio = terms.sum(axis=1, keepdims=True) - 1 / (12 * total)
    ratio -= degrees / 2 * np.log1p(size / concentration)
    return np.asarray(ratio - _price_of_bias(counts) - math.log(last - first + 1))


def too_even(counts: Floats, shares: Floats) -> Floats:
    """The surprise of so small a χ². Independent Poisson counts stand in, at a price."""
    size = counts.sum(axis=1, keepdims=True)
    expected = size * shares
    rarest = expected.min(axis=1, keepdims=True)
    squares = ((counts - expected) ** 2 / expected).sum(axis=1, keepdims=True)
    surprise = too_regular(squares * rarest, counts.shape[1], rarest)
    return np.asarray(surprise - _price_of_bias(counts) - np.log(2 * math.pi * size) / 2 - 1 / 12)


def _price_of_bias(counts: Floats) -> Floats:
    """Given the number of ones, the true bias drops out. This is −ln of that number's chance."""
    bits = counts.sum(axis=1, keepdims=True) * math.log2(counts.shape[1])
    return np.asarray(np.log(math.pi * bits / 2) / 2 + 1 / 6)
