"""The alarm on a user's own limit for a counter's rate. It changes no verdict."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.core.alarms import Alarm, Change, Ending
from streammon.monitor.alarms.words import AlarmWords
from streammon.monitor.settings import Settings
from streammon.stats.counter.limit import LimitWatch


def stated_limit(settings: Settings) -> str | None:
    """The limit in the unit that it was given in."""
    if (cpm := settings.limit_cpm()) is None:
        return None
    if settings.tube_factor and "cpm" not in str(settings.limit).lower():
        return f"{cpm / settings.tube_factor:,g} µSv/h"
    return f"{cpm:,g} CPM"


def outdated(alarms: Iterable[Alarm], settings: Settings, trials: int) -> Iterator[Ending]:
    """The endings of open alarms on a limit that an earlier launch had, and this one has not."""
    limit = stated_limit(settings)
    now = f"the limit is now {limit}" if limit else "no limit is set now"
    for alarm in alarms:
        if f"the limit of {limit}." not in alarm.message:
            yield Ending(trials, "limit", f"That limit no longer applies: {now}.", alarm.trial)


class LimitAlarms:
    """Follows a counter from its present trial on."""

    def __init__(self, watch: LimitWatch, words: AlarmWords, settings: Settings) -> None:
        self._watch, self._words, self._limit = watch, words, str(stated_limit(settings))
        self._saw_onset = False

    def update(self, events: NDArray[Any]) -> Iterator[Change]:
        for crossing in self._watch.update(np.ascontiguousarray(events, np.int64)):
            self._saw_onset |= crossing.above
            level = crossing.level if self._saw_onset else None
            sentence = self._words.limit(crossing.above, self._limit, level)
            if crossing.above:
                yield Alarm(crossing.trial, "limit", "limit", sentence, crossing.since + 1)
            else:
                yield Ending(crossing.since, "limit", sentence)
