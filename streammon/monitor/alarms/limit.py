"""The alarm on a user's own limit for a counter's rate. It changes no verdict."""

from collections.abc import Iterator

import numpy as np

from streammon.core.alarms import Alarm, Change, Ending
from streammon.monitor.monitor import Monitor, UpdateResult
from streammon.monitor.settings import Settings
from streammon.stats.counter.limit import LimitWatch


class LimitAlarms:
    """Follows a counter's monitor from its present trial on."""

    def __init__(self, monitor: Monitor, settings: Settings, cpm: float) -> None:
        self._words = monitor.words
        period = monitor.stream.kind.period_of(monitor.source)
        is_above = bool(monitor.log.open_on("limit"))
        self._watch = LimitWatch(cpm, period, monitor.trials, is_above)
        self._limit = f"{cpm:,g} CPM"
        if settings.tube_factor and "cpm" not in str(settings.limit).lower():
            self._limit = f"{cpm / settings.tube_factor:,g} µSv/h"

    def update(self, result: UpdateResult) -> Iterator[Change]:
        for crossing in self._watch.update(np.ascontiguousarray(result.events, np.int64)):
            sentence = self._words.limit(crossing, self._limit)
            if crossing.above:
                yield Alarm(crossing.trial, "limit", "limit", sentence, crossing.since + 1)
            else:
                yield Ending(crossing.since, "limit", sentence)
