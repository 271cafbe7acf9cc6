"""Converts each kind of source's data to the series that are tested: trials, and events."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.methods.method import StreamInfo, Updater
from streammon.methods.registry import BY_KEY
from streammon.monitor.alarm_words import Subject
from streammon.monitor.settings import Settings
from streammon.stats.counter.jumps import Jump, JumpDetector, Settled
from streammon.stats.counter.ranks import BaselineRanker
from streammon.stats.events.spans import SpanJoiner
from streammon.stats.ranking import RANKED, CountRanker, IntervalRanker, LevelRanker, stream_of
from streammon_drivers.counters.recovery import is_rate_only
from streammon_drivers.readings import Source

RANKS_OF = "ranks of"
"""The key in `Source.details` that marks trials as another series' ranks, not sums of bits."""
FINGERPRINT = "fingerprint"
"""The key in `Source.details` of the hash of a file's data, which then seeds the ranks' ties."""
JUMP_SHARE = 0.01
"""The share of alpha that jumps get. The e-detector would take over 2⁶³ trials to spend it."""


@dataclass(frozen=True)
class Block:
    """A stretch of a source's data in the three forms that updaters take, a value a trial."""

    trials: NDArray[np.uint16]
    """As tested, so ranked for a counter and under `--null steady`."""
    events: NDArray[Any]
    """Whether the trial is an event, or its interval in nanoseconds, or its count."""
    unranked: NDArray[Any]
    """A generator's own trials. For a counter, the same as `events`."""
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

    def feed(self, updaters: Mapping[str, Updater]) -> None:
        for key, updater in updaters.items():
            updater.update(getattr(self, BY_KEY[key].takes))


EMPTY = Block(np.empty(0, np.uint16), np.empty(0, np.bool_), np.empty(0, np.uint16))


class GeneratorSeries:
    """Trials as they are, or ranked. An event is a trial in the upper tail."""

    def __init__(self, name: str, source: Source, settings: Settings) -> None:
        self._own_null = settings.null_for(source)
        self.ranker = None
        if settings.steady:
            self.ranker = LevelRanker(self._own_null.bits + 1, stream_of(settings.seed, name))
        self.subject: Subject = "steady" if settings.steady else "generator"
        self.null = RANKED if settings.steady else self._own_null
        self._cutoff = self.null.event_cutoff

    def convert(self, values: NDArray[Any]) -> Block:
        own = self._own_null.check(values)
        trials = self.ranker.update(own) if self.ranker else own
        return Block(trials, trials >= self._cutoff, own)


class CountSeries:
    """One ranked trial for each count, and the jumps of the rate."""

    subject: Subject = "counts"
    null = RANKED

    def __init__(self, name: str, source: Source, settings: Settings) -> None:
        rng, timed = stream_of(settings.seed, name), source.kind == "pulses"
        self.period = None if timed else source.period
        if is_rate_only(source):
            self.subject = "rates"
        self._jumps = JumpDetector(self.period, JUMP_SHARE * settings.alpha)
        ranker = IntervalRanker(rng, source.resolution) if timed else CountRanker(rng)
        self.ranker = BaselineRanker(ranker)

    def convert(self, values: NDArray[Any]) -> Block:
        whole = np.ascontiguousarray(values, np.int64)
        jumps = self._jumps.update(whole)
        return Block(self.ranker.update(whole, jumps), values, values, tuple(jumps))


class PulseSeries(CountSeries):
    """The same for each interval that `spans` makes of the pulses."""

    subject: Subject = "pulses"

    def __init__(self, name: str, source: Source, settings: Settings) -> None:
        super().__init__(name, source, settings)
        self.spans = SpanJoiner()


Series = GeneratorSeries | CountSeries


def series_of(name: str, source: Source, settings: Settings) -> Series:
    name = source.details.get(FINGERPRINT, name)
    if source.kind == "pulses":
        return PulseSeries(name, source, settings)
    if source.kind == "counts":
        return CountSeries(name, source, settings)
    return GeneratorSeries(name, source, settings)


def stream_info(series: Series, source: Source, settings: Settings) -> StreamInfo:
    of_bits = isinstance(series, GeneratorSeries) and RANKS_OF not in source.details
    return StreamInfo(
        source,
        series.null,
        own_null=settings.null_for(source) if of_bits else None,
        ranked=series.subject != "generator",
        alpha=settings.alpha,
        dead_time=settings.dead_time_of(source),
        tube_factor=settings.tube_factor,
    )
