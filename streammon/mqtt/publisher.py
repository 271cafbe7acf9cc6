"""Publishes an engine's state, alarms, notes and data. The engine never waits for it."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from streammon.live.pipeline import RecordedItem
from streammon.live.view import EngineView
from streammon.mqtt.address import Broker
from streammon.mqtt.client import Client
from streammon.mqtt.connection import BrokerState, Connection
from streammon.mqtt.discovery import STATUS_TOPIC, discovery
from streammon.mqtt.outbox import Outbox
from streammon.mqtt.state_messages import StateMessages
from streammon.mqtt.topics import MAX_STATION_LENGTH, OFFLINE, ONLINE, Message, Topics, topic_level
from streammon_drivers.errors import InputError
from streammon_drivers.readings import Source

__all__ = ["BrokerState", "Publisher"]

STATE_SECONDS = 1.0
POLL_SECONDS = 0.2
WINDOW = 20
"""Messages that are sent before the first must be acknowledged."""
LONGEST_PAUSE_SECONDS = 30.0
HEAD_START_SECONDS = 3.0
"""After an outage, listeners get this long to return before what was kept for them is sent."""
PATIENCE_SECONDS = 3.0
"""At the end, a broker that takes nothing for this long is given up."""
FLUSH_SECONDS = 12.0
"""The longest that sending the backlog may take at the end."""
ECHO_SECONDS = 1.0
"""The longest wait to hear our own `offline`, which a broker may forbid us to read."""

log = logging.getLogger(__name__)


class Publisher:
    """A station's MQTT output. Create it before the engine runs, so that it misses nothing."""

    def __init__(
        self,
        engine: EngineView,
        broker: Broker,
        station: str,
        data: bool = False,
        home_assistant: bool = False,
    ) -> None:
        """While the engine is blind only progress goes out, and the rest is held back."""
        if not 0 < len(station) <= MAX_STATION_LENGTH:
            raise InputError(f"--station needs a name of 1 to {MAX_STATION_LENGTH} characters.")
        self._engine, self._station, self._home_assistant = engine, station, home_assistant
        self._topics = topics = Topics(f"{broker.prefix}/{topic_level(station)}")
        session = engine.session_id
        self._states = StateMessages(engine, topics, session)
        self._outbox = Outbox(topics, session, engine.settings, data, lambda: engine.blind)
        self._connection = Connection(
            broker, self._receive, LONGEST_PAUSE_SECONDS, topics.status(OFFLINE)
        )
        self._kinds: dict[str, str] = {}
        self._unacknowledged: list[Message] = []
        self._announced: dict[str, str] | None = None
        self._progressed = 0.0
        self._loop: asyncio.AbstractEventLoop | None = None
        self._queued, self._ending = asyncio.Event(), asyncio.Event()
        engine.listen_ahead(self._enqueue)  # the outbox holds results back

    @property
    def state(self) -> BrokerState:
        """The connection's state. May be read from any thread."""
        connection, waiting = self._connection, self._outbox.waiting + len(self._unacknowledged)
        return BrokerState(
            connection.broker.address, connection.connected, connection.error, waiting
        )

    async def run(self) -> None:
        """Publish until the engine has finished, and the last state and `offline` have gone out."""
        self._loop = asyncio.get_running_loop()
        async with asyncio.TaskGroup() as tasks:
            connection = tasks.create_task(self._connection.run(self._serve))
            while not self._engine.finished.is_set():  # noqa: ASYNC110
                await asyncio.sleep(POLL_SECONDS)
            self._ending.set()
            self._queued.set()
            self._connection.hurry()
            self._progressed = ended = time.monotonic()
            while not connection.done():
                deadline = min(self._progressed + PATIENCE_SECONDS, ended + FLUSH_SECONDS)
                if time.monotonic() >= deadline:
                    self._connection.report(TimeoutError())
                    connection.cancel()
                await asyncio.wait([connection], timeout=POLL_SECONDS)
        if missed := self.state.waiting + self._outbox.dropped:
            log.warning("Alarms, notes or data that never reached the broker: %d messages.", missed)

    def _enqueue(self, recorded: RecordedItem) -> None:
        if isinstance(recorded.item, Source):
            self._kinds[recorded.name] = recorded.item.kind
        if self._outbox.add(recorded) and self._loop and not self._queued.is_set():
            with suppress(RuntimeError):  # the loop has closed
                self._loop.call_soon_threadsafe(self._queued.set)

    def _receive(self, topic: str, payload: bytes) -> None:
        """Announce again if Home Assistant restarts, or an earlier process's will arrives."""
        if payload == (ONLINE if topic == STATUS_TOPIC else OFFLINE):
            self._announced = None

    async def _serve(self, client: Client) -> None:
        self._announced = None
        await self._announce(client)
        watched = [self._topics.of("status")]
        if self._home_assistant:
            watched.append(STATUS_TOPIC)
        await client.subscribe(watched)
        await self._send(client, self._outbox.retained)
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._send_outbox(client))
            tasks.create_task(self._send_states(client))
        await client.send(self._topics.status(OFFLINE))
        await self._wait_for_echo()

    async def _wait_for_echo(self) -> None:
        """The built-in broker drops what it has taken but not passed on when its sender leaves."""
        deadline = time.monotonic() + ECHO_SECONDS
        while self._announced is not None and time.monotonic() < deadline:  # noqa: ASYNC110
            await asyncio.sleep(POLL_SECONDS)

    async def _send_outbox(self, client: Client) -> None:
        if self._connection.has_failed:
            await self._pause(HEAD_START_SECONDS)
        while True:
            self._queued.clear()
            self._unacknowledged = self._unacknowledged or self._outbox.take(WINDOW)
            if self._unacknowledged:
                await self._send(client, self._unacknowledged[:], self._unacknowledged.remove)
            elif self._ending.is_set():
                return
            else:
                await self._queued.wait()

    async def _send_states(self, client: Client) -> None:
        while True:
            final, due = self._ending.is_set(), time.monotonic() + STATE_SECONDS
            await self._announce(client)
            await self._send(client, await asyncio.to_thread(self._states.compose, final))
            if final:
                return
            self._queued.set()  # blindness may have ended
            await self._pause(due - time.monotonic())

    async def _pause(self, seconds: float) -> None:
        """Sleep, but no longer than until the engine finishes."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._ending.wait()

    async def _announce(self, client: Client) -> None:
        """Send the status and the discovery, unless the broker has them as they are."""
        kinds = self._kinds.copy() if self._home_assistant else {}
        if kinds != self._announced:
            self._announced = kinds
            dose = self._engine.settings.tube_factor is not None
            devices = discovery(self._topics, self._station, kinds, dose)
            await self._send(client, [self._topics.status(ONLINE), *devices])

    async def _send(
        self,
        client: Client,
        messages: Sequence[Message],
        sent: Callable[[Message], None] = lambda _: None,
    ) -> None:
        async def send(message: Message) -> None:
            await client.send(message)
            self._progressed = time.monotonic()
            sent(message)

        for start in range(0, len(messages), WINDOW):
            async with asyncio.TaskGroup() as tasks:
                for message in messages[start : start + WINDOW]:
                    tasks.create_task(send(message))
