"""Converts a stream's values to the series that are tested: trials, and events."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from streammon.stats.counter.drift import RateHistory
from streammon.stats.counter.jumps import Jump, JumpDetector, Settled
from streammon.stats.counter.level import Level
from streammon.stats.counter.ranks import BaselineRanker
from streammon.stats.null import Null
from streammon.stats.ranking import RANKED, CountRanker, IntervalRanker, LevelRanker, SampleRanker
from streammon.stats.samples.dependence import USUAL_CORRELATION

JUMP_SHARE = 0.01
"""The share of alpha that jumps get. The e-detector would take over 2⁶³ trials to spend it."""

Subject = Literal["generator", "steady", "pulses", "counts", "rates", "samples"]
"""What alarms speak of. "rates" are counts of a mean rate, whose scatter says nothing."""


@dataclass(frozen=True)
class Block:
    """A stretch of a source's data in the three forms that updaters take, a value a trial."""

    trials: NDArray[np.uint16]
    """As tested, so ranked for a counter and under `--null steady`."""
    events: NDArray[Any]
    """Whether the trial is an event, or its interval in nanoseconds, or its count."""
    unranked: NDArray[Any]
    """A generator's own trials, or a converter's samples. For a counter, the same as `events`."""
    jumps: tuple[Jump | Settled, ...] = ()
    """What a counter's jump detector found within it."""

    @staticmethod
    def joined(blocks: Sequence["Block"]) -> "Block":
        blocks = [block for block in blocks if len(block.trials)] or blocks[-1:]
        if len(blocks) == 1:
            return blocks[0]
        return Block(
            np.concatenate([block.trials for block in blocks]),
            np.concatenate([block.events for block in blocks]),
            np.concatenate([block.unranked for block in blocks]),
            tuple(jump for block in blocks for jump in block.jumps),
        )


EMPTY = Block(np.empty(0, np.uint16), np.empty(0, np.bool_), np.empty(0, np.uint16))


class Series(ABC):
    """The converter of one source's values."""

    subject: Subject
    null = RANKED
    """Of the trials that it makes."""
    ranker: LevelRanker | BaselineRanker | None = None
    rates: RateHistory | None = None
    """For a counter: the history from which its alarms take the size of a change."""
    usual_correlation = 0.0
    """The correlation of successive trials that is no fault."""

    @property
    def jump_level(self) -> Level | None:
        """For a counter within a jump: its rate over the whole episode so far."""
        return None

    @abstractmethod
    def convert(self, values: NDArray[Any]) -> Block: ...


class GeneratorSeries(Series):
    """Trials as they are, or ranked. An event is a trial in the upper tail."""

    ranker: LevelRanker | None

    def __init__(self, null: Null, ties: np.random.Generator | None) -> None:
        """With a generator to break `ties`, the trials are ranked."""
        self._own_null = null
        if ties is None:
            self.subject, self.null = "generator", null
        else:
            self.subject, self.ranker = "steady", LevelRanker(null.bits + 1, ties)
        self._cutoff = self.null.event_cutoff

    def convert(self, values: NDArray[Any]) -> Block:
        own = self._own_null.check(values)
        trials = self.ranker.update(own) if self.ranker else own
        return Block(trials, trials >= self._cutoff, own)


class SampleSeries(Series):
    """One ranked trial for each of a converter's samples."""

    subject, usual_correlation = "samples", USUAL_CORRELATION
    ranker: SampleRanker

    def __init__(self, ties: np.random.Generator) -> None:
        self.ranker = SampleRanker(ties)

    def convert(self, values: NDArray[Any]) -> Block:
        samples = np.ascontiguousarray(values, np.int64)
        trials = self.ranker.update(samples)
        return Block(trials, trials >= self.null.event_cutoff, samples)


class CountSeries(Series):
    """One ranked trial for each count or interval, and the jumps of the rate."""

    ranker: BaselineRanker

    def __init__(
        self,
        subject: Subject,
        ranker: CountRanker | IntervalRanker,
        period: float | None,
        resolution: float | None,
        alpha: float,
    ) -> None:
        """Without a `period`, the values are intervals in nanoseconds."""
        self.subject, self.ranker = subject, BaselineRanker(ranker)
        self.rates = RateHistory(period, resolution)
        self._jumps = JumpDetector(period, JUMP_SHARE * alpha)

    @property
    def jump_level(self) -> Level | None:
        return self._jumps.during

    def convert(self, values: NDArray[Any]) -> Block:
        whole = np.ascontiguousarray(values, np.int64)
        jumps = self._jumps.update(whole)
        return Block(self.ranker.update(whole, jumps), values, values, tuple(jumps))
