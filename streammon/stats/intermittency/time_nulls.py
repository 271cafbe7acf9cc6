"""How a steady source's events fall into bins of time, given how many there are."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.stats.intermittency.bounds import multinomial_bound, slot_bound
from streammon.stats.intermittency.calibrated import slope
from streammon.stats.intermittency.factorial import Floats, second_moments

NORMAL_COUNT = 8
"""From this many events a bin, counts are drawn as normal, at a cost that no longer grows."""
_HYPERGEOMETRIC_LIMIT = 10**9
"""The most slots that numpy draws from. Among more, sparse events hardly ever collide."""


class _TimeNull(ABC):
    @abstractmethod
    def draw(self, size: int, rng: np.random.Generator) -> NDArray[Any]: ...

    def draw_published(self, size: int, rng: np.random.Generator) -> NDArray[Any]:
        """The same as `draw`: the paper's kernel density would sag at the ends of a time axis."""
        return self.draw(size, rng)

    def statistics(self, histograms: NDArray[Any]) -> Floats:
        """The curve's slope and its height: a hole wider than the widest bin only lifts it."""
        moments = second_moments(histograms)
        return np.column_stack([slope(moments, histograms.shape[1]), moments.mean(axis=1)])


@dataclass(frozen=True)
class SlotNull(_TimeNull):
    """The null of events in distinct slots."""

    events: int
    bins: int
    width: int

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[Any]:
        slots = self.bins * self.width
        rarer = min(self.events, slots - self.events)
        shares = np.full(self.bins, 1 / self.bins)
        counts: NDArray[Any]
        if rarer >= NORMAL_COUNT * self.bins:
            counts = _normal_counts(rarer, shares, 1 - rarer / slots, size, rng)
        elif slots >= _HYPERGEOMETRIC_LIMIT:
            counts = rng.multinomial(rarer, shares, size)
        else:
            method: Any = "count" if slots <= 64 * self.bins else "marginals"
            counts = rng.multivariate_hypergeometric([self.width] * self.bins, rarer, size, method)
        return counts if rarer == self.events else self.width - counts

    def bound(self, counts: NDArray[Any]) -> float:
        return slot_bound(counts, self.width)


@dataclass(frozen=True, eq=False)
class PulseNull(_TimeNull):
    """The null of pulses at uniform live times, each followed by a dead time."""

    events: int
    exposure: Floats
    """The true time that the clock's rounding sends into each bin, in seconds."""
    dead_time: float

    @property
    def dead_share(self) -> float:
        return (self.events - 1) * self.dead_time / float(self.exposure.sum())

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[Any]:
        if self.events >= NORMAL_COUNT * len(self.exposure):
            return self._draw_normal(size, rng)
        ends = np.cumsum(self.exposure)
        live = rng.random((size, self.events))
        live.sort()
        times = live * (ends[-1] * (1 - self.dead_share)) + self.dead_time * np.arange(self.events)
        return np.diff([row.searchsorted(ends) for row in times], prepend=0)

    def _draw_normal(self, size: int, rng: np.random.Generator) -> Floats:
        dead, shares = self.dead_share, self.exposure / self.exposure.sum()
        counts = _normal_counts(self.events, shares, (1 - dead) ** 2, size, rng)
        # A renewal count's variance also has a term that does not grow with the bin. Each edge
        # brings half of it, by passing a part of a pulse to the neighbouring bin.
        constant = dead**2 * (1 - 4 * dead / 3 + dead**2 / 2)
        return counts + np.diff(rng.normal(0, (constant / 2) ** 0.5, (size, len(shares) + 1)))

    def bound(self, counts: NDArray[Any]) -> float:
        """A conservative p. It ignores dead time, which only makes the counts more even."""
        return multinomial_bound(counts, self.exposure)


def _normal_counts(
    events: int, shares: Floats, dispersion: float, size: int, rng: np.random.Generator
) -> Floats:
    """Counts that sum to `events`, with `dispersion` times the covariance of a multinomial."""
    noise = rng.standard_normal((size, len(shares))) * np.sqrt(dispersion * events * shares)
    return np.asarray(noise + (events - noise.sum(axis=1, keepdims=True)) * shares)
