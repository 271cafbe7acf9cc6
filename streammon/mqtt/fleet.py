"""Reads the data that stations publish, as if their devices were plugged in here."""

import asyncio
import logging
import threading
import time
from dataclasses import dataclass
from urllib.parse import unquote

from streammon.live.engine import Engine
from streammon.live.feeds import Feed
from streammon.live.ring import Ring
from streammon.mqtt.address import parse_stations
from streammon.mqtt.client import Client
from streammon.mqtt.decode import Refused, read_envelope
from streammon.mqtt.encode import STATION_DETAIL
from streammon.mqtt.follower import Duplicate, Follower
from streammon.mqtt.link import BrokerState, Link
from streammon.mqtt.topics import MAX_STATION_LENGTH, topic_level
from streammon_drivers.errors import DeviceError

MAX_SOURCES = 5000
MAX_COMPLAINTS = 100
"""Each station's first refused message is logged, for this many stations. All are counted."""
POLL_SECONDS = 0.1
LONGEST_PAUSE_SECONDS = 2.0
"""Within the head start that stations give their listeners after an outage."""

log = logging.getLogger(__name__)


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
        self._link = Link(broker, self._receive, LONGEST_PAUSE_SECONDS)
        self._followers: dict[str, Follower] = {}
        self._messages = self._duplicates = self._ignored = 0
        self._complained_of: set[str] = set()
        self._subscribed = False
        self._engine: Engine | None = None
        self._ring: Ring

    @property
    def state(self) -> FleetState:
        """May be read from any thread."""
        link, followers = self._link, list(self._followers.values())
        return FleetState(
            address=link.broker.address,
            connected=link.connected and self._subscribed,
            error=link.error,
            waiting=0,
            sources=len(followers),
            messages=self._messages,
            lost=sum(follower.lost_messages for follower in followers),
            duplicates=self._duplicates,
            ignored=self._ignored,
        )

    def prepare(self, engine: Engine) -> None:
        """Lets it continue a resumed session's sources, and leave other feeds' alone."""
        self._engine = engine

    async def run(self, ring: Ring, stop: threading.Event) -> None:
        self._ring = ring
        self._expect_recorded()
        connection = asyncio.create_task(self._link.run(self._subscribe))
        try:
            while not (stop.is_set() or connection.done()):  # noqa: ASYNC110
                await asyncio.sleep(POLL_SECONDS)
        finally:
            connection.cancel()
            await asyncio.wait([connection])
        if not connection.cancelled():
            connection.result()
            raise DeviceError(
                f"The MQTT broker {self._link.broker.address} forbids reading {self._topic}: "
                "allow it for this user."
            )
        state = self.state
        log.info(
            f"From {state.address}: {state.messages:,} messages of {state.sources:,} sources; "
            f"{state.lost:,} lost, {state.duplicates:,} duplicated, {state.ignored:,} ignored."
        )

    def _expect_recorded(self) -> None:
        """A resumed session's station that never comes back is then a silence."""
        if engine := self._engine:
            for name in engine.names:
                source = engine.snapshot(name).source
                station = source.details.get(STATION_DETAIL)
                if station and self._station in ("+", station):
                    self._ring.offer(name, source)

    async def _subscribe(self, client: Client) -> None:
        """Returns only if the broker refuses."""
        self._subscribed = False
        self._subscribed = await client.listen([self._topic])
        if self._subscribed:
            log.info("Listening to %s on %s", self._topic, self._link.broker.address)
            await asyncio.Future()

    def _receive(self, topic: str, payload: bytes) -> None:
        self._messages += 1
        station = topic_level(unquote(topic.removesuffix("/data").rpartition("/")[2]))
        try:
            message = read_envelope(payload)
            name = f"{station}/{topic_level(message.source)}"
            follower = self._followers.get(name) or self._newcomer(station, name)
            items = follower.follow(message, time.monotonic())
        except Duplicate:
            self._duplicates += 1
        except Refused as reason:
            self._ignored += 1
            self._complain(station, reason)
        else:
            self._followers[name] = follower
            for item in items:
                self._ring.offer(name, item)

    def _newcomer(self, station: str, name: str) -> Follower:
        if not 0 < len(unquote(station)) <= MAX_STATION_LENGTH:
            raise Refused(f"a station's name has 1 to {MAX_STATION_LENGTH} characters")
        if len(self._followers) >= MAX_SOURCES:
            raise Refused(f"one process follows at most {MAX_SOURCES:,} sources: split the fleet")
        if not self._engine:
            return Follower(station)
        fleets = (feed for feed in self._engine.feeds if isinstance(feed, FleetFeed))
        if any(name in fleet._followers for fleet in fleets):
            raise Refused(f"{name} already comes from another of the URLs")
        if name not in self._engine.names:
            return Follower(station)
        recorded = self._engine.snapshot(name)
        return Follower(station, recorded.source, recorded.trials)

    def _complain(self, station: str, reason: Refused) -> None:
        if station not in self._complained_of and len(self._complained_of) < MAX_COMPLAINTS:
            self._complained_of.add(station)
            log.warning(
                "Ignored a message from station %.100s (%s). Any more are only counted.",
                station,
                reason,
            )
