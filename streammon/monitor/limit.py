"""The alarm on a user's own limit for a counter's rate. It changes no verdict."""

from dataclasses import replace

import numpy as np

from streammon.core.notes import Alarm
from streammon.monitor.monitor import Monitor, UpdateResult
from streammon.monitor.settings import Settings
from streammon.stats.counter.limit import LimitWatch


class LimitAlarms:
    """Follows a counter's monitor from its present trial on, and adds its alarms to that log."""

    def __init__(self, monitor: Monitor, settings: Settings, cpm: float) -> None:
        self._monitor, source = monitor, monitor.source
        period = source.period if source.kind == "counts" else None
        self._going = monitor.log.going_on("limit")
        self._watch = LimitWatch(cpm, period, monitor.trials, above=bool(self._going))
        in_dose = settings.tube_factor and "cpm" not in str(settings.limit).lower()
        self._limit = (
            f"{cpm / (settings.tube_factor or 1):,g} µSv/h" if in_dose else f"{cpm:,g} CPM"
        )

    def update(self, step: UpdateResult) -> list[Alarm]:
        """The alarms that were raised or are now over."""
        alarms = []
        for crossing in self._watch.update(np.ascontiguousarray(step.events, np.int64)):
            said, going = self._monitor.words.limit(crossing, self._limit), self._going
            if going:
                alarm = replace(going, end=max(going.trial, crossing.since), ending=said)
            else:
                alarm = Alarm(crossing.trial, "limit", "limit", said, crossing.since + 1)
            self._going = None if going else alarm
            alarms.append(self._monitor.log.add(alarm))
        return alarms
