"""What must reach the broker, however long it is away: alarms, notes and data."""

import logging
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count

from streammon.live.engine import RecordedItem
from streammon.live.watchdog import FLOW_CHANNELS
from streammon.monitor.settings import Settings
from streammon.mqtt.encode import Packer, Packet
from streammon.mqtt.topics import Message, Topics, encode
from streammon_drivers.readings import ALL_SOURCES, Note

MAX_NOTICES = 20_000
"""Alarms and notes that wait for the broker, in each lane. Past that the oldest go, counted."""
MAX_DATA_BYTES = 64 << 20
"""About 45 hours at one trial a second, or half an hour of the fastest serial generator."""
RETAINED_NOTES = {"plan": "plan", "run-start": "run", "run-end": "run"}
PROGRESS_NOTES = {"mark", *RETAINED_NOTES}
"""The notes that say nothing of the data's values, and so go out even when blind."""

log = logging.getLogger(__name__)


@dataclass
class _Lane:
    """A queue whose entries know their place among those of all lanes."""

    reveals_results: bool
    limit: int
    entries: deque[tuple[int, Message | Packet]] = field(default_factory=deque)
    load: int = 0

    def pop(self) -> Message | Packet:
        _, entry = self.entries.popleft()
        if isinstance(entry, Packet):
            entry.sealed = True
        self.load -= _load_of(entry)
        return entry


class Outbox:
    """The engine's thread adds, and the publisher's takes."""

    def __init__(
        self,
        topics: Topics,
        session: str,
        settings: Settings,
        data: bool,
        blind: Callable[[], bool],
    ) -> None:
        self.dropped = 0
        self._topics, self._session, self._blind = topics, session, blind
        self._packer = Packer(session, settings) if data else None
        self._progress = _Lane(reveals_results=False, limit=MAX_NOTICES)
        self._results = _Lane(reveals_results=True, limit=MAX_NOTICES)
        self._data = _Lane(reveals_results=True, limit=MAX_DATA_BYTES)
        self._retained: dict[str, Message] = {}
        self._order = count()
        self._lock = threading.Lock()

    @property
    def waiting(self) -> int:
        return sum(len(lane.entries) for lane in self._open_lanes())

    @property
    def retained(self) -> list[Message]:
        """The latest plan and run, which a broker that restarted may have forgotten."""
        return list(self._retained.values())

    def add(self, event: RecordedItem) -> bool:
        """Returns whether the event left something to send."""
        with self._lock:
            added = isinstance(event.item, Note) and self._add_note(event, event.item)
            if self._packer:
                for packet, growth in self._packer.pack(event.name, event.item):
                    self._append(self._data, packet, growth)
                    added = True
        return added

    def take(self, most: int) -> list[Message]:
        """In order of arrival, except that no alarm or note waits behind a backlog of data."""
        lanes = self._open_lanes()
        with self._lock:
            taken = [
                (lane.entries[0][0], lane.pop())
                for lane in lanes
                for _ in range(min(most, len(lane.entries)))
            ]
        messages = [self._message_of(entry) for _, entry in sorted(taken)]
        self._retained |= {message.topic: message for message in messages if message.retain}
        return messages

    def _open_lanes(self) -> list[_Lane]:
        lanes, blind = (self._progress, self._results, self._data), self._blind()
        return [lane for lane in lanes if not (blind and lane.reveals_results)]

    def _add_note(self, event: RecordedItem, note: Note) -> bool:
        name = None if event.name == ALL_SOURCES else event.name
        header = {"session": self._session, "source": name, "time": note.time}
        if note.kind == "health":
            return False
        if note.kind == "alarm":
            lane = self._progress if note.data.get("channel") in FLOW_CHANNELS else self._results
            self._append(lane, self._topics.json("alarm", {**note.data, **header}, qos=1))
            return True
        lane = self._progress if note.kind in PROGRESS_NOTES else self._results
        payload = {**header, "kind": note.kind, "data": note.data}
        self._append(lane, self._topics.json("note", payload, qos=1))
        if leaf := RETAINED_NOTES.get(note.kind):
            self._append(lane, self._topics.json(leaf, payload, qos=1, retain=True))
        return True

    def _append(self, lane: _Lane, entry: Message | Packet, growth: int | None = None) -> None:
        """`growth`: the entry is in the lane already, and has become this much larger."""
        if growth is None:
            lane.entries.append((next(self._order), entry))
        lane.load += _load_of(entry) if growth is None else growth
        while lane.load > lane.limit:
            lane.pop()
            self.dropped += 1
            if self.dropped == 1:
                log.warning(
                    "Too much is waiting for the MQTT broker, so the oldest messages are dropped; "
                    "the recording is not affected."
                )

    def _message_of(self, entry: Message | Packet) -> Message:
        if isinstance(entry, Message):
            return entry
        return Message(self._topics.of("data"), encode(entry.plain()), qos=1)


def _load_of(entry: Message | Packet) -> int:
    return entry.size if isinstance(entry, Packet) else 1
