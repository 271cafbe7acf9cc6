"""p-values for faults too gross for a simulation to measure.

A likelihood ratio against the null has mean at most 1, and so has an average of such ratios. By
Markov's inequality its reciprocal is a p-value. The alternatives here give each bin a random rate
of its own, at several bin widths and several strengths.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaln, gammaln, logsumexp, xlogy

from streammon.stats.intermittency.factorial import Floats

_WIDTHS = (1, 2, 4, 8, 16, 32)
_EXTRA_VARIANCE = np.array([0.25, 0.5, 1, 2, 4, 16, 256])[:, np.newaxis]
"""As a multiple of the null's variance."""


def multinomial_bound(counts: NDArray[Any], exposure: Floats) -> float:
    """For events that fall independently into bins, in proportion to `exposure`."""
    return _reciprocal_mean(counts, exposure, _dirichlet_log_ratios)


def slot_bound(counts: NDArray[Any], width: int) -> float:
    """For events in distinct slots, `width` slots to a bin."""
    return _reciprocal_mean(counts, np.full(len(counts), float(width)), _beta_log_ratios)


def _reciprocal_mean(
    counts: NDArray[Any], sizes: Floats, log_ratios: Callable[[Floats, Floats], Floats]
) -> float:
    logs = []
    for k in _WIDTHS:
        starts = np.arange(0, len(counts), k)
        joined, size = np.add.reduceat(counts, starts), np.add.reduceat(sizes, starts)
        logs.append(log_ratios(joined[size > 0].astype(np.float64), size[size > 0]))
    return math.exp(-max(0.0, logsumexp(logs) - math.log(np.size(logs))))


def _dirichlet_log_ratios(counts: Floats, exposure: Floats) -> Floats:
    events, shares = counts.sum(), exposure / exposure.sum()
    weight = events / _EXTRA_VARIANCE
    bins = gammaln(weight * shares + counts) - gammaln(weight * shares) - xlogy(counts, shares)
    return np.asarray(bins.sum(axis=1) + (gammaln(weight) - gammaln(weight + events))[:, 0])


def _beta_log_ratios(counts: Floats, slots: Floats) -> Floats:
    # Independent beta-binomial bins: over the outcomes with this total they sum to less than 1.
    events, total = counts.sum(), slots.sum()
    weight = slots / _EXTRA_VARIANCE
    ones, zeros = weight * events / total, weight * (1 - events / total)
    bins = betaln(ones + counts, zeros + slots - counts) - betaln(ones, zeros)
    arrangements = -math.log1p(total) - betaln(events + 1, total - events + 1)
    return np.asarray(bins.sum(axis=1) + arrangements)
