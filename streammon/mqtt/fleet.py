"""Reads the data that stations publish, as if their devices were plugged in here."""

import asyncio
import logging
import threading
import time
from dataclasses import dataclass
from urllib.parse import unquote

from streammon.live.feeds import Feed, Monitored
from streammon.live.ring import Ring
from streammon.mqtt.address import parse_stations
from streammon.mqtt.client import Client
from streammon.mqtt.connection import BrokerState, Connection
from streammon.mqtt.decode import Refused, read_envelope
from streammon.mqtt.encode import STATION_DETAIL
from streammon.mqtt.sequence import Duplicate, SequenceTracker
from streammon.mqtt.topics import MAX_STATION_LENGTH, topic_level
from streammon_drivers.errors import DeviceError

MAX_SOURCES = 5000
MAX_WARNINGS = 100
"""Each station's first refused message is logged, for this many stations. All are counted."""
POLL_SECONDS = 0.1
LONGEST_PAUSE_SECONDS = 2.0
"""The longest pause between attempts: less than stations wait for listeners after an outage."""

log = logging.getLogger(__name__)
_receiving = threading.Lock()
"""Feeds receive on their own threads, and two must not claim one source."""


@dataclass(frozen=True)
class FleetState(BrokerState):
    sources: int
    messages: int
    """All that arrived, including the duplicates and the ignored."""
    lost: int
    """Messages missing from the sequences. One that was ignored leaves such a gap too."""
    duplicates: int
    ignored: int
    """Malformed, impossible, oversized, or past the limit of sources."""


class FleetFeed(Feed):
    """`mqtt://host/STATION`, or `+` for every station. Each source is named STATION/SOURCE."""

    def __init__(self, spec: str) -> None:
        broker, station = parse_stations(spec)
        self._station, self._topic = station, f"{broker.prefix}/{station}/data"
        self._connection = Connection(broker, self._receive, LONGEST_PAUSE_SECONDS)
        self._trackers: dict[str, SequenceTracker] = {}
        self._messages = self._duplicates = self._ignored = 0
        self._warned_of: set[str] = set()
        self._subscribed = False
        self._engine: Monitored | None = None
        self._ring: Ring

    @property
    def state(self) -> FleetState:
        """The connection's state and message counts. May be read from any thread."""
        connection, trackers = self._connection, list(self._trackers.values())
        return FleetState(
            address=connection.broker.address,
            connected=connection.connected and self._subscribed,
            error=connection.error,
            waiting=0,
            sources=len(trackers),
            messages=self._messages,
            lost=sum(tracker.lost_messages for tracker in trackers),
            duplicates=self._duplicates,
            ignored=self._ignored,
        )

    def prepare(self, engine: Monitored) -> None:
        """Keep the engine, to continue a resumed session's sources and avoid other feeds'."""
        self._engine = engine

    async def run(self, ring: Ring, stop: threading.Event) -> None:
        self._ring = ring
        self._expect_recorded()
        connection = asyncio.create_task(self._connection.run(self._subscribe))
        try:
            while not (stop.is_set() or connection.done()):  # noqa: ASYNC110
                await asyncio.sleep(POLL_SECONDS)
        finally:
            connection.cancel()
            await asyncio.wait([connection])
        if not connection.cancelled():
            connection.result()
            raise DeviceError(
                f"The MQTT broker {self._connection.broker.address} forbids reading {self._topic}: "
                "allow it for this user."
            )
        state = self.state
        log.info(
            f"From {state.address}: {state.messages:,} messages of {state.sources:,} sources; "
            f"{state.lost:,} lost, {state.duplicates:,} duplicated, {state.ignored:,} ignored."
        )

    def _expect_recorded(self) -> None:
        """Announce a resumed session's stations, so that one that stays away raises an alarm."""
        if engine := self._engine:
            for name in engine.names:
                source = engine.snapshot(name).source
                station = source.details.get(STATION_DETAIL)
                if station and self._station in ("+", station):
                    self._ring.offer(name, source)

    async def _subscribe(self, client: Client) -> None:
        """Subscribe and wait. Returns only if the broker refuses."""
        self._subscribed = False
        self._subscribed = await client.subscribe([self._topic])
        if self._subscribed:
            log.info("Listening to %s on %s", self._topic, self._connection.broker.address)
            await asyncio.Future()

    def _receive(self, topic: str, payload: bytes) -> None:
        self._messages += 1
        station = topic_level(unquote(topic.removesuffix("/data").rpartition("/")[2]))
        try:
            message = read_envelope(payload)
            name = f"{station}/{topic_level(message.source)}"
            with _receiving:
                tracker = self._trackers.get(name) or self._new_tracker(station, name)
                items = tracker.follow(message, time.monotonic())
                self._trackers[name] = tracker
        except Duplicate:
            self._duplicates += 1
        except Refused as reason:
            self._ignored += 1
            self._warn_once(station, reason)
        else:
            for item in items:
                self._ring.offer(name, item)

    def _new_tracker(self, station: str, name: str) -> SequenceTracker:
        if not 0 < len(unquote(station)) <= MAX_STATION_LENGTH:
            raise Refused(f"a station's name has 1 to {MAX_STATION_LENGTH} characters")
        if len(self._trackers) >= MAX_SOURCES:
            raise Refused(f"one process follows at most {MAX_SOURCES:,} sources: split the fleet")
        if not self._engine:
            return SequenceTracker(station)
        fleets = (feed for feed in self._engine.feeds if isinstance(feed, FleetFeed))
        if any(name in fleet._trackers for fleet in fleets):
            raise Refused(f"{name} already comes from another of the URLs")
        if name not in self._engine.names:
            return SequenceTracker(station)
        recorded = self._engine.snapshot(name)
        return SequenceTracker(station, recorded.source, recorded.trials)

    def _warn_once(self, station: str, reason: Refused) -> None:
        if station not in self._warned_of and len(self._warned_of) < MAX_WARNINGS:
            self._warned_of.add(station)
            log.warning(
                "Ignored a message from station %.100s (%s). Any more are only counted.",
                station,
                reason,
            )
