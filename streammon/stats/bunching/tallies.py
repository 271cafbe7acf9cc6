"""Pot of each kind of series, once its range is fixed. Live and whole-series tests share these."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from streammon.stats.bunching.potential import Potential, Simulation
from streammon.stats.bunching.result import Bunching
from streammon.stats.events.clock import PulseClock
from streammon.stats.events.slots import Spacing
from streammon.stats.moments import binomial_p


class SlotTally:
    def __init__(self, reach: float, event_probability: float | None) -> None:
        self._potential = Potential(reach)
        self._spacing = Spacing()
        self._probability = event_probability

    def add(self, flags: NDArray[np.bool_]) -> None:
        self._potential.add(self._spacing.distances(flags))

    def result(self, rng: np.random.Generator | None = None) -> Bunching:
        events, slots, p = self._spacing.events, self._spacing.slots, self._probability
        found = self._potential.test(events, slots, "slots", simulation=unweighted(events, rng))
        if p is None or not slots:
            return found
        z = (events - slots * p) / math.sqrt(slots * p * (1 - p))
        return replace(found, count_z=z, count_p=binomial_p(events, slots, p))


class PulseTally:
    """Pot of pulses. The first and the last mark the ends of the window, and are no events."""

    def __init__(self, sample: NDArray[np.int64], clock: PulseClock, scale: float) -> None:
        gaps = clock.gaps(sample)
        slots = float(gaps.sum(dtype=np.float64)) - 1
        self._potential = Potential(scale * max(1.0, slots / max(1, len(gaps) - 1)))
        self._clock = clock
        self._latest = gaps[:0].copy()
        self._intervals = self._gaps = self._span = 0

    def add(self, values: NDArray[np.int64]) -> None:
        gaps = self._clock.gaps(values)
        self._intervals += len(values)
        self._gaps += len(gaps)
        self._span += int(gaps.sum())
        gaps = np.concatenate([self._latest, gaps])
        self._potential.add(gaps[:-1])
        self._latest = gaps[-1:].copy()

    def result(self, rng: np.random.Generator | None = None) -> Bunching:
        events, tick = max(0, self._gaps - 1), self._clock.tick_seconds
        found = self._potential.test(
            events, self._span - 1, "seconds", tick, simulation=unweighted(events, rng)
        )
        return replace(
            found,
            range=found.range if events else math.nan,
            guard=(self._clock.guard - 1) * tick if self._gaps else math.nan,
            left_out=self._intervals - self._gaps,
            reason=found.reason
            and (self._clock.why_too_few(self._intervals, self._gaps) or found.reason),
        )


class CountTally:
    """Pot of counts, without the pairs within a period, which are the same in every order.

    The whole part of the mean is taken off every count. At a high rate Pot would otherwise say
    little more than how many pulses fell in the first and the last period.
    """

    def __init__(self, sample: NDArray[np.int64], scale: float) -> None:
        periods, pulses = max(1, len(sample)), int(sample.sum())
        self._potential = Potential(scale * max(1.0, periods / max(1, pulses)))
        self._spacing = Spacing()
        self._pulses = 0
        self._powers = [0, 0, 0, 0]
        self.baseline = pulses // periods

    def add(self, values: NDArray[np.int64]) -> None:
        held = values != self.baseline
        weights = values[held] - self.baseline
        self._potential.add(self._spacing.distances(held), weights)
        self._pulses += int(values.sum())
        distinct, times = (part.astype(object) for part in np.unique(weights, return_counts=True))
        for k in range(4):
            self._powers[k] += int((times * distinct ** (k + 1)).sum())

    def result(self, simulation: Simulation | None = None) -> Bunching:
        found = self._potential.test(
            self._pulses, self._spacing.slots, "periods", powers=self._powers, simulation=simulation
        )
        return replace(found, baseline=self.baseline)


def unweighted(events: int, rng: np.random.Generator | None) -> Simulation | None:
    """A simulation of events that all weigh 1."""
    return Simulation(np.ones(events, np.int8), rng) if rng else None
