"""The network variance of a run's generators so far, with its alarm. It has no thread or clock."""

import math
from copy import deepcopy
from dataclasses import dataclass, field, fields, replace
from typing import Self

from streammon.core.alarms import Alarm, Change, Ending
from streammon.core.jsonable import NOT_IN_JSON
from streammon.core.notation import counted, figure
from streammon.kinds.clock import TrialClock
from streammon.kinds.streams import StreamInfo
from streammon.monitor.alarms.log import AlarmLog
from streammon.monitor.group.alignment import GRACE, Alignment
from streammon.monitor.group.member import can_join
from streammon.monitor.monitor import UpdateResult
from streammon.monitor.settings import Settings
from streammon.stats.evidence.squares import Excess, ExcessDetector
from streammon.stats.network import NetworkSum, NetworkVariance
from streammon.stats.seconds import FIRST_UNIX_SECOND
from streammon_drivers.readings import Source, Trials

CHANNEL = "network"
MOST_NAMED = 20
SETTLED_EVERY = 4096
"""Trials after which the closed rows are tested, if nobody has asked for that."""


@dataclass(frozen=True, eq=False, kw_only=True)
class LiveNetwork(NetworkVariance):
    anytime_p: float
    """Unlike `p`, it holds however often one looks."""
    late: int
    """The trials that came after their second had closed, and are left out."""
    always_late: tuple[str, ...]
    """The generators that are late now, and have been for most of their trials."""
    alarm_count: int
    active_alarms: tuple[Alarm, ...]
    alarms: tuple[Alarm, ...] = field(metadata=NOT_IN_JSON)


class NetworkMonitor:
    def __init__(self, settings: Settings) -> None:
        self.alignment = Alignment(settings.seed)
        self._sum, self._detector = NetworkSum(), ExcessDetector(settings.alpha)
        source = Source("trials", CHANNEL)
        self._log = AlarmLog(source, TrialClock(source), quiet_trials=0)
        self._columns: set[str] = set()
        """The sources of ready-made trials. Without a clock, they are aligned row by row."""
        self._unsettled = 0

    def announce(self, name: str, stream: StreamInfo) -> None:
        if can_join(stream):
            self.alignment.announce(name, stream)
            if not stream.kind.is_raw:
                self._columns.add(name)

    def update(self, name: str, reading: Trials, result: UpdateResult) -> list[Alarm]:
        """Take a member's reading. Returns the alarms that are new, and those that are over."""
        by_row = math.isnan(reading.time) and len(self._columns) > 1 and name in self._columns
        self._unsettled += self.alignment.add(name, reading, result.trials, by_row)
        return self.settle() if self._unsettled >= SETTLED_EVERY else []

    def settle(self, everything: bool = False) -> list[Alarm]:
        """Test the rows that have closed. When that is done changes no result."""
        self._unsettled = 0
        rows = self.alignment.take_closed(everything)
        self._sum.update(rows)
        changes = map(_change, self._detector.update(rows))
        return [alarm for change in changes for alarm in self._log.take(change)]

    def finished(self) -> tuple[Self, list[Alarm]]:
        """A copy with every row closed, and its last alarms. This one can still be resumed."""
        final = deepcopy(self)
        return final, final.settle(everything=True)

    def result(self) -> LiveNetwork | None:
        """None unless there are two generators."""
        members = self.alignment.members
        if sum(not member.first_trials.is_control for member in members.values()) < 2:
            return None
        total = self._sum.result(sum(bool(member.counted) for member in members.values()))
        always_late = [
            name
            for name, member in members.items()
            if not member.waited and member.late >= max(GRACE, member.counted)
        ]
        return LiveNetwork(
            **{each.name: getattr(total, each.name) for each in fields(total)},
            anytime_p=self._detector.anytime_p,
            late=sum(member.late for member in members.values()),
            always_late=tuple(always_late[:MOST_NAMED]),
            alarm_count=self._log.count,
            active_alarms=self._log.open,
            alarms=self._log.alarms,
        )


def _change(excess: Excess) -> Change:
    """An alarm's trials are the network's seconds with data."""
    if excess.end is not None:
        sentence = "The network's excess is now shown to be under a quarter of its size."
        return Ending(excess.end, CHANNEL, sentence, time=_unix(excess.end_time))
    message = (
        f"The generators deviate together, or some vary too much: Z² has averaged "
        f"{figure(excess.mean_square)}, not 1, over the "
        f"{counted(excess.place - excess.onset + 1, 'second')} up to this alarm."
    )
    alarm = Alarm(excess.place, CHANNEL, "statistical", message, excess.onset)
    return replace(alarm, time=_unix(excess.time), onset_time=_unix(excess.onset_time))


def _unix(second: float | None) -> float | None:
    return second if second and second >= FIRST_UNIX_SECOND else None
