"""A source's alarms of every kind, each with its times and, once it is over, its end."""

import math
from collections import deque
from dataclasses import replace

from streammon.core.notes import Alarm, Recurrence
from streammon.monitor.timeline import Timeline

KEPT = 1000
"""Alarms, marks and breaks that a monitor remembers one by one."""


class AlarmLog:
    def __init__(self, timed_pulses: bool) -> None:
        self.count = 0
        self.timeline = Timeline()
        self.silence: Alarm | None = None
        """The alarm on silence, until the next data end it."""
        self._alarms: deque[Alarm] = deque(maxlen=KEPT)
        self._opening = int(timed_pulses)
        """An interval starts with the pulse that ends the trial before it."""

    @property
    def alarms(self) -> tuple[Alarm, ...]:
        return tuple(sorted(self._alarms, key=_order))

    @property
    def last(self) -> Alarm | None:
        return self._alarms[-1] if self._alarms else None

    def add(self, alarm: Alarm, now: float = math.nan) -> Alarm:
        """Take a new alarm, or one that is now over. Returns it with its times.

        `now` is the time of an event that came between the data, such as silence.
        """
        when = None if math.isnan(now) else now
        if (place := self._place_of(alarm) if alarm.is_over else None) is not None:
            alarm = replace(self._alarms[place], end=alarm.end, ending=alarm.ending)
        else:
            onset = alarm.onset and self.timeline.time_of(alarm.onset - self._opening)
            alarm = replace(
                alarm,
                time=_first(alarm.time, when, self.timeline.time_of(alarm.trial)),
                onset_time=_first(alarm.onset_time, onset),
            )
        if alarm.end is not None:
            alarm = replace(alarm, end_time=_first(when, self.timeline.time_of(alarm.end)))
        if place is not None:
            self._alarms[place] = alarm
        elif not alarm.is_over:
            self._alarms.append(alarm)
            self.count += 1
        if alarm.channel == "silence":
            self.silence = None if alarm.is_over else alarm
        return alarm

    def take_recorded(self, alarm: Alarm, now: float) -> Alarm | None:
        """Take an alarm or its end from a note. Returns it if it is news.

        The data raise statistical alarms again, so of those only the times are kept.
        """
        if alarm.kind != "statistical":
            if not alarm.is_over:
                # A station and its listener both notice a silence.
                return None if self.silence and alarm.channel == "silence" else self.add(alarm, now)
            going = self.going_on(alarm.channel)
            now = now if alarm.end_time is None else alarm.end_time
            return going and self.add(replace(going, end=alarm.end, ending=alarm.ending), now)
        if (place := self._place_of(alarm)) is not None:
            own = self._alarms[place]
            self._alarms[place] = replace(
                own,
                time=_first(alarm.time, own.time),
                onset_time=_first(alarm.onset_time, own.onset_time),
                end_time=_first(alarm.end_time if own.is_over else None, own.end_time),
            )
        return None

    def count_again(self, again: Recurrence) -> None:
        """A health alarm now stands for more glitches."""
        for place, alarm in reversed([*enumerate(self._alarms)]):
            if alarm.channel == again.channel and alarm.trial <= again.trial:
                self._alarms[place] = replace(alarm, count=again.count, message=again.message)
                return

    def going_on(self, channel: str) -> Alarm | None:
        """The latest alarm on a channel, unless it is over."""
        alarm = next((a for a in reversed(self._alarms) if a.channel == channel), None)
        return alarm if alarm and not alarm.is_over else None

    def latest(self, alarm: Alarm) -> Alarm:
        """An earlier alarm as it stands now."""
        place = self._place_of(alarm)
        return alarm if place is None else self._alarms[place]

    def _place_of(self, alarm: Alarm) -> int | None:
        places = enumerate(reversed(self._alarms), 1)
        return next((-back for back, known in places if _order(known) == _order(alarm)), None)


def _order(alarm: Alarm) -> tuple[int, str, str]:
    return alarm.trial, alarm.kind, alarm.channel


def _first(*times: float | None) -> float | None:
    return next((time for time in times if time is not None), None)
