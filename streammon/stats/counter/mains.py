"""Mains interference: pulses that follow each other by a period of the mains, or half of one."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from streammon.stats.counter.result import FAULT_LEVEL

PULSE_RATES = {50: 50, 60: 60, 100: 50, 120: 60}
"""The pulses a second that hum gives, each with the frequency of its mains."""
TOLERANCE = 0.05
"""The share of a period by which an interval, or of a rate by which a rate, may be off."""
LEAST_RATIO = 2.0
"""How many times the shorter and the longer intervals beside it a peak must hold."""
FEWEST_TICKS = 3
"""In a peak, so that a clock whose step is a few units long, and was not seen, makes none."""
PERIODS_FOLLOWED = 25
"""The longest interval whose phase is compared, in periods. The mains wander too much for more."""
LEAST_RIPPLE = 1.4
"""How many times as many intervals must end in phase with the mains as half a period before."""
TICKS_FOR_PHASE = 8
"""The fewest ticks of the clock in a period that show a phase."""


def mains_frequency(rate: float) -> int | None:
    """The frequency of the mains that would give about so many pulses a second, if any."""
    return next((hz for near, hz in PULSE_RATES.items() if abs(rate / near - 1) < TOLERANCE), None)


class MainsPeaks:
    """Counts the intervals at each mains period, and those just below and above it."""

    def __init__(self, tick: float) -> None:
        """`tick` is the clock's step in seconds."""
        periods = np.array([[1 / (rate * tick)] for rate in PULSE_RATES])
        half_widths = np.maximum(TOLERANCE * periods, FEWEST_TICKS / 2)
        self._edges = np.ceil(periods + half_widths * [-3, -1, 1, 3]).astype(np.int64)
        self._counts = np.zeros((len(periods), 3), np.int64)
        self._halves = np.ceil(periods * (np.arange(2 * PERIODS_FOLLOWED + 1) + 0.5) / 2)
        self._by_half = np.zeros((len(periods), 2 * PERIODS_FOLLOWED), np.int64)
        """The intervals of about ½, 1, 1½ … periods, for hum that only favours pulses."""

    def add(self, ticks: NDArray[np.int64]) -> None:
        near = np.sort(ticks[ticks < max(self._halves.max(), self._edges.max())])
        self._by_half += np.diff(np.searchsorted(near, self._halves))
        self._counts += np.diff(np.searchsorted(near, self._edges))

    def pulse_rate(self) -> int | None:
        """The pulses a second of the hum with the highest peak, if any peak stands out."""
        widths, peaks = np.diff(self._edges), self._counts[:, 1:2]
        odds = LEAST_RATIO * widths[:, 1:2] / widths[:, ::2]
        p = special.betainc(np.maximum(1, peaks), self._counts[:, ::2] + 1, odds / (1 + odds))
        resolved = self._edges[:, 0] > 1  # by a clock that is fine enough
        found = resolved & (p < FAULT_LEVEL).all(axis=1)
        return list(PULSE_RATES)[np.argmax(peaks[:, 0] * found)] if found.any() else self._ripple()

    def _ripple(self) -> int | None:
        """Past their peak, a tube's intervals only thin out. With hum they rise once a period."""
        for rate, edges, counts in zip(PULSE_RATES, self._halves, self._by_half, strict=True):
            troughs, crests = counts.reshape(-1, 2)[counts.argmax() // 2 + 1 :].sum(axis=0)
            p = special.bdtrc(crests - 1, crests + troughs, LEAST_RIPPLE / (1 + LEAST_RIPPLE))
            if edges[2] - edges[0] >= TICKS_FOR_PHASE and p < FAULT_LEVEL:
                return rate
        return None
