"""Pot as the data comes in. N is not known in advance, so R is fixed at the start."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streammon.stats.bunching.result import Bunching
from streammon.stats.bunching.tallies import CountTally, PulseTally, SlotTally
from streammon.stats.events.checks import as_counts, as_flags, check_probability
from streammon.stats.events.clock import PulseUpdater
from streammon.stats.events.warmup import WarmUpUpdater


class SlotPot:
    """Pot of a flag for each slot. R is the mean distance between events under the null.

    >>> pot = SlotPot(1 / 16)
    >>> pot.update([0, 1, 1, 0, 0, 0, 1])
    >>> pot.result().events, pot.result().range
    (3, 16.0)
    """

    def __init__(self, event_probability: float) -> None:
        check_probability(event_probability)
        self._tally = SlotTally(1 / event_probability, event_probability)

    def update(self, flags: ArrayLike) -> None:
        self._tally.add(as_flags(flags))

    def result(self) -> Bunching:
        return self._tally.result()


class PulsePot(PulseUpdater[Bunching]):
    """Pot of intervals in nanoseconds. R, the tick and the guard come from the first 256."""

    def _set_up(self, first: NDArray[np.int64]) -> PulseTally:
        return PulseTally(first, self._clock(first), scale=1.0)


class CountPot(WarmUpUpdater[Bunching]):
    """Pot of counts per period. R comes from the first 256, and is at least one period."""

    def _check(self, series: ArrayLike) -> NDArray[np.int64]:
        return as_counts(series)

    def _set_up(self, first: NDArray[np.int64]) -> CountTally:
        return CountTally(first, scale=1.0)
