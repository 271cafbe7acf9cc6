"""Measured powers, and the length at which a curve through them reaches the power wanted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from streammon.stats.moments import Z_95

_SIGNALS = np.geomspace(1 / 4, 4, 2001)
"""Candidates for the signal that is needed, as multiples of that at the guessed length."""
_SLOPES = np.geomspace(1 / 2, 3, 25)
"""Candidates for the curve's steepness, as multiples of a z-test's."""


@dataclass(frozen=True)
class MeasuredPower:
    length: int
    series: int
    rejected: int
    power: float
    interval: tuple[float, float]
    """Wilson's 95% confidence interval, for the simulation's error alone."""

    @classmethod
    def of(cls, length: int, series: int, rejected: int) -> "MeasuredPower":
        centre, total = rejected + Z_95**2 / 2, series + Z_95**2
        margin = Z_95 * math.sqrt(rejected * (series - rejected) / series + Z_95**2 / 4)
        interval = max(0.0, (centre - margin) / total), min(1.0, (centre + margin) / total)
        return cls(length, series, rejected, rejected / series, interval)


def length_for_power(
    points: Sequence[MeasuredPower], guess: float, growth: float, power: float, alpha: float
) -> tuple[float, float, float]:
    """The length with that power: its 95% interval's low end, the estimate, and the high end.

    Near `guess`, the probit of the power is taken to be a line in the signal, length^growth. The
    likelihood is summed over a grid, which works even where every series or none was rejected.
    """
    wanted = special.ndtri(power)
    slopes = _SLOPES[:, None] * (wanted - special.ndtri(alpha / 2))
    log_likelihood = np.zeros((len(_SLOPES), len(_SIGNALS)))
    for point in points:
        probit = wanted + slopes * ((point.length / guess) ** growth / _SIGNALS - 1)
        log_likelihood += point.rejected * special.log_ndtr(probit)
        log_likelihood += (point.series - point.rejected) * special.log_ndtr(-probit)
    weights = special.softmax(log_likelihood).sum(axis=0)
    signals = np.interp([0.025, 0.5, 0.975], weights.cumsum() - weights / 2, _SIGNALS)
    low, estimate, high = (guess * signals ** (1 / growth)).tolist()
    return low, estimate, high
