"""Small p-values, beyond the reach of simulation and of the normal approximation."""

import math

import numpy as np
from scipy import special

from streammon.stats.patterns.family import MIN_VARIANCE, Family, Floats

TRUSTED_P = 0.01
"""The smallest p of the normal approximation that is used without correction."""

_LAMBDAS = 2.0 ** (np.arange(-36, 9) / 2)


def martingale_bound(family: Family) -> Floats:
    """For each test, a p that holds at any length and any V, at the price of some power.

    exp(λM − (e^λ − 1 − λ)V) has a mean of at most 1, and so has its average over λ and over the
    patterns. By Markov's inequality, the inverse of that average is a p.
    """
    M, V = family.M, family.V.diagonal()
    every_M, every_V = _with_differences(family)
    return np.array(
        [
            _p_from_e_value(np.append(every_M, -every_M), np.tile(every_V, 2)),
            _p_from_e_value(np.append(M, -M), np.tile(V, 2)),
            _p_from_e_value(M, V),
            _p_from_e_value(-M, V),
        ]
    )


def allow_for_skew(p: Floats, family: Family) -> Floats:
    """Beyond TRUSTED_P, let each normal p fall only as fast as a Poisson count's tail would.

    A rare pattern's count is skewed, and the Poisson count of the same variance is the most skewed
    that it can be. That variance is the least of those that the statistic rests on.
    """
    variances = [_with_differences(family)[1], *[family.V.diagonal()] * 3]
    least = np.array([each[each >= MIN_VARIANCE].min(initial=math.inf) for each in variances])
    allowed = p.copy()
    start = -special.ndtri(TRUSTED_P)
    for test in np.flatnonzero((p > 0) & (p < TRUSTED_P)):
        z = -special.ndtri(p[test])
        gained = _poisson_deviance(z, least[test]) - _poisson_deviance(start, least[test])
        allowed[test] = special.ndtr(-math.sqrt(start**2 + gained))
    return allowed


def _with_differences(family: Family) -> tuple[Floats, Floats]:
    """M and V of the patterns and of "one but not its neighbour", which is a pattern too."""
    V = family.V.diagonal()
    between = (V[:-1] + V[1:] - 2 * family.V.diagonal(1)).clip(0)
    return np.append(family.M, np.diff(family.M)), np.append(V, between)


def _p_from_e_value(M: Floats, V: Floats) -> float:
    logs = np.outer(_LAMBDAS, M) - np.outer(np.expm1(_LAMBDAS) - _LAMBDAS, V)
    return math.exp(min(0.0, math.log(logs.size) - special.logsumexp(logs)))


def _poisson_deviance(z: float, variance: float) -> float:
    """The Poisson counterpart of z²: twice Bennett's exponent."""
    excess = z / math.sqrt(variance)
    return 2 * variance * ((1 + excess) * math.log1p(excess) - excess)
