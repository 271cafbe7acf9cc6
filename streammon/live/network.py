"""The network within the engine: it follows the recorded items, and decides whom to wait for."""

import logging
import math
import time
from collections import deque
from collections.abc import Iterable, Iterator

from streammon.core.alarms import Alarm
from streammon.core.notes import Waiting, alarm_note, to_note
from streammon.core.slicing import first_time
from streammon.kinds.streams import StreamInfo
from streammon.live.pipeline import RecordedItem
from streammon.monitor.group.alignment import GRACE
from streammon.monitor.group.network import LiveNetwork, NetworkMonitor
from streammon.monitor.settings import Settings
from streammon_drivers.readings import ALL_SOURCES, Break, Note, Trials

SILENCE = 60
"""Seconds after which a silent generator is not waited for, even if half or more are silent."""

log = logging.getLogger(__name__)


class NetworkPipeline:
    """Its methods give the items that are to be recorded, which it has already taken itself."""

    def __init__(self, settings: Settings) -> None:
        self.monitor = NetworkMonitor(settings)
        self._live: set[str] = set()
        """The sources whose data arrive as they happen. No other is ever late."""
        self._final: NetworkMonitor | None = None
        self._majority: deque[tuple[float, float]] = deque()
        """When more than half of the generators had come to which second."""
        self._progress: dict[str, tuple[float, float]] = {}
        """Since when each has been at which second, while another was well ahead."""
        self._named: set[str] = set()

    def result(self) -> LiveNetwork | None:
        return (self._final or self.monitor).result()

    def connect(self, name: str, stream: StreamInfo, is_live: bool) -> None:
        self.monitor.announce(name, stream)
        if is_live:
            self._live.add(name)

    def take(self, recorded: RecordedItem) -> list[RecordedItem]:
        """An item, after any note that it is late and before any alarm that follows from it."""
        name, item, alignment = recorded.name, recorded.item, self.monitor.alignment
        if isinstance(item, Break | Note):
            for each in alignment.members if name == ALL_SOURCES else [name]:
                if each in alignment.members:
                    alignment.notice(each, item)
        elif name in alignment.members and isinstance(item, Trials) and recorded.result:
            notes = self._lateness(name, item) if name in self._live else []
            return [*notes, recorded, *_as_items(self.monitor.update(name, item, recorded.result))]
        return [recorded]

    def check(self, now: float) -> Iterator[RecordedItem]:
        """Give up on the generators that lag, and test the rows that have closed."""
        members = self.monitor.alignment.members
        held = {name: m.first_trials.latest for name, m in members.items() if m.holds_rows}
        if self._live and len(held) > 1:
            for name in self._overdue(held, now):
                yield self._waiting(name, False)
        if not self._final:
            yield from _as_items(self.monitor.settle())
        if len(held) < len(members) and (found := self.result()):
            for name in set(found.always_late) - self._named:
                self._named.add(name)
                log.warning("%s is always too late for the network. Check its clock.", name)

    def forget_clock(self) -> None:
        """Start the waits afresh, after a stall of our own."""
        self._majority.clear()
        self._progress.clear()

    def close(self) -> list[RecordedItem]:
        """The last alarms, from the rows that were still open."""
        if self._final:
            return []
        self._final, alarms = self.monitor.finished()
        return _as_items(alarms)

    def _lateness(self, name: str, reading: Trials) -> list[RecordedItem]:
        """A note that a reading is wholly or partly late, or that its source is in time again."""
        member, closed = self.monitor.alignment.members[name], self.monitor.alignment.closed
        latest, in_time = member.first_trials.latest, reading.time >= closed + 1
        if not reading.time >= latest + 1:
            return []  # it opens no second
        is_partly_late = in_time and latest < closed and first_time(reading) < closed + 1
        return [self._waiting(name, in_time)] if in_time != member.waited or is_partly_late else []

    def _overdue(self, held: dict[str, float], now: float) -> Iterator[str]:
        seconds = sorted(held.values())
        self._majority.append((now, seconds[(len(seconds) - 1) // 2]))
        due = -math.inf
        while self._majority[0][0] <= now - GRACE:
            _, due = self._majority.popleft()
        for name, second in held.items():
            since, before = self._progress.get(name, (now, math.nan))
            if second != before or second + GRACE >= seconds[-1]:
                self._progress[name] = since, _ = now, second
            if second < due or now - since >= SILENCE:
                yield name

    def _waiting(self, name: str, waited: bool) -> RecordedItem:
        closed = self.monitor.alignment.closed
        note = to_note(Waiting(waited, int(closed) if closed > -math.inf else None), time.time())
        self.monitor.alignment.notice(name, note)
        return RecordedItem(name, note)


def _as_items(alarms: Iterable[Alarm]) -> list[RecordedItem]:
    return [
        RecordedItem(
            ALL_SOURCES, alarm_note(each, time.time()), alarm=None if each.is_over else each
        )
        for each in alarms
    ]
