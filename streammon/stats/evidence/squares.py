"""An e-process for the network variance, whose alarm holds however long it is watched.

For fair bits Stouffer's Z is sub-Gaussian, so exp(θZ²)·√(1 − 2θ) has a mean of at most 1. It is
mixed over θ, and gets a new weight at every block, as the bets of `detector` do.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from streammon.stats.evidence.spending import share_of_look, unspent_after
from streammon.stats.seconds import FAIR_SCORE, Floats, SecondRows

BLOCK = 16
"""Seconds that are bet on together."""
STAKES = np.geomspace(0.006, 0.2, 6)
END_EVIDENCE = 8.0
"""The log likelihood ratio that ends an episode."""
_PRICES = -BLOCK * np.log1p(-2 * STAKES) / 2


@dataclass(frozen=True)
class Excess:
    """An episode in which Z² is too large. Its places count the seconds with data, from 1."""

    place: int
    time: float
    onset: int
    onset_time: float
    mean_square: float
    """From the onset to the alarm."""
    end: int | None = None
    end_time: float | None = None


class ExcessDetector:
    """Bets on the seconds that two or more devices share. One device has its own alarms."""

    def __init__(self, alpha: float) -> None:
        self._log_boundary = -math.log(alpha)
        self._log_peak = 0.0
        self._rows = self._blocks = 0
        self._pending = np.empty((0, 3))
        """The place, the time and Z² of each second of an unfinished block."""
        self._episode: Excess | None = None
        self._restart()

    @property
    def anytime_p(self) -> float:
        return math.exp(-self._log_peak)

    def update(self, rows: SecondRows) -> list[Excess]:
        """The episodes that begin in these rows, and again each that ends."""
        places = self._rows + 1 + np.arange(len(rows))
        self._rows += len(rows)
        squares = rows.sums[:, FAIR_SCORE] ** 2 / rows.devices
        shared = np.column_stack([places, rows.seconds, squares])[rows.devices > 1]
        seconds = np.vstack([self._pending, shared])
        whole = len(seconds) // BLOCK * BLOCK
        self._pending = seconds[whole:].copy()
        changes = []
        for block in seconds[:whole].reshape(-1, BLOCK, 3):
            total, (place, time, _) = float(block[:, 2].sum()), block[-1].tolist()
            log_level = self._bet(total, block[0, :2])
            if self._episode and self._has_ended(self._episode, total):
                changes.append(replace(self._episode, end=int(place), end_time=time))
                self._episode = None
                self._restart()
            elif not self._episode and log_level >= self._log_boundary:
                onset, onset_time, blocks, since = self._streaks[np.argmax(self._log_wealth)]
                mean_square = float(since / blocks / BLOCK) if blocks else total / BLOCK
                self._episode = Excess(int(place), time, int(onset), float(onset_time), mean_square)
                changes.append(self._episode)
        return changes

    def _restart(self) -> None:
        """Give up all wealth. The weights that are left sum to less than 1, so the bound holds."""
        self._log_wealth = np.full(len(STAKES), -np.inf)
        self._streaks = np.zeros((len(STAKES), 4))
        """Since each bet last began to win: that place and time, the blocks, and their Z²."""
        self._for_end = 0.0

    def _bet(self, total: float, opening: Floats) -> float:
        """Pay out one block. Returns the logarithm of the e-value."""
        self._blocks += 1
        fresh, unspent = share_of_look(self._blocks), unspent_after(self._blocks)
        self._log_wealth = np.logaddexp(self._log_wealth, math.log(fresh))
        self._log_wealth += STAKES * total - _PRICES
        streaks = self._streaks
        streaks[streaks[:, 2] == 0, :2] = opening
        streaks[:, 2:] += 1, total
        streaks[STAKES * streaks[:, 3] < _PRICES * streaks[:, 2], 2:] = 0
        mixed = np.logaddexp.reduce(self._log_wealth) - math.log(len(STAKES))
        log_level = float(np.logaddexp(mixed, math.log(unspent)))
        self._log_peak = max(self._log_peak, log_level)
        return log_level

    def _has_ended(self, episode: Excess, total: float) -> bool:
        """Page's CUSUM of no excess against a quarter of the episode's."""
        quarter = 1 + max(0.0, episode.mean_square - 1) / 4
        log_ratio = (BLOCK * math.log(quarter) - total * (1 - 1 / quarter)) / 2
        self._for_end = max(0.0, self._for_end + log_ratio)
        return self._for_end >= END_EVIDENCE
