"""The tests of a family: `chi2`, `max`, `plus` and `minus`.

`calibrated` is the one to use. `hybsim` and `fullsim` are the paper's two methods on their own.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from streammon.stats.null import Null
from streammon.stats.patterns.counter import PatternCounter
from streammon.stats.patterns.family import Family, Floats
from streammon.stats.patterns.normal import NormalNull, hybsim, mean_correlation, normal_draws
from streammon.stats.patterns.simulation import SimulatedNull, fullsim
from streammon.stats.patterns.spec import VARIATION_FAMILIES, PatternSpec
from streammon.stats.patterns.statistics import TESTS, FamilyTest, statistics_of
from streammon.stats.patterns.tails import allow_for_skew, martingale_bound

__all__ = [
    "TESTS",
    "FamilyTest",
    "SimulatedNull",
    "calibrated",
    "fullsim",
    "hybsim",
    "mean_correlation",
    "shared_length",
]

MIN_LAMBDA = 4.0
"""The least expected λ_min at which the normal approximation is used. The paper accepts 4.3."""

_SHORT_SERIES = range(1000, 20_000)
_SHORT_WORK = 60_000_000
"""Trials simulated for a short series, each family of local variation counting once more."""
_PILOT_TRIALS = 1 << 18
_SHARED_FROM, _SHARED_RATIO = 100, 1.12


def calibrated(
    families: Mapping[str, Family],
    null: Null,
    spec: PatternSpec,
    trials: int,
    seed: int,
    correlations: Mapping[str, Floats] | None = None,
) -> dict[str, FamilyTest]:
    """Test a `PatternCounter.result()` of `trials` trials, each family by a method that holds.

    That is hybsim, with an allowance for skew below 0.01, where the null's λ_min at this length
    allows it, and a small fullsim where it does not. For a study, pass each family's
    `mean_correlation` over the cases. The simulations are kept for the next case that has the
    same seed and correlations (hybsim) or length (fullsim), so give all cases one seed.
    """
    rates = _lambda_rates(null, spec)
    short = tuple(name for name in families if rates[name][0] * trials < MIN_LAMBDA)
    series = _SHORT_WORK // max(1, trials) // (1 + len(set(short) & set(VARIATION_FAMILIES)))
    if short and series >= _SHORT_SERIES.start:
        series = min(series, _SHORT_SERIES.stop)
        tests = _short_null(null, spec, trials, seed, series, short).test(families)
    else:
        tests = {name: _by_bound(families[name]) for name in short}
    for name in families.keys() - set(short):
        family, (_, rank) = families[name], rates[name]
        correlation = correlations[name] if correlations else mean_correlation([family])
        tests[name] = _by_hybsim(family, rank, correlation, seed)
    return {name: tests[name] for name in families}


def shared_length(trials: int) -> int:
    """A length at most 11% below this one, at which similar series can share one fullsim.

    The null changes less over that span than the simulation's own error.
    """
    if trials < _SHARED_FROM:
        return trials
    step = math.floor(math.log(trials / _SHARED_FROM, _SHARED_RATIO))
    return math.floor(_SHARED_FROM * _SHARED_RATIO**step)


def _by_hybsim(family: Family, usual_rank: int, correlation: Floats, seed: int) -> FamilyTest:
    """The hybsim of a long series, with the allowance for skew."""
    if statistics_of(family)[1] > usual_rank:  # a pattern that is hardly ever possible was so
        return _by_bound(family)
    test = _normal_null(correlation.tobytes(), len(correlation), seed).test(family, usual_rank)
    p = allow_for_skew(np.array([*test.p.values()]), family)
    return replace(test, p=dict(zip(TESTS, p.tolist(), strict=True)))


def _by_bound(family: Family) -> FamilyTest:
    reason = (
        "Some of these patterns are too rare for the normal law, and the series is too long to "
        "simulate, so each p is an upper bound."
    )
    statistics, _ = statistics_of(family)
    return FamilyTest.of(family, statistics, martingale_bound(family), "bound", reason)


@lru_cache(maxsize=16)
def _lambda_rates(null: Null, spec: PatternSpec) -> dict[str, tuple[float, int]]:
    """Each family's λ_min per trial and rank, from a fixed healthy series.

    With few bits to a trial some patterns are impossible or the same, so V is singular at any
    length. λ_min is then the least eigenvalue that is not zero.
    """
    counter = PatternCounter(null, spec)
    counter.update(np.random.default_rng(0).binomial(null.bits, null.p, _PILOT_TRIALS))
    rates = {}
    for name, family in counter.result().items():
        _, rank = statistics_of(family)
        least = np.linalg.eigvalsh(family.V)[-rank] if rank else 0
        rates[name] = float(least) / _PILOT_TRIALS, rank
    return rates


@lru_cache(maxsize=8)
def _short_null(
    null: Null, spec: PatternSpec, trials: int, seed: int, series: int, families: tuple[str, ...]
) -> SimulatedNull:
    return fullsim(null, spec, trials, seed, series, families=families)


@lru_cache(maxsize=20)
def _normal_null(correlation: bytes, patterns: int, seed: int) -> NormalNull:
    return NormalNull(np.frombuffer(correlation).reshape(patterns, -1), _draws(patterns, seed))


@lru_cache(maxsize=4)
def _draws(patterns: int, seed: int) -> NDArray[np.float32]:
    return normal_draws(np.random.default_rng(seed), patterns)
