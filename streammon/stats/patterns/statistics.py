"""The four statistics of a family, and the result of testing them."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from streammon.stats.kernels.jit import compiled
from streammon.stats.patterns.family import MIN_VARIANCE, Family, Floats

TESTS = ("chi2", "max", "plus", "minus")
CHI2, MAX, PLUS, MINUS = range(len(TESTS))

_DEPENDENT = 1e-10
"""A pattern adds nothing if the ones before it leave less than this share of its V unexplained."""

Method = Literal["hybsim", "fullsim", "bound"]


@dataclass(frozen=True)
class FamilyTest:
    statistic: dict[str, float]
    """`chi2` is M′V⁻¹M, `max` the largest |Z|, `plus` the largest Z and `minus` the largest −Z."""
    p: dict[str, float]
    method: Method
    lambda_min: float
    """The smallest eigenvalue of this series' V."""
    reason: str | None = None
    """Why a p is missing, or what it leaves out."""

    @classmethod
    def of(
        cls, family: Family, statistics: Floats, p: Floats, method: Method, reason: str | None
    ) -> "FamilyTest":
        if np.isnan(statistics).all():
            reason = "None of these patterns has had a chance to occur."
        return cls(
            dict(zip(TESTS, statistics.tolist(), strict=True)),
            dict(zip(TESTS, np.where(np.isnan(statistics), np.nan, p).tolist(), strict=True)),
            method,
            max(0.0, float(np.linalg.eigvalsh(family.V)[0])),
            reason,
        )


def statistics_of(family: Family) -> tuple[Floats, int]:
    """The statistics in the order of TESTS, and the rank of V."""
    statistics, ranks = stacked_statistics(family.M[None], family.V[None])
    return statistics[0], int(ranks[0])


def stacked_statistics(M: Floats, V: Floats) -> tuple[Floats, Floats]:
    """A row of statistics and a rank for each series. χ² passes over dependent patterns."""
    statistics, ranks = np.full((len(M), len(TESTS)), np.nan), np.zeros(len(M))
    M, V = np.array(M, float, order="C"), np.array(V, float, order="C")
    _eliminate(M, V, np.empty(M.shape[1]), statistics, ranks)
    return statistics, ranks


@compiled
def _eliminate(M: Floats, V: Floats, least: Floats, statistics: Floats, ranks: Floats) -> None:
    """Fill in statistics and ranks by Cholesky elimination. Overwrites M and V."""
    patterns = M.shape[1]
    for series in range(len(M)):
        m, v = M[series], V[series]
        chi2, plus, minus = 0.0, -math.inf, -math.inf
        for k in range(patterns):
            least[k] = max(MIN_VARIANCE, _DEPENDENT * v[k, k])
            if v[k, k] >= MIN_VARIANCE:
                z = m[k] / math.sqrt(v[k, k])
                plus, minus = max(plus, z), max(minus, -z)
        for k in range(patterns):
            if v[k, k] < least[k]:
                continue
            ranks[series] += 1
            chi2 += m[k] * m[k] / v[k, k]
            for i in range(k + 1, patterns):
                share = v[i, k] / v[k, k]
                m[i] -= share * m[k]
                for j in range(k + 1, i + 1):
                    v[i, j] -= share * v[j, k]
        if ranks[series]:
            statistics[series, CHI2], statistics[series, MAX] = chi2, max(plus, minus)
            statistics[series, PLUS], statistics[series, MINUS] = plus, minus
