"""From each kind of source to the two series that are tested: trials, and events."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.monitor.alarms import Subject
from streammon.monitor.settings import Settings
from streammon.stats.bunching import CountPot, PulsePot, SlotPot
from streammon.stats.counter import CountSummary, PulseSummary
from streammon.stats.evidence.boundary import Bias, bias
from streammon.stats.gaps import CountGaps, PulseGaps, SlotGaps
from streammon.stats.ranking import RANKED, CountRanker, IntervalRanker, LevelRanker, stream_of
from streammon_drivers.readings import Source

RANKS_OF = "ranks of"
"""In `Source.details`: its trials are the ranks of this series, and stand for no bits."""
FINGERPRINT = "fingerprint"
"""In `Source.details`: of a file's data. Ranks are drawn by that, and not by the source's name."""

Converted = tuple[NDArray[np.uint16], NDArray[Any]]
"""Trials, and for each its event flag, its interval in nanoseconds, or its count."""


class GeneratorSeries:
    """Trials as they are, or ranked. An event is a trial in the upper tail."""

    def __init__(self, name: str, source: Source, settings: Settings) -> None:
        self._own_null = settings.null_for(source)
        self._alpha = settings.alpha
        self._of_ranks = RANKS_OF in source.details
        self._ones = self._trials = 0
        self._ranker = None
        if settings.steady:
            self._ranker = LevelRanker(self._own_null.bits + 1, stream_of(settings.seed, name))
        self.subject: Subject = "steady" if settings.steady else "generator"
        self.null = RANKED if settings.steady else self._own_null
        self._cutoff = self.null.event_cutoff
        chance = self.null.event_probability
        self.pot, self.gaps = SlotPot(chance), SlotGaps(chance)
        self.summary = None

    def convert(self, values: NDArray[Any]) -> Converted:
        trials = self._own_null.check(values)
        self._ones += int(trials.sum(dtype=np.int64))
        self._trials += len(trials)
        if self._ranker:
            trials = self._ranker.update(trials)
        return trials, trials >= self._cutoff

    def bias(self) -> Bias | None:
        if self._of_ranks:
            return None
        return bias(self._ones, self._trials, self._own_null.bits, self._alpha)


class PulseSeries:
    """One ranked trial for each interval between two pulses."""

    subject: Subject = "pulses"
    null = RANKED

    def __init__(self, name: str, source: Source, settings: Settings) -> None:
        clock = source.resolution, settings.dead_time_of(source)
        self._ranker = IntervalRanker(stream_of(settings.seed, name), source.resolution)
        self.previous = np.empty(0, np.int64)
        """The latest pulse, unless a break came after it."""
        self.pot = PulsePot(*clock)
        self.gaps = PulseGaps(*clock)
        self.summary = PulseSummary(*clock)

    def convert(self, values: NDArray[Any]) -> Converted:
        times = np.concatenate([self.previous, values])
        self.previous = times[-1:].copy()
        intervals = np.diff(times)
        return self._ranker.update(intervals), intervals

    def cut(self) -> None:
        self.previous = self.previous[:0]


class CountSeries:
    """One ranked trial for each count."""

    subject: Subject = "counts"
    null = RANKED

    def __init__(self, name: str, source: Source, settings: Settings) -> None:
        self._ranker = CountRanker(stream_of(settings.seed, name))
        self.pot = CountPot()
        self.gaps = CountGaps()
        self.summary = CountSummary(source.period, settings.dead_time_of(source))

    def convert(self, values: NDArray[Any]) -> Converted:
        return self._ranker.update(values), values


Series = GeneratorSeries | PulseSeries | CountSeries


def series_of(name: str, source: Source, settings: Settings) -> Series:
    name = source.details.get(FINGERPRINT, name)
    if source.kind == "pulses":
        return PulseSeries(name, source, settings)
    if source.kind == "counts":
        return CountSeries(name, source, settings)
    return GeneratorSeries(name, source, settings)
