"""Ranked trials: exact B(200, ½) trials from any steady series, whatever its distribution.

Each value's rank among the values so far, with ties broken at random, is uniform and independent
of all earlier ranks. Its binomial quantile is then a null trial, so every trial statistic applies
to a counter of unknown rate and dead time, or to a generator with a known lean.
"""

import hashlib

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streammon.stats.jit import compiled
from streammon.stats.null import Null

RANKED = Null()

_BINS_PER_OCTAVE = 64
_LOG_BINS = 64 * _BINS_PER_OCTAVE
_MOST_PULSES_IN_A_TICK = 256
_QUANTILES = np.cumsum(RANKED.pmf)[:-1]


def stream_of(seed: int, name: str) -> np.random.Generator:
    """Random draws of one source or case. Two that shared a stream would come out correlated."""
    digest = hashlib.sha256(name.encode(errors="replace")).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:16])])


class LevelRanker:
    """Ranks whole numbers below `levels`. High values give high trials."""

    def __init__(self, levels: int, rng: np.random.Generator) -> None:
        self._tree = np.zeros(levels + 1, np.int64)
        self._rng = rng

    def update(self, values: ArrayLike) -> NDArray[np.uint16]:
        levels = np.array(values, np.int64)
        if len(levels) and not 0 <= levels.min() <= levels.max() < len(self._tree) - 1:
            raise ValueError("a value to rank lies outside the ranker's levels")
        return _as_trials(_rank(levels, self._rng.random(len(levels)), self._tree))


class CountRanker(LevelRanker):
    """Ranks counts per period in logarithmic bins. High counts give high trials."""

    def __init__(self, rng: np.random.Generator) -> None:
        super().__init__(_LOG_BINS, rng)

    def update(self, values: ArrayLike) -> NDArray[np.uint16]:
        return super().update(_log_bin(values))


class IntervalRanker:
    """Ranks intervals between pulses in logarithmic bins. Short intervals give high trials.

    On a coarse clock, the chance of one more pulse in the same tick depends on how many the tick
    already holds, which plain ranks would show as correlation. So "same tick or not" is ranked
    among pulses in the same place of their tick, and the interval's own rank breaks that tie.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._tree = np.zeros(_LOG_BINS + 1, np.int64)
        self._outcomes = np.zeros((_MOST_PULSES_IN_A_TICK, 2), np.int64)
        self._place = 0
        self._rng = rng

    def update(self, values: ArrayLike) -> NDArray[np.uint16]:
        intervals = np.asarray(values)
        ranks = self._rng.random(len(intervals))
        apart = intervals > 0
        levels = _LOG_BINS - 1 - _log_bin(intervals[apart])
        ranks[apart] = _rank(levels, ranks[apart], self._tree)
        self._place = _rank_same_tick(apart, ranks, self._outcomes, self._place)
        return _as_trials(ranks)


def _log_bin(values: ArrayLike) -> NDArray[np.int64]:
    """Every number up to 127 has a bin to itself; wider bins span 1/64 of an octave or less."""
    fraction, octave = np.frexp(np.asarray(values, np.float64) + 1)
    bins = (octave - 2) * _BINS_PER_OCTAVE + np.floor(2 * _BINS_PER_OCTAVE * fraction)
    return np.asarray(bins, np.int64)


def _as_trials(ranks: NDArray[np.float64]) -> NDArray[np.uint16]:
    return np.searchsorted(_QUANTILES, ranks).astype(np.uint16)


@compiled
def _rank(
    levels: NDArray[np.int64], uniforms: NDArray[np.float64], tree: NDArray[np.int64]
) -> NDArray[np.float64]:
    """Sequential ranks in (0, 1). `tree` is a Fenwick tree of level counts; slot 0 is their sum."""
    ranks = np.empty(len(levels))
    for i, level in enumerate(levels):
        tree[0] += 1
        node = level + 1
        while node < len(tree):
            tree[node] += 1
            node += node & -node
        lower = through = 0
        node = level
        while node:
            lower += tree[node]
            node &= node - 1
        node = level + 1
        while node:
            through += tree[node]
            node &= node - 1
        ranks[i] = (lower + uniforms[i] * (through - lower)) / tree[0]
    return ranks


@compiled
def _rank_same_tick(
    apart: NDArray[np.bool_], ranks: NDArray[np.float64], outcomes: NDArray[np.int64], place: int
) -> int:
    for i in range(len(apart)):
        seen = outcomes[place]
        seen[0 if apart[i] else 1] += 1
        lower, tied = (0, seen[0]) if apart[i] else (seen[0], seen[1])
        ranks[i] = (lower + ranks[i] * tied) / (seen[0] + seen[1])
        place = 0 if apart[i] else min(place + 1, len(outcomes) - 1)
    return place
