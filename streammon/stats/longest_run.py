"""The least likely run of equal trials, which shows a stuck output under any null.

Given a trial of value v, the next k all equal it with probability q(v)^k. So among n trials, a run
with q(v)^k ≤ t has probability at most n·t.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from streammon.stats.kernels.jit import compiled
from streammon.stats.null import Null

STUCK = 1e-20
"""A run this unlikely is called stuck: by chance, once in a million series of 10¹⁴ trials."""
KEPT = 100
"""The latest stuck runs that are remembered."""
LEAST_ENTROPY = 0.01
"""Per bit. A source of unknown bias is presumed to have this much, or all zeros could be chance."""


@dataclass(frozen=True)
class LongestRun:
    length: int
    value: int
    """The number of ones in each of its trials."""
    first_trial: int
    p: float


@dataclass
class StuckRun:
    value: int
    first_trial: int
    found: int
    """The trial at which the run became unlikely enough to be called stuck."""
    broken: int | None = None
    """The first trial after it."""


class RunTracker:
    """Takes a generator's own trials. With `any_bias`, its p holds whatever a bit's probability."""

    def __init__(self, null: Null, any_bias: bool) -> None:
        with np.errstate(divide="ignore"):
            log_q = _highest_log_pmf(null.bits) if any_bias else np.log(null.pmf)
        self._surprise = np.minimum(-log_q, 700.0)
        """−ln q of each value."""
        self.trials = 0
        self._state = np.array([-1, 0, 0, 0, 0], np.int64)
        """The last value and its repeats; the best run's value, repeats and last trial."""
        self.stuck: deque[StuckRun] = deque(maxlen=KEPT)

    def update(self, trials: NDArray[np.uint16]) -> None:
        limit = -math.log(STUCK)
        while len(trials):
            going = bool(self.stuck) and self.stuck[-1].broken is None
            taken = _follow(trials, self.trials, self._surprise, limit, going, self._state)
            self.trials, trials = self.trials + taken, trials[taken:]
            value, repeats = self._state[:2].tolist()
            if going and not repeats:
                self.stuck[-1].broken = self.trials
            elif not going and repeats * self._surprise[value] >= limit:
                self.stuck.append(StuckRun(value, self.trials - repeats, self.trials))

    def result(self) -> LongestRun:
        if self.trials < 2:
            return LongestRun(self.trials, max(0, int(self._state[0])), 1, math.nan)
        value, repeats, last = map(int, self._state[2:])
        p = min(1.0, (self.trials - repeats) * math.exp(-self._evidence()))
        return LongestRun(repeats + 1, value, last - repeats, p)

    def _evidence(self) -> float:
        return float(self._state[3] * self._surprise[self._state[2]])


def _highest_log_pmf(bits: int) -> NDArray[np.float64]:
    """ln P(trial = v) under the bias that makes each v likeliest."""
    ones = np.arange(bits + 1)
    zeros, least = bits - ones, 1 - 2**-LEAST_ENTROPY
    p = np.clip(ones / bits, least, 1 - least)
    ways = special.gammaln(bits + 1) - special.gammaln(ones + 1) - special.gammaln(zeros + 1)
    return np.asarray(ways + ones * np.log(p) + zeros * np.log1p(-p))


@compiled
def _follow(
    trials: NDArray[np.uint16],
    before: int,
    surprise: NDArray[np.float64],
    limit: float,
    stuck: bool,
    state: NDArray[np.int64],
) -> int:
    """Takes trials until the run's surprise crosses the limit either way, and returns how many."""
    last, repeats = state[0], state[1]
    best = state[3] * surprise[state[2]] if state[4] else -1.0
    taken = 0
    while taken < len(trials) and (repeats * surprise[last] >= limit) == stuck:
        value = np.int64(trials[taken])
        taken += 1
        repeats = (repeats + 1) * (value == last)
        last = value
        if repeats * surprise[value] > best:
            best = repeats * surprise[value]
            state[2], state[3], state[4] = value, repeats, before + taken
    state[0], state[1] = last, repeats
    return taken
