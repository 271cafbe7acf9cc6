"""Raises an alarm when more FIPS 140-2 blocks fail than a perfect source would give.

Page's CUSUM against a few higher failure rates. An excess that begins at block j is granted the
share 1/(j(j + 1)) of the false-alarm probability, and by Ville's inequality uses no more, so the
shares' sum bounds the probability of ever crossing the threshold.
"""

import math

import numpy as np
from numpy.typing import NDArray

CHANCE_RATE = 0.0008
"""The share of a perfect source's blocks that fail."""
TOLERATED_RATE = 0.001
"""The failure rate of the null: above the chance rate, which is known only by simulation."""
FAULTY_RATES = (0.003, 0.03, 0.5)
FALSE_ALARM_PROBABILITY = 1e-6

_FAILED = [math.log(rate / TOLERATED_RATE) for rate in FAULTY_RATES]
_PASSED = [math.log((1 - rate) / (1 - TOLERATED_RATE)) for rate in FAULTY_RATES]


class FailureRate:
    def __init__(self) -> None:
        self._scores = [0.0] * len(FAULTY_RATES)
        self._latest = 0
        self._alarmed = False

    def update(self, failed: NDArray[np.int64]) -> list[int]:
        """Take the failed blocks, numbered from 1. Returns those that raise an alarm.

        After an alarm there is no other until every score has fallen back to 0.
        """
        alarms = []
        for block in failed.tolist():
            passed, self._latest = block - self._latest - 1, block
            if self._alarmed and not passed:
                continue
            scores = [max(0.0, s + passed * p) for s, p in zip(self._scores, _PASSED, strict=True)]
            self._alarmed &= any(scores)
            limit = math.log(block * (block + 1) * len(scores) / FALSE_ALARM_PROBABILITY)
            self._scores = [min(limit, s + f) for s, f in zip(scores, _FAILED, strict=True)]
            if limit in self._scores and not self._alarmed:
                self._alarmed = True
                alarms.append(block)
        return alarms
