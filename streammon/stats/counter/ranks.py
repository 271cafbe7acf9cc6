"""A counter's ranked trials, with its jumps kept out of the rank table."""

import copy

import numpy as np
from numpy.typing import NDArray

from streammon.stats.counter.jumps import Jump, Settled
from streammon.stats.events.warmup import WARM_UP
from streammon.stats.ranking import CountRanker, IntervalRanker

REMEMBERED = 4096
"""The latest values that can be taken out of the table again. Otherwise it starts afresh."""


class BaselineRanker:
    """Sets the table aside as it was before a jump's onset, and returns to it afterwards."""

    def __init__(self, ranker: CountRanker | IntervalRanker) -> None:
        self._ranker, self._trials = ranker, 0
        self._recent = np.empty(0, np.int64)
        self._aside: list[NDArray[np.int64]] | None = None

    @property
    def tables(self) -> list[NDArray[np.int64]]:
        return self._ranker.tables

    def update(self, values: NDArray[np.int64], events: list[Jump | Settled]) -> NDArray[np.uint16]:
        """The trials of these values, among which the jump detector found `events`."""
        *before, rest = np.split(values, [event.trial - self._trials for event in events])
        trials = []
        for part, event in zip(before, events, strict=True):
            trials.append(self._rank(part))
            if isinstance(event, Jump):
                self._aside = self._aside or self._tables_before(event.onset)
            elif self._aside:
                for table, kept in zip(self._ranker.tables, self._aside, strict=True):
                    table[:] = 0 if event.is_new else kept
                self._aside = None
        return np.concatenate([*trials, self._rank(rest)])

    def _rank(self, values: NDArray[np.int64]) -> NDArray[np.uint16]:
        self._trials += len(values)
        self._recent = np.append(self._recent, values[-REMEMBERED:])[-REMEMBERED:]
        return self._ranker.update(values)

    def _tables_before(self, onset: int) -> list[NDArray[np.int64]]:
        since, tables = self._trials - onset + 1, self._ranker.tables
        clock_unknown = isinstance(self._ranker, IntervalRanker) and onset <= WARM_UP
        if since > len(self._recent) or clock_unknown:
            return [np.zeros_like(table) for table in tables]
        # Ranking the values a second time shows what they added.
        twice = copy.deepcopy(self._ranker)
        twice.update(self._recent[-since:])
        return [(2 * now - more).clip(0) for now, more in zip(tables, twice.tables, strict=True)]
