"""What must reach the broker, however long it is away: alarms, notes and data."""

import logging
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count

from streammon.core.alarms import Alarm
from streammon.core.notes import HealthNote, RawBitsNote, parse
from streammon.live.pipeline import RecordedItem
from streammon.live.view import reveals_results
from streammon.monitor.settings import Settings
from streammon.mqtt.encode import Packet, PacketEncoder
from streammon.mqtt.topics import Message, Topics, encode
from streammon_drivers.readings import ALL_SOURCES, Note

MAX_NOTICES = 20_000
"""Alarms and notes that wait for the broker, in each queue. Past that the oldest go, counted."""
MAX_DATA_BYTES = 64 << 20
"""The most data that waits: 45 hours at a trial a second, 30 min of the fastest generator."""
RETAINED_NOTES = {"plan": "plan", "run-start": "run", "run-end": "run"}

log = logging.getLogger(__name__)


@dataclass
class _Queue:
    """A queue whose entries know their place among those of all queues."""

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
    """Bounded queues of messages. The engine's thread adds, and the publisher's takes."""

    def __init__(
        self,
        topics: Topics,
        session: str,
        settings: Settings,
        data: bool,
        is_blind: Callable[[], bool],
    ) -> None:
        self.dropped = 0
        self._topics, self._session, self._is_blind = topics, session, is_blind
        self._encoder = PacketEncoder(session, settings) if data else None
        self._progress = _Queue(reveals_results=False, limit=MAX_NOTICES)
        self._results = _Queue(reveals_results=True, limit=MAX_NOTICES)
        self._data = _Queue(reveals_results=True, limit=MAX_DATA_BYTES)
        self._retained: dict[str, Message] = {}
        self._order = count()
        self._lock = threading.Lock()

    @property
    def waiting(self) -> int:
        return sum(len(queue.entries) for queue in self._open_queues())

    @property
    def retained(self) -> list[Message]:
        """The latest plan and run, which a broker that restarted may have forgotten."""
        return list(self._retained.values())

    def add(self, recorded: RecordedItem) -> bool:
        """Returns whether the event left something to send."""
        with self._lock:
            added = isinstance(recorded.item, Note) and self._add_note(recorded, recorded.item)
            if self._encoder:
                for packet, growth in self._encoder.pack(recorded.name, recorded.item):
                    self._append(self._data, packet, growth)
                    added = True
        return added

    def take(self, most: int) -> list[Message]:
        """The next messages, in order, except that no alarm or note waits behind data."""
        queues = self._open_queues()
        with self._lock:
            taken = [
                (queue.entries[0][0], queue.pop())
                for queue in queues
                for _ in range(min(most, len(queue.entries)))
            ]
        messages = [self._message_of(entry) for _, entry in sorted(taken)]
        self._retained |= {message.topic: message for message in messages if message.retain}
        return messages

    def _open_queues(self) -> list[_Queue]:
        queues, blind = (self._progress, self._results, self._data), self._is_blind()
        return [queue for queue in queues if not (blind and queue.reveals_results)]

    def _add_note(self, recorded: RecordedItem, note: Note) -> bool:
        name = None if recorded.name == ALL_SOURCES else recorded.name
        header = {"session": self._session, "source": name, "time": note.time}
        typed, queue = parse(note), self._results if reveals_results(note) else self._progress
        if isinstance(typed, HealthNote | RawBitsNote):
            return False
        if isinstance(typed, Alarm):
            self._append(queue, self._topics.json("alarm", {**note.data, **header}, qos=1))
            return True
        payload = {**header, "kind": note.kind, "data": note.data}
        self._append(queue, self._topics.json("note", payload, qos=1))
        if leaf := RETAINED_NOTES.get(note.kind):
            self._append(queue, self._topics.json(leaf, payload, qos=1, retain=True))
        return True

    def _append(self, queue: _Queue, entry: Message | Packet, growth: int | None = None) -> None:
        """`growth`: the entry is in the queue already, and has become this much larger."""
        if growth is None:
            queue.entries.append((next(self._order), entry))
        queue.load += _load_of(entry) if growth is None else growth
        while queue.load > queue.limit:
            queue.pop()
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
