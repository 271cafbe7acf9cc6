"""A boundary that a healthy cumulative deviation ever crosses with probability at most alpha."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streammon.stats.null import Null

TIGHTEST_TRIALS = 100
"""The mixture's scale. The boundary is narrowest, in standard deviations, at about ten times it."""


@dataclass(frozen=True)
class Bias:
    """The proportion of ones, with a confidence interval that holds at any stopping time."""

    value: float
    interval: tuple[float, float]
    confidence: float
    dependence_p: float = math.nan
    """Of the trials' variance and correlation, under independent bits with this bias."""
    reason: str | None = None
    """Why no interval is claimed. It then reaches from 0 to 1."""


def variance_proxy(null: Null) -> float:
    """The least v with E exp(t·(trial − mean)) ≤ exp(t²v/2) for all t (Kearns and Saul)."""
    skew = 1 - 2 * null.p
    return null.bits / 4 * (skew / math.atanh(skew) if skew else 1)


def boundary(trials: ArrayLike, null: Null, alpha: float) -> NDArray[np.float64]:
    """Robbins's normal-mixture boundary for the absolute cumulative deviation."""
    scale = np.asarray(trials, np.float64) + TIGHTEST_TRIALS
    squared = variance_proxy(null) * scale * np.log(scale / (TIGHTEST_TRIALS * alpha**2))
    return np.asarray(np.sqrt(squared))


def bias(ones: int, trials: int, bits: int, alpha: float) -> Bias:
    """Estimate the bias. It holds for any independent bits, since ½ has the widest boundary."""
    if not trials:
        return Bias(math.nan, (0.0, 1.0), 1 - alpha)
    value = ones / (trials * bits)
    margin = float(boundary(trials, Null(bits), alpha)) / (trials * bits)
    return Bias(value, (max(0.0, value - margin), min(1.0, value + margin)), 1 - alpha)
