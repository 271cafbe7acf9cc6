"""The e-processes behind the alarms, written as bets against the null: wealth is an e-value.

A channel sums a *gain* and an *exposure* over each block of trials. A bet on it multiplies its
wealth by exp(stake·gain − price·exposure), and the price makes that factor's expectation at most 1:

| channel     | gain        | exposure  | price                                  |
| mean        | Σ d         | trials    | ln E exp(stake·d), from the exact pmf  |
| variance    | Σ d²        | trials    | ln E exp(stake·d²), likewise           |
| correlation | Σ d·d_last  | Σ d_last² | stake²·v/2, with v the variance proxy  |
| a pattern   | M           | V         | exp(|stake|) − 1 − |stake|             |

where d is a trial less the null's mean.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, logsumexp

from streammon.stats.evidence.boundary import variance_proxy
from streammon.stats.null import Null

MEAN, VARIANCE, CORRELATION, FIRST_PATTERN = range(4)


class Tier(NamedTuple):
    """Bets that settle together. Small stakes gather evidence slowly, so they can settle rarely."""

    block: int
    effects: tuple[float, ...]
    """The changes that the direct channels aim at, in standard deviations per trial."""
    pattern_stakes: tuple[float, ...]


TIERS = (
    Tier(32, (1, 1 / 2), ()),
    Tier(256, (1 / 4, 1 / 8), (0.7,)),
    Tier(2048, (1 / 16, 1 / 32), (0.3, 0.12, 0.05)),
    Tier(32_768, tuple(2.0**-k for k in range(6, 12)), (0.02, 0.008, 0.003)),
)
PATTERN_SHARE = 0.25
"""The share of a tier's initial wealth that goes to the pattern bets, which need more trials."""

BET = np.dtype([("channel", "u8"), ("stake", "f8"), ("price", "f8"), ("weight", "f8")])


@lru_cache(maxsize=16)
def bets_against(
    null: Null, patterns: int, usual_correlation: float = 0.0
) -> tuple[NDArray[np.void], NDArray[np.int64]]:
    """All bets, tier by tier, and where each tier starts. A tier's weights sum to 1.

    A `usual_correlation` is added to the price of the bets on it. It would win those on the
    patterns, so none are made.
    """
    patterns = 0 if usual_correlation else patterns
    bets: list[tuple[int, float, float, float]] = []
    starts = [0]
    for tier in TIERS:
        direct = [
            bet for effect in tier.effects for bet in _direct_bets(null, effect, usual_correlation)
        ]
        on_patterns = [
            (FIRST_PATTERN + pattern, sign * stake, math.expm1(stake) - stake)
            for pattern in range(patterns)
            for stake in tier.pattern_stakes
            for sign in (1, -1)
        ]
        share = PATTERN_SHARE if on_patterns else 0
        bets += [(*bet, (1 - share) / len(direct)) for bet in direct]
        bets += [(*bet, share / len(on_patterns)) for bet in on_patterns]
        starts.append(len(bets))
    return np.array(bets, BET), np.array(starts)


def _direct_bets(
    null: Null, effect: float, usual_correlation: float
) -> Iterator[tuple[int, float, float]]:
    ones = np.arange(null.bits + 1)
    zeros = null.bits - ones
    # In logarithms, because a bet on a wide spread multiplies tails that a float cannot hold.
    log_pmf = ones * math.log(null.p) + zeros * math.log1p(-null.p)
    log_pmf -= gammaln(ones + 1) + gammaln(zeros + 1)
    log_pmf -= logsumexp(log_pmf)
    deviations = ones - null.mean
    for change in (effect, -effect):
        stake = change / math.sqrt(null.variance)
        yield MEAN, stake, logsumexp(log_pmf + stake * deviations)
        stake = -math.expm1(-math.sqrt(2) * change) / (2 * null.variance)
        yield VARIANCE, stake, logsumexp(log_pmf + stake * deviations**2)
        stake = change / variance_proxy(null)
        yield (
            CORRELATION,
            stake,
            stake**2 * variance_proxy(null) / 2 + abs(stake) * usual_correlation,
        )
