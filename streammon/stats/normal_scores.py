"""Normal scores (van der Waerden): compares runs of a source whose distribution is unknown.

The values of all compared runs are ranked together. Tied values share their mean score, so nothing
is drawn, and the order of the runs plays no part.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

MIN_VARYING = 20
"""The fewest values that must differ from the commonest one, for a sum of scores to be normal."""
MAX_LISTED = 10_000_000
"""Beyond so many values, the mean score of ties is an integral, which needs no score for each."""


@dataclass(frozen=True, eq=False)
class ValueCounts:
    """A run's distinct values in ascending order, and how often each occurs."""

    values: NDArray[Any]
    counts: NDArray[np.int64]

    @classmethod
    def of(cls, values: NDArray[Any]) -> Self:
        return cls(*np.unique(values.astype(np.float64), return_counts=True))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        every = np.concatenate([part.values for part in parts])
        values, places = np.unique(every, return_inverse=True)
        counts = np.bincount(places, np.concatenate([part.counts for part in parts]))
        return cls(values, counts.astype(np.int64))

    @property
    def varying(self) -> int:
        """How many values differ from the commonest one."""
        return int(self.counts.sum() - self.counts.max(initial=0))

    def scores(self) -> NDArray[np.float64]:
        """The normal score of each distinct value. Over all values they have mean 0 and sd 1."""
        ties, total = self.counts, int(self.counts.sum())
        if len(ties) < 2:
            return np.zeros(len(ties))
        if total <= MAX_LISTED:
            untied = special.ndtri(np.arange(1, total + 1) / (total + 1))
            sums = np.add.reduceat(untied, ties.cumsum() - ties)
        else:
            edges = special.ndtri((np.append(0, ties.cumsum()) + 0.5) / (total + 1))
            sums = -np.diff(np.exp(-(edges**2) / 2))
        scores = sums / ties
        return np.asarray(scores / math.sqrt(ties @ scores**2 / (total - 1)))


@dataclass(frozen=True)
class ScoreSums:
    sums: tuple[float, ...]
    """Each run's sum of scores. Over all the runs, the scores have mean 0 and sd 1."""
    varying: int
    """How many values differ from the commonest one."""
    skewness: float = 0.0
    """Of a single score."""


def score_sums(runs: Sequence[ValueCounts]) -> ScoreSums:
    """Rank the values of these runs together, and sum each run's scores.

    >>> low, high = ValueCounts.of(np.array([0, 0])), ValueCounts.of(np.array([7, 7]))
    >>> [round(total, 3) for total in score_sums([low, high]).sums]
    [-1.732, 1.732]
    """
    pool = ValueCounts.joined(runs)
    if not pool.varying:
        return ScoreSums((0.0,) * len(runs), 0)
    scores = pool.scores()
    sums = (float(run.counts @ scores[np.searchsorted(pool.values, run.values)]) for run in runs)
    return ScoreSums(tuple(sums), pool.varying, float(pool.counts @ scores**3 / pool.counts.sum()))


def sum_variance(trials: int, of: int) -> float:
    """The variance of the sum of so many among `of` scores, if every order is equally likely."""
    return trials * (of - trials) / of if of else 0.0
