"""Simulates studies that stop as soon as their e-value or its interval concludes."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from streammon.experiment.primary_test import ShiftTest
from streammon.stats.evidence.mixture import e_value, margin

STUDIES = 20_000
MOST_LOOKS = 100
"""A study with more sessions is looked at only so often, which understates its power a little."""


@dataclass(frozen=True)
class Endings:
    """How studies with one true effect end."""

    effect: float
    power: float
    """The share that find an effect."""
    ruled_out: float | None = None
    """The share that rule out `smallest_effect`, whether or not they find a smaller one."""
    undecided: float | None = None
    """The share without a conclusion after the planned sessions."""
    mean_sessions: float | None = None


class StoppingStudies:
    """Every effect is tried on the same noise, so that power rises smoothly with it."""

    def __init__(
        self, test: ShiftTest, prior: float, sessions: int, weight: float, rng: np.random.Generator
    ) -> None:
        """`prior`: the test's `effect`. `weight`: the variance that one session adds."""
        self._test = test
        self._sessions = np.unique(np.ceil(np.linspace(0, sessions, MOST_LOOKS + 1)[1:]))
        self._variances = self._sessions * weight
        steps = rng.standard_normal((STUDIES, len(self._sessions)))
        self._noise = (steps * np.sqrt(np.diff(self._variances, prepend=0))).cumsum(axis=1)
        margins = np.array([margin(variance, prior, test.alpha) for variance in self._variances])
        self._effect_above = [_critical_sum(test, prior, each) for each in self._variances]
        self._ruled_out_below = (test.smallest_effect or -math.inf) * self._variances - margins

    def endings(self, effect: float) -> Endings:
        sums = self._noise + effect * self._variances
        if self._test.tails == 2:
            sums = np.abs(sums)
        found, ruled_out = sums >= self._effect_above, sums < self._ruled_out_below
        decided = found | ruled_out
        last = np.where(decided.any(axis=1), decided.argmax(axis=1), -1)
        ends = np.arange(STUDIES), last
        return Endings(
            effect,
            power=float(found[ends].mean()),
            ruled_out=float(ruled_out[ends].mean()) if self._test.smallest_effect else None,
            undecided=float(np.mean(last < 0)),
            mean_sessions=float(self._sessions[last].mean()),
        )


def _critical_sum(test: ShiftTest, prior: float, variance: float) -> float:
    """The summed deviation at which the e-value reaches 1/α."""

    def excess(deviation: float) -> float:
        return e_value(deviation, variance, prior, test.tails) - 1 / test.alpha

    return float(optimize.brentq(excess, 0, 2 * margin(variance, prior, test.alpha)))
