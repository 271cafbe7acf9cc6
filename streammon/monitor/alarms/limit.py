"""The alarm on a user's own limit for a counter's rate. It changes no verdict."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.core.alarms import Alarm, Change, Ending
from streammon.monitor.alarms.words import AlarmWords
from streammon.monitor.settings import Settings
from streammon.stats.counter.limit import LimitWatch


class LimitAlarms:
    def __init__(
        self, watch: LimitWatch, words: AlarmWords, settings: Settings, cpm: float
    ) -> None:
        self._watch, self._words = watch, words
        self._limit = f"{cpm:,g} CPM"
        if settings.tube_factor and "cpm" not in str(settings.limit).lower():
            self._limit = f"{cpm / settings.tube_factor:,g} µSv/h"

    def update(self, events: NDArray[Any]) -> Iterator[Change]:
        for crossing in self._watch.update(np.ascontiguousarray(events, np.int64)):
            sentence = self._words.limit(crossing, self._limit)
            if crossing.above:
                yield Alarm(crossing.trial, "limit", "limit", sentence, crossing.since + 1)
            else:
                yield Ending(crossing.since, "limit", sentence)
