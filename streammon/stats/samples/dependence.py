"""The correlation of samples at short lags, with intervals that hold at any stopping time."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streammon.stats.kernels.jit import compiled
from streammon.stats.ranking import RANKED

USUAL_CORRELATION = 0.05
"""Every real converter's samples are slightly correlated. Up to this much is no fault."""
LAGS = 16
LOOK = 1024
"""The longer lags are judged at multiples of so many samples."""
TIGHTEST_SAMPLES = 1000
SHOWN_Z = 3.4
"""Chance gives so many standard errors at one of the lags once in a hundred runs."""


@dataclass(frozen=True)
class LagCorrelation:
    lag: int
    value: float
    interval: tuple[float, float]

    @property
    def is_excessive(self) -> bool:
        return self.interval[0] > USUAL_CORRELATION or self.interval[1] < -USUAL_CORRELATION


@dataclass(frozen=True)
class Dependence:
    """Of the samples' ranks, so the noise may have any shape."""

    successive: LagCorrelation
    strongest: LagCorrelation
    """Of the lags from 1 to 16."""
    confidence: float
    """That all their intervals hold, whenever the run is stopped."""
    usual: bool
    """Whether every interval reaches within ±0.05."""
    slight: bool
    """Whether there is a correlation, but only a usual one."""


class DependenceCounter:
    def __init__(self, alpha: float) -> None:
        self.excess: tuple[int, LagCorrelation] | None = None
        """The first look at which a lag above 1 was excessive. Lag 1 is the e-detector's."""
        self._alpha = alpha
        self._samples = 0
        self._products = np.zeros(LAGS + 1, np.int64)
        self._latest = np.zeros(LAGS, np.int32)

    def update(self, trials: NDArray[np.uint16]) -> None:
        series = np.concatenate([self._latest, trials.astype(np.int32) - round(RANKED.mean)])
        self._latest, done = series[-LAGS:].copy(), 0
        while done < len(trials):
            size = min(len(trials) - done, LOOK - self._samples % LOOK)
            _add_products(series[done : LAGS + done + size], self._products)
            done, self._samples = done + size, self._samples + size
            if not self.excess and not self._samples % LOOK:
                first, longer = self._at(1), self._at(self._strongest_lag(least=2))
                if longer.is_excessive and not first.is_excessive:
                    self.excess = self._samples, longer

    def result(self) -> Dependence | None:
        if self._samples <= LAGS or not self._products[0]:
            return None
        strongest = self._at(self._strongest_lag(least=1))
        usual = not strongest.is_excessive
        is_shown = abs(strongest.value) * math.sqrt(self._samples) > SHOWN_Z
        return Dependence(self._at(1), strongest, 1 - self._alpha, usual, usual and is_shown)

    def _strongest_lag(self, least: int) -> int:
        return least + int(np.abs(self._products[least:]).argmax())

    def _at(self, lag: int) -> LagCorrelation:
        """With Robbins's normal-mixture boundary, for products whose variance is 1."""
        value = int(self._products[lag]) / max(1, int(self._products[0]))
        scale = self._samples + TIGHTEST_SAMPLES
        logarithm = math.log(scale / TIGHTEST_SAMPLES * (LAGS / self._alpha) ** 2)
        margin = math.sqrt(scale * logarithm) / self._samples
        return LagCorrelation(lag, value, (max(-1.0, value - margin), min(1.0, value + margin)))


@compiled
def _add_products(series: NDArray[np.int32], products: NDArray[np.int64]) -> None:
    """The series begins with `LAGS` earlier values."""
    for lag in range(LAGS + 1):
        later, earlier, total = series[LAGS:], series[LAGS - lag :], 0
        for at in range(len(later)):
            total += later[at] * earlier[at]
        products[lag] += total
