"""A source's alarms of every kind. It alone knows which are open, and it gives each its times."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

from streammon.core.alarms import END, ONSET, Alarm, Change, Ending, Revision
from streammon.core.dates import Zone
from streammon.core.notes import Recurrence
from streammon.kinds.clock import TrialClock
from streammon_drivers.readings import Source

KEPT = 1000
"""Alarms, marks and breaks that a monitor remembers one by one."""
FIRST_KEPT = 100
"""Past `KEPT`, the channel with the most alarms keeps this many of its first, and its latest."""

Key = tuple[int, str, str]


class AlarmLog:
    def __init__(self, source: Source, clock: TrialClock, quiet_trials: float) -> None:
        """`quiet_trials`: for how many an alarm that has no end stays active, if it is alone."""
        self.counts: Counter[str] = Counter()
        """All alarms ever, by channel."""
        self.failing: Collection[str] = ()
        """The channels without an end on which failures still come."""
        self._source, self._clock, self._quiet_trials = source, clock, quiet_trials
        self._alarms: dict[Key, Alarm] = {}
        """In the order in which they were raised."""
        self._as_worded: dict[Key, Alarm] = {}
        """The same, with `ONSET` and `END` not yet filled in, since a time may be corrected."""
        self._open: list[Key] = []
        self._latest_failures: dict[str, Key] = {}

    @property
    def count(self) -> int:
        return self.counts.total()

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

    @property
    def active(self) -> tuple[Alarm, ...]:
        """The open episodes, and the latest alarm of each health test that has failed lately."""
        lately = self._clock.trials - self._quiet_trials
        failures = [
            key
            for channel, key in self._latest_failures.items()
            if channel in self.failing or self._alarms[key].trial > lately
        ]
        return tuple(self._alarms[key] for key in sorted([*self._open, *failures]))

    def open_on(self, channel: str) -> list[Alarm]:
        return [alarm for alarm in self.open if alarm.channel == channel]

    def latest(self, alarm: Alarm) -> Alarm:
        """An earlier alarm as it stands now."""
        return self._alarms.get(_key(alarm), alarm)

    def take(self, change: Change | Revision) -> list[Alarm]:
        """Take a detector's word. Returns the alarm that is new, or those that are now over."""
        if isinstance(change, Alarm):
            return self._begin(change)
        if isinstance(change, Ending):
            return self._end(change)
        for alarm in self._open_as_worded(change.channel, change.raised):
            self._store(replace(alarm, message=change.message, severity=change.severity))
        return []

    def take_recorded(self, alarm: Alarm, now: float | None, again: bool = False) -> list[Alarm]:
        """Take an alarm or its end from a note of that time. Returns what is news.

        The data raise statistical alarms `again`, and samples all of theirs. Of those only the
        times are kept.
        """
        if again or alarm.kind == "statistical":
            self._keep_times(alarm)
            return []
        if alarm.end is None:
            return self._begin(replace(alarm, time=_first(alarm.time, now)))
        ended = _first(alarm.end_time, now)
        return self._end(Ending(alarm.end, alarm.channel, alarm.ending or "", time=ended))

    def count_again(self, again: Recurrence) -> None:
        """A health alarm now stands for more glitches."""
        for alarm in reversed(self._as_worded.values()):
            if alarm.channel == again.channel and alarm.trial <= again.trial:
                self._store(replace(alarm, count=again.count, message=again.message))
                return

    def _begin(self, alarm: Alarm) -> list[Alarm]:
        if alarm.channel == "silence" and self.open_on("silence"):
            return []  # a station and its listener both notice it
        onset = self._clock.start_of(alarm.onset) if alarm.onset else None
        time = _first(alarm.time, self._clock.time_of(alarm.trial))
        alarm = self._store(replace(alarm, time=time, onset_time=_first(alarm.onset_time, onset)))
        self.counts[alarm.channel] += 1
        if not alarm.is_episode:
            self._latest_failures[alarm.channel] = _key(alarm)
        elif _key(alarm) not in self._open:
            self._open.append(_key(alarm))
        if len(self._alarms) > KEPT:
            self._forget_one()
        return [alarm]

    def _end(self, ending: Ending) -> list[Alarm]:
        over = []
        for alarm in self._open_as_worded(ending.channel, ending.raised):
            end = max(alarm.trial, ending.trial)
            time = _first(ending.time, self._clock.time_of(end))
            over.append(self._store(replace(alarm, end=end, ending=ending.sentence, end_time=time)))
            self._open.remove(_key(alarm))
        return over

    def _open_as_worded(self, channel: str, raised: int | None) -> list[Alarm]:
        alarms = (self._as_worded[key] for key in self._open)
        return [each for each in alarms if each.channel == channel and raised in (None, each.trial)]

    def _keep_times(self, recorded: Alarm) -> None:
        if own := self._as_worded.get(_key(recorded)):
            is_same_end = own.is_over and own.end == recorded.end
            self._store(
                replace(
                    own,
                    time=_first(recorded.time, own.time),
                    onset_time=_first(recorded.onset_time, own.onset_time),
                    end_time=_first(recorded.end_time if is_same_end else None, own.end_time),
                )
            )

    def _store(self, worded: Alarm) -> Alarm:
        alarm = worded
        if ONSET in worded.message:
            onset = self._moment(worded.onset or worded.trial, worded.onset_time)
            alarm = replace(alarm, message=worded.message.replace(ONSET, onset))
        if worded.end is not None and worded.ending and END in worded.ending:
            end = self._moment(worded.end + 1, worded.end_time)
            alarm = replace(alarm, ending=worded.ending.replace(END, end))
        self._as_worded[_key(alarm)], self._alarms[_key(alarm)] = worded, alarm
        return alarm

    def _moment(self, trial: int, time: float | None) -> str:
        if time is None or not self._clock.has_clock:
            return f"trial {trial:,}"
        return Zone.of(self._source).span(time)

    def _forget_one(self) -> None:
        """Drop one from the middle of the busiest channel, so that no flood hides a rare alarm."""
        needed = {*self._open, *self._latest_failures.values()}
        spare = [key for key in self._alarms if key not in needed]
        for busiest, _ in Counter(channel for _, _, channel in spare).most_common(1):
            keys = [key for key in spare if key[2] == busiest]
            forgotten = keys[min(FIRST_KEPT, len(keys) // 2)]
            del self._alarms[forgotten], self._as_worded[forgotten]


def _key(alarm: Alarm) -> Key:
    return alarm.trial, alarm.kind, alarm.channel


def _first(*times: float | None) -> float | None:
    return next((time for time in times if time is not None), None)
