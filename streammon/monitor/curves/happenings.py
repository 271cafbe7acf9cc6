"""What happened to a source and when: its alarms, breaks and marks on the trend's time axis."""

from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter

from streammon.core.alarms import Alarm
from streammon.core.charts import MarkerKind
from streammon.monitor.curves.trend import Trend


@dataclass(frozen=True)
class TrialMarker:
    """A mark, and the number of trials before it."""

    trial: int
    text: str
    time: float


@dataclass(frozen=True)
class BreakMarker(TrialMarker):
    since: float
    """When the last data before it came."""
    until: float | None = None
    """When data came again, if they have."""


@dataclass(frozen=True)
class Happening:
    kind: MarkerKind
    text: str
    time: float
    """When it was noticed."""
    start: float
    end: float | None
    """None while it goes on."""
    alarm: Alarm | None = None


def happenings(
    trend: Trend,
    alarms: Iterable[Alarm],
    breaks: Iterable[BreakMarker],
    marks: Iterable[TrialMarker],
    first_trial: int = 0,
) -> list[Happening]:
    """In order of their start. `first_trial`: by how much the alarms' trials exceed the trend's."""
    found = []
    for alarm in alarms:
        time = trend.time_of(alarm.trial - first_trial, alarm.time)
        start, end = time, None if alarm.is_episode else time
        if alarm.onset is not None or alarm.onset_time is not None:
            start = trend.time_of((alarm.onset or 0) - first_trial, alarm.onset_time)
        if alarm.end is not None:
            end = trend.time_of(alarm.end - first_trial, alarm.end_time)
        found.append(Happening(alarm.shown_as, alarm.account, time, min(start, time), end, alarm))
    for pause in breaks:
        time = trend.time_of(pause.trial, pause.time)
        start = trend.time_of(pause.trial, pause.since)
        end = trend.time_of(pause.trial, pause.until) if pause.until is not None else None
        found.append(Happening("break", pause.text, time, min(start, time), end))
    for mark in marks:
        time = trend.time_of(mark.trial, mark.time)
        found.append(Happening("mark", mark.text, time, time, time))
    return sorted(found, key=attrgetter("start"))
