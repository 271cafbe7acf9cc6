"""Turns the detector's crossings into alarms in plain words, one per fault rather than a flood."""

import math
from collections.abc import Mapping
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from streammon.core.notes import Alarm
from streammon.methods.evidence import Evidence
from streammon.stats.evidence.bets import CORRELATION, FIRST_PATTERN, MEAN, VARIANCE
from streammon.stats.evidence.detector import REST, STEP, Crossing, Detector
from streammon.stats.null import Null

PATIENCE = 10
"""A fault is over when it stays away this many times as long as it ever took to show."""
STUCK_TRIALS = 12
_LARGEST_EVIDENCE = 1e100

Subject = Literal["generator", "steady", "pulses", "counts"]


class AlarmTracker:
    def __init__(
        self, null: Null, labels: Mapping[str, tuple[str, ...]], alpha: float, subject: Subject
    ) -> None:
        self._null, self._subject, self._labels = null, subject, labels
        self._detector = Detector(null, sum(map(len, labels.values())), alpha)
        self._trials = 0
        self._reported: set[tuple[str, bool]] = set()
        self._slowest = self._fault_until = 0

    def update(
        self, trials: NDArray[np.uint16], M: NDArray[np.float64], V: NDArray[np.float64]
    ) -> tuple[list[Alarm], NDArray[np.float64]]:
        """The new alarms, and the level before these trials and after each step they complete."""
        first_step, boundary = self._trials // STEP, self._detector.boundary
        self._trials += len(trials)
        crossings, levels = self._detector.update(trials, M, V)
        levels[: max(0, self._fault_until // STEP - first_step)] = boundary
        alarms = []
        for crossing in crossings:
            if crossing.trial > self._fault_until:
                self._reported.clear()
                self._slowest = 0
            self._slowest = max(self._slowest, crossing.trial - crossing.onset, REST // 4)
            self._fault_until = crossing.trial + REST + PATIENCE * self._slowest
            steps = (trial // STEP - first_step for trial in (crossing.trial, self._fault_until))
            levels[slice(*steps)] = boundary
            channel, upward, change = self._explain(crossing)
            if (channel, upward) not in self._reported:
                self._reported.add((channel, upward))
                onset = crossing.onset + 1
                message = f"{change}, since about trial {onset:,}."
                alarms.append(Alarm(crossing.trial, channel, "statistical", message, onset))
        return alarms, levels

    def evidence(self) -> Evidence:
        detector, alarmed = self._detector, self._trials < self._fault_until
        p = min(1.0, 1 / min(detector.peak, _LARGEST_EVIDENCE))
        level = detector.boundary if alarmed else detector.level
        return Evidence(level, detector.boundary, p, alarmed)

    def _explain(self, crossing: Crossing) -> tuple[str, bool, str]:
        """The channel to blame, the direction, and the change in words."""
        upward, null = crossing.upward, self._null
        size = crossing.gain / crossing.exposure if crossing.exposure else math.nan
        shift = float(crossing.latest.mean()) - null.mean
        last = crossing.latest[-STUCK_TRIALS:]
        if not np.ptp(last) and null.pmf.max() < 0.5 and self._subject == "generator":
            stuck = f"The output is stuck: every trial has {last[0]} ones"
            return "variance", False, stuck
        # A large shift also wins the bets on squares and products, but it is the cause.
        if crossing.channel in (VARIANCE, CORRELATION) and upward and shift**2 > null.variance / 2:
            return "mean", shift > 0, self._shift_in_words(shift)
        if crossing.channel == MEAN:
            return "mean", upward, self._shift_in_words(size)
        if crossing.channel == VARIANCE:
            change = abs(math.sqrt(size / null.variance) - 1)
            words = f"{_rounded(100 * change):g}% {'wider' if upward else 'narrower'}"
            return "variance", upward, f"The {self._things} spread about {words} than expected"
        if crossing.channel == CORRELATION:
            words = f"Successive {self._things} are correlated by about {size:+.2g}"
            return "correlation", upward, words
        patterns = [(family, name) for family, names in self._labels.items() for name in names]
        family, name = patterns[crossing.channel - FIRST_PATTERN]
        words = f"{abs(crossing.gain):,.0f} times {'more' if upward else 'less'} often"
        return family, upward, f"The pattern {family} ({name}) has come about {words} than expected"

    @property
    def _things(self) -> str:
        return {"pulses": "intervals", "counts": "counts"}.get(self._subject, "trials")

    def _shift_in_words(self, shift: float) -> str:
        null, moved = self._null, "risen" if shift > 0 else "fallen"
        if self._subject == "generator":
            share = null.p + _rounded(shift / null.bits)
            return f"The share of ones has {moved} to about {share:.7g}, from {null.p:g}"
        sds = shift / math.sqrt(null.variance)
        if self._subject == "pulses":
            ratio = 1 + _rounded(_rate_ratio(sds) - 1)
            return f"The pulse rate has {moved} to about {ratio:g} times what it was"
        what = "count rate" if self._subject == "counts" else "share of ones"
        return f"The {what} has {moved} by about {abs(sds):.2g} standard deviations"


def _rounded(change: float) -> float:
    """The stretch that raises an alarm shows its size to two digits at best."""
    return float(f"{change:.2g}")


def _rate_ratio(shift: float) -> float:
    """The change of a Poisson rate that moves the intervals' normal scores by `shift`."""
    # Such intervals' ranks have mean ratio/(1 + ratio); shifted normals have Φ(shift/√2).
    return math.erfc(-shift / 2) / math.erfc(shift / 2)
