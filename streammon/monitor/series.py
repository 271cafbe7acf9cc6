"""Converts each kind of source's data to the series that are tested: trials, and events."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.methods.method import StreamInfo, Updater
from streammon.methods.registry import BY_KEY
from streammon.monitor.alarms import Subject
from streammon.monitor.settings import Settings
from streammon.stats.events.spans import SpanJoiner
from streammon.stats.ranking import RANKED, CountRanker, IntervalRanker, LevelRanker, stream_of
from streammon_drivers.readings import Source

RANKS_OF = "ranks of"
"""The key in `Source.details` that marks trials as another series' ranks, not sums of bits."""
FINGERPRINT = "fingerprint"
"""The key in `Source.details` of the hash of a file's data, which then seeds the ranks' ties."""


@dataclass(frozen=True)
class Block:
    """A stretch of a source's data in the three forms that updaters take, a value a trial."""

    trials: NDArray[np.uint16]
    """As tested, so ranked for a counter and under `--null steady`."""
    events: NDArray[Any]
    """Whether the trial is an event, or its interval in nanoseconds, or its count."""
    unranked: NDArray[Any]
    """A generator's own trials. For a counter, the same as `events`."""

    def __add__(self, later: "Block") -> "Block":
        return Block(*map(np.append, vars(self).values(), vars(later).values()))

    def feed(self, updaters: Mapping[str, Updater]) -> None:
        for key, updater in updaters.items():
            updater.update(getattr(self, BY_KEY[key].takes))


EMPTY = Block(np.empty(0, np.uint16), np.empty(0, np.bool_), np.empty(0, np.uint16))


class GeneratorSeries:
    """Trials as they are, or ranked. An event is a trial in the upper tail."""

    def __init__(self, name: str, source: Source, settings: Settings) -> None:
        self._own_null = settings.null_for(source)
        self._ranker = None
        if settings.steady:
            self._ranker = LevelRanker(self._own_null.bits + 1, stream_of(settings.seed, name))
        self.subject: Subject = "steady" if settings.steady else "generator"
        self.null = RANKED if settings.steady else self._own_null
        self._cutoff = self.null.event_cutoff

    def convert(self, values: NDArray[Any]) -> Block:
        own = self._own_null.check(values)
        trials = self._ranker.update(own) if self._ranker else own
        return Block(trials, trials >= self._cutoff, own)


class PulseSeries:
    """One ranked trial for each interval between two pulses."""

    subject: Subject = "pulses"
    null = RANKED

    def __init__(self, name: str, source: Source, settings: Settings) -> None:
        self._ranker = IntervalRanker(stream_of(settings.seed, name), source.resolution)
        self.spans = SpanJoiner()

    def convert(self, values: NDArray[Any]) -> Block:
        intervals = self.spans.update(values)
        return Block(self._ranker.update(intervals), intervals, intervals)


class CountSeries:
    """One ranked trial for each count."""

    subject: Subject = "counts"
    null = RANKED

    def __init__(self, name: str, source: Source, settings: Settings) -> None:
        self._ranker = CountRanker(stream_of(settings.seed, name))

    def convert(self, values: NDArray[Any]) -> Block:
        return Block(self._ranker.update(values), values, values)


Series = GeneratorSeries | PulseSeries | CountSeries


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
