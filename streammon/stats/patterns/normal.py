"""Ehm's hybsim: the tests by the normal distribution, which Z approaches on a long series."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from scipy import special

from streammon.stats.patterns.family import Family, Floats, z_scores
from streammon.stats.patterns.statistics import CHI2, MAX, FamilyTest, statistics_of

DRAWS = 100_000
_FEW_HITS = 20


def hybsim(
    family: Family, rng: np.random.Generator, correlation: Floats | None = None
) -> FamilyTest:
    """The tests as published: χ² by its limit distribution, the others by 10⁵ normal draws.

    `correlation` is that of the family's own V unless given; see `mean_correlation`. On a short
    series, and below 0.001, these p are too small. `calibrated` allows for both.
    """
    if correlation is None:
        correlation = mean_correlation([family])
    return NormalNull(correlation, normal_draws(rng, len(correlation))).test(family, len(family.M))


def mean_correlation(families: Iterable[Family]) -> Floats:
    """The correlation of one family's V, averaged over cases. Zero where V is."""
    V = np.mean([family.V for family in families], axis=0)
    scale = np.nan_to_num(z_scores(np.ones(len(V)), V.diagonal()))
    return np.asarray(V * np.outer(scale, scale))


def normal_draws(rng: np.random.Generator, patterns: int) -> NDArray[np.float32]:
    return rng.standard_normal((patterns, DRAWS), np.float32)


class NormalNull:
    """The maxima of normal vectors with one correlation. Testing a case against it is cheap."""

    def __init__(self, correlation: Floats, draws: NDArray[np.float32]) -> None:
        values, vectors = np.linalg.eigh(correlation)
        root = vectors * np.sqrt(values.clip(0)) @ vectors.T
        Z = root[correlation.diagonal() > 0].astype(np.float32) @ draws
        plus, minus = Z.max(axis=0, initial=-np.inf), -Z.min(axis=0, initial=np.inf)
        self._maxima = np.stack([np.maximum(plus, minus), plus, minus])
        self._patterns = len(Z)

    def test(self, family: Family, full_rank: int) -> FamilyTest:
        """The four tests of a family. `full_rank` is the rank of V on a long healthy series."""
        statistics, rank = statistics_of(family)
        reason = None
        if rank != full_rank:
            statistics[CHI2] = np.nan
            reason = f"V is singular (rank {rank} of {len(family.M)}), so χ² cannot be tested."
        elif rank < len(family.M):
            reason = f"For this null V has rank {rank}, and χ² that many degrees of freedom."
        observed = statistics[MAX:]
        hits = np.count_nonzero(self._maxima >= observed[:, None].astype(np.float32), axis=1)
        # A handful of hits is mostly noise, and that far out Bonferroni's bound is nearly exact.
        bound = np.array([2, 1, 1]) * max(rank, self._patterns) * special.ndtr(-observed)
        p = np.where(hits < _FEW_HITS, bound.clip(max=1), (1 + hits) / (1 + DRAWS))
        p = np.append(special.chdtrc(rank, statistics[CHI2]), p)
        return FamilyTest.of(family, statistics, p, "hybsim", reason)
