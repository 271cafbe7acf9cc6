"""Ranked trials: exact B(200, ½) trials from any steady series, whatever its distribution.

Each value's rank among the values so far, with ties broken at random, is uniform and independent
of all earlier ranks. Its binomial quantile is then a null trial, so every trial statistic applies
to a counter of unknown rate and dead time, or to a generator with a known bias.
"""

import hashlib

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streammon.stats.events.tick import CoarseClock
from streammon.stats.kernels.jit import compiled
from streammon.stats.null import Null

RANKED = Null()

_BINS_PER_OCTAVE = 64
_LOG_BINS = 64 * _BINS_PER_OCTAVE
_LONG = 8
"""An interval of this many ticks is long: its rounding says nothing of the next one."""
_REMEMBERED = 6
_HISTORIES = 2 << _REMEMBERED
_MOST_PULSES_IN_A_TICK = 128
_SAMPLE_BINS_PER_OCTAVE = 256
_SAMPLE_BINS = 26 * _SAMPLE_BINS_PER_OCTAVE
"""On each side of the centre, for distances of up to 2³³."""
_CENTRING_SAMPLES = 63
_QUANTILES = np.cumsum(RANKED.pmf)[:-1]


def stream_of(seed: int, name: str) -> np.random.Generator:
    """The random stream of one source or case. Two that shared one would be correlated."""
    digest = hashlib.sha256(name.encode(errors="replace")).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:16])])


class LevelRanker:
    """Ranks whole numbers below `levels`. High values give high trials."""

    def __init__(self, levels: int, rng: np.random.Generator) -> None:
        self._tree = np.zeros(levels + 1, np.int64)
        self._rng = rng

    @property
    def tables(self) -> list[NDArray[np.int64]]:
        """The counts of the values so far, which a caller may replace in place."""
        return [self._tree]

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


class SampleRanker(LevelRanker):
    """Ranks a converter's samples by their distance from the median of the first few.

    Each code within 512 of it has a bin of its own. Beyond that, there are 256 to the octave.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        super().__init__(2 * _SAMPLE_BINS, rng)
        self._first: list[int] = []
        self._centre = 0

    def update(self, values: ArrayLike) -> NDArray[np.uint16]:
        samples = np.asarray(values, np.int64)
        early, later = np.split(samples, [_CENTRING_SAMPLES - len(self._first)])
        ranks = np.array([self._rank_early(sample) for sample in early.tolist()])
        return np.concatenate([_as_trials(ranks), super().update(self._levels(later))])

    def _rank_early(self, sample: int) -> float:
        first = self._first
        first.append(sample)
        if len(first) == _CENTRING_SAMPLES:
            self._centre = int(np.median(first))
            _rank(self._levels(np.array(first)), np.zeros(len(first)), self._tree)
        lower = sum(other < sample for other in first)
        return (lower + self._rng.random() * first.count(sample)) / len(first)

    def _levels(self, samples: NDArray[np.int64]) -> NDArray[np.int64]:
        distances = samples - self._centre
        sizes = np.abs(distances)
        shifts = np.maximum(0, np.frexp(sizes // (2 * _SAMPLE_BINS_PER_OCTAVE))[1])
        bins = np.minimum((sizes >> shifts) + shifts * _SAMPLE_BINS_PER_OCTAVE, _SAMPLE_BINS - 1)
        return np.asarray(_SAMPLE_BINS + np.sign(distances) * bins, np.int64)


class IntervalRanker:
    """Ranks intervals in nanoseconds, in logarithmic bins. Short intervals give high trials.

    On a coarse clock, an interval near the dead time reveals where in its tick the last pulse fell,
    and so what the next interval can be; plain ranks would show that as correlation. A longer one
    does not. So an interval's first few ticks are ranked among the intervals that followed
    the same short ones, and the rank among all long intervals breaks the tie of a long one.
    """

    def __init__(self, rng: np.random.Generator, resolution: float | None = None) -> None:
        self._clock, self._tick = CoarseClock(resolution), (resolution or 1e-9) * 1e9
        self._tree = np.zeros(_LOG_BINS + 1, np.int64)
        self._outcomes = np.zeros((_HISTORIES + _MOST_PULSES_IN_A_TICK, _LONG + 1), np.int64)
        self._past = np.array([_LONG, 1, 0])
        self._rng = rng

    @property
    def tables(self) -> list[NDArray[np.int64]]:
        return [self._tree, self._outcomes]

    def update(self, values: ArrayLike) -> NDArray[np.uint16]:
        intervals = np.asarray(values, np.int64)
        ranks = self._rng.random(len(intervals))
        if used := self._clock.watch(intervals):
            self._rank(intervals[:used], ranks[:used])
            self._tick, self._past[:] = round(self._clock.tick or 1), (_LONG, 1, 0)
            self._tree[:] = self._outcomes[:] = 0
            self._rank(self._clock.snap(self._clock.first), np.zeros(len(self._clock.first)))
        self._rank(self._clock.snap(intervals[used:]), ranks[used:])
        return _as_trials(ranks)

    def _rank(self, intervals: NDArray[np.int64], ranks: NDArray[np.float64]) -> None:
        """Turn the uniform numbers in `ranks` into the intervals' ranks."""
        ticks = np.minimum(np.rint(intervals / self._tick), _LONG).astype(np.int64)
        long = ticks == _LONG
        ranks[long] = _rank(_LOG_BINS - 1 - _log_bin(intervals[long]), ranks[long], self._tree)
        _rank_ticks(ticks, ranks, self._outcomes, self._past)


def _log_bin(values: ArrayLike) -> NDArray[np.int64]:
    """Logarithmic bins: one for each number up to 127, then 64 to the octave."""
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
def _rank_ticks(
    ticks: NDArray[np.int64],
    ranks: NDArray[np.float64],
    outcomes: NDArray[np.int64],
    past: NDArray[np.int64],
) -> None:
    """Rank each length among those with its `history`: a 1, then a bit per short interval."""
    shortest, history, in_tick = past
    for i, length in enumerate(ticks):
        crowded = in_tick >= _REMEMBERED
        seen = outcomes[min(_HISTORIES + in_tick, len(outcomes) - 1) if crowded else history]
        seen[length] += 1
        ranks[i] = (seen[length + 1 :].sum() + ranks[i] * seen[length]) / seen.sum()
        shortest = min(shortest, length)
        in_tick = 0 if length else in_tick + 1
        if length == _LONG or length > shortest + 1:
            history = 1
        else:
            history = 2 * history + length - shortest
            if history >= _HISTORIES:
                history = history % (_HISTORIES // 2) + _HISTORIES // 2
    past[0], past[1], past[2] = shortest, history, in_tick
