"""A source's alarms of every kind. It alone knows which are open, and it gives each its times."""

from dataclasses import replace

from streammon.core.alarms import Alarm, Change, Ending
from streammon.core.notes import Recurrence
from streammon.kinds.clock import TrialClock

KEPT = 1000
"""Alarms, marks and breaks that a monitor remembers one by one."""

Key = tuple[int, str, str]


class AlarmLog:
    def __init__(self, clock: TrialClock) -> None:
        self.count = 0
        self._clock = clock
        self._alarms: dict[Key, Alarm] = {}
        """In the order in which they were raised."""
        self._open: list[Key] = []

    @property
    def alarms(self) -> tuple[Alarm, ...]:
        return tuple(self._alarms[key] for key in sorted(self._alarms))

    @property
    def last(self) -> Alarm | None:
        return next(reversed(self._alarms.values()), None)

    @property
    def open(self) -> tuple[Alarm, ...]:
        """The episodes that have not ended."""
        return tuple(self._alarms[key] for key in self._open)

    def open_on(self, channel: str) -> list[Alarm]:
        return [alarm for alarm in self.open if alarm.channel == channel]

    def latest(self, alarm: Alarm) -> Alarm:
        """An earlier alarm as it stands now."""
        return self._alarms.get(_key(alarm), alarm)

    def take(self, change: Change) -> list[Alarm]:
        """Take a detector's word. Returns the alarm that is new, or those that are now over."""
        return self._end(change) if isinstance(change, Ending) else self._begin(change)

    def take_recorded(self, alarm: Alarm, now: float | None) -> list[Alarm]:
        """Take an alarm or its end from a note of that time. Returns what is news.

        The data raise statistical alarms again, so of those only the times are kept.
        """
        if alarm.kind == "statistical":
            self._keep_times(alarm)
            return []
        if alarm.end is None:
            return self._begin(replace(alarm, time=_first(alarm.time, now)))
        ended = _first(alarm.end_time, now)
        return self._end(Ending(alarm.end, alarm.channel, alarm.ending or "", time=ended))

    def count_again(self, again: Recurrence) -> None:
        """A health alarm now stands for more glitches."""
        for key, alarm in reversed(self._alarms.items()):
            if alarm.channel == again.channel and alarm.trial <= again.trial:
                self._alarms[key] = replace(alarm, count=again.count, message=again.message)
                return

    def _begin(self, alarm: Alarm) -> list[Alarm]:
        if alarm.channel == "silence" and self.open_on("silence"):
            return []  # a station and its listener both notice it
        onset = self._clock.start_of(alarm.onset) if alarm.onset else None
        alarm = replace(
            alarm,
            time=_first(alarm.time, self._clock.time_of(alarm.trial)),
            onset_time=_first(alarm.onset_time, onset),
        )
        key = _key(alarm)
        self._alarms[key] = alarm
        self.count += 1
        if alarm.is_episode and key not in self._open:
            self._open.append(key)
        if len(self._alarms) > KEPT:
            del self._alarms[next(key for key in self._alarms if key not in self._open)]
        return [alarm]

    def _end(self, ending: Ending) -> list[Alarm]:
        over = []
        for alarm in self.open_on(ending.channel):
            if ending.raised in (None, alarm.trial):
                end = max(alarm.trial, ending.trial)
                time = _first(ending.time, self._clock.time_of(end))
                over.append(replace(alarm, end=end, ending=ending.sentence, end_time=time))
                self._alarms[_key(alarm)] = over[-1]
                self._open.remove(_key(alarm))
        return over

    def _keep_times(self, recorded: Alarm) -> None:
        if own := self._alarms.get(_key(recorded)):
            self._alarms[_key(own)] = replace(
                own,
                time=_first(recorded.time, own.time),
                onset_time=_first(recorded.onset_time, own.onset_time),
                end_time=_first(recorded.end_time if own.is_over else None, own.end_time),
            )


def _key(alarm: Alarm) -> Key:
    return alarm.trial, alarm.kind, alarm.channel


def _first(*times: float | None) -> float | None:
    return next((time for time in times if time is not None), None)
