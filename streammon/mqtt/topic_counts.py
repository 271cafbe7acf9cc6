"""Reads a counter that publishes to a topic of its own, as ESPGeiger, Tasmota and ESPHome do."""

import asyncio
import logging
import queue
import threading
from contextlib import suppress

from streammon.mqtt.address import parse_topic
from streammon.mqtt.client import Client
from streammon.mqtt.connection import Connection
from streammon_drivers.counters.reported_counts import ReportedCounts
from streammon_drivers.counters.reports import unit_named
from streammon_drivers.decoding import Moment
from streammon_drivers.driver import IDLE_SECONDS, Driver
from streammon_drivers.errors import InputError
from streammon_drivers.options import Options
from streammon_drivers.readings import Reading, Source
from streammon_drivers.spec import Spec

MAX_PAYLOAD_BYTES = 16 << 10
MAX_WAITING = 10_000
"""Messages that wait to be read. Any more are dropped, which shows as missing reports."""
LONGEST_PAUSE_SECONDS = 5.0

log = logging.getLogger(__name__)


class TopicCounts(Driver):
    """The source `mqtt://host/a/topic`. A broker that is away is waited for."""

    title = "Counter on an MQTT topic"
    kind = "counts"
    listens_first = True

    def __init__(self, spec: str) -> None:
        self._broker, self._topic, given = parse_topic(spec)
        self._url = f"{self._broker.address}/{self._topic}"
        self.spec = self._url + (f",name={given['name']}" if "name" in given else "")
        """The source with its name, and without its login."""
        options = Options(Spec("mqtt", None, given))
        self._counts = ReportedCounts(
            options, "check the broker and the topic", unit_named(self._topic)
        )
        self._messages: queue.Queue[tuple[bytes, Moment]] = queue.Queue(MAX_WAITING)
        self._closing = threading.Event()
        self._forbidden = False

    def open(self) -> Source:
        self._closing = threading.Event()
        self._counts.interrupt()
        running = self._run(self._closing)
        threading.Thread(target=asyncio.run, args=[running], name="mqtt", daemon=True).start()
        return Source("counts", f"Counter on {self._url}", clock="device")

    def describe(self, opened: Source, stop: threading.Event) -> Source:
        return self._counts.describe(opened, self._listen, stop)

    def held_readings(self) -> list[Reading]:
        return self._counts.take()

    def read(self) -> list[Reading]:
        self._listen()
        return self._counts.take()

    def close(self) -> None:
        self._closing.set()

    def _listen(self) -> None:
        if self._forbidden:
            raise InputError(
                f"The MQTT broker {self._broker.address} forbids reading {self._topic}: "
                "allow it for this user."
            )
        with suppress(queue.Empty):
            payload, time = self._messages.get(timeout=IDLE_SECONDS)
            self._counts.add(payload.decode(errors="replace"), time)

    async def _run(self, closing: threading.Event) -> None:
        connection = Connection(self._broker, self._receive, LONGEST_PAUSE_SECONDS)
        running = asyncio.create_task(connection.run(self._subscribe))
        while not (closing.is_set() or running.done()):  # noqa: ASYNC110
            await asyncio.sleep(IDLE_SECONDS)

    async def _subscribe(self, client: Client) -> None:
        # A retained message is of unknown age, and would come again with each connection.
        if await client.subscribe([self._topic], retained=False):
            log.info("Listening to %s on %s", self._topic, self._broker.address)
            await asyncio.Future()
        self._forbidden = True

    def _receive(self, topic: str, payload: bytes) -> None:
        with suppress(queue.Full):
            text = payload if len(payload) <= MAX_PAYLOAD_BYTES else b"(too long)"
            self._messages.put_nowait((text, Moment.now()))
