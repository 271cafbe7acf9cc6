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


@dataclass(frozen=True, eq=False)
class ValueCounts:
    """A run's distinct values in ascending order, and how often each occurs."""

    values: NDArray[np.int64]
    counts: NDArray[np.int64]

    @classmethod
    def of(cls, values: NDArray[Any]) -> Self:
        return cls(*np.unique(values.astype(np.int64), return_counts=True))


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
    values, places = np.unique(np.concatenate([run.values for run in runs]), return_inverse=True)
    if len(values) < 2:
        return ScoreSums((0.0,) * len(runs), 0)
    ties = np.bincount(places, np.concatenate([run.counts for run in runs])).astype(np.int64)
    total = int(ties.sum())
    untied = special.ndtri(np.arange(1, total + 1) / (total + 1))
    scores = np.add.reduceat(untied, ties.cumsum() - ties) / ties
    scores /= math.sqrt(ties @ scores**2 / (total - 1))
    sums = (float(run.counts @ scores[np.searchsorted(values, run.values)]) for run in runs)
    return ScoreSums(tuple(sums), total - int(ties.max()), float(ties @ scores**3) / total)


def sum_variance(trials: int, of: int) -> float:
    """The variance of the sum of so many among `of` scores, if every order is equally likely."""
    return trials * (of - trials) / of if of else 0.0
