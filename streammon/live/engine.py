"""Drains the rings: everything is recorded and monitored here, in one order.

The engine has a thread of its own, and views ask it for snapshots at their own pace, so a slow or
broken view holds nothing up. Its public methods may be called from any thread.
"""

import asyncio
import logging
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from streammon.live.feeds import Feed
from streammon.live.pipeline import SourcePipeline
from streammon.live.ring import CAPACITY, JOIN_SECONDS, Ring
from streammon.monitor.alarms import Alarm
from streammon.monitor.monitor import UpdateResult
from streammon.monitor.settings import Settings
from streammon.monitor.snapshot import Snapshot, Summary
from streammon.recording.writer import RecordingState, SessionWriter
from streammon_drivers.errors import InputError, StreammonError
from streammon_drivers.readings import ALL_SOURCES, Break, Note, Reading, Source

MAX_MARK_LENGTH = 1000
TICK_SECONDS = 0.25

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RecordedItem:
    """One item as it was recorded: an announcement, trials, pulses, counts, a break or a note."""

    name: str
    item: Source | Reading
    step: UpdateResult | None = None
    """For data: the trials and events that it came to."""
    alarm: Alarm | None = None
    """For the note of a new alarm."""


Listener = Callable[[RecordedItem], None]


class Engine:
    def __init__(
        self,
        settings: Settings,
        feeds: Sequence[Feed],
        *,
        trials: int | None = None,
        seconds: float | None = None,
    ) -> None:
        """It stops when the feeds end, every source has `trials`, or after `seconds`."""
        self.settings = settings
        self.writer: SessionWriter | None = None
        """Set before `run` to record. The engine closes it."""
        self.finished = threading.Event()
        """Set when the numbers are final and the recording is closed."""
        self.failures: list[StreammonError] = []
        """Feeds that gave out. The others go on."""
        self.heartbeat = time.monotonic()
        self.feeds, self._trial_limit, self._seconds = feeds, trials, seconds
        self._channels: dict[str, SourcePipeline] = {}
        self._announced: set[Feed | None] = set()
        self._listeners: list[Listener] = []
        self._lock = threading.RLock()
        self._stop = threading.Event()
        self._closed = False

    @property
    def names(self) -> list[str]:
        """The sources so far, in order of appearance. Empty for the first moments of a run."""
        return list(self._channels)

    @property
    def recording(self) -> RecordingState | None:
        return self.writer.state if self.writer else None

    def summary(self, name: str) -> Summary:
        with self._lock:
            return self._channels[name].monitor.summary()

    def snapshot(self, name: str) -> Snapshot:
        """The same object until the source's next reading."""
        with self._lock:
            return self._channels[name].monitor.snapshot()

    def listen(self, listener: Listener) -> None:
        """Call `listener` with every event, in order, on any thread. It must not block."""
        self._listeners.append(listener)

    def mark(self, text: str) -> None:
        if len(text) > MAX_MARK_LENGTH:
            raise InputError(f"A mark holds at most {MAX_MARK_LENGTH:,} characters.")
        self.accept(ALL_SOURCES, Note("mark", {"text": text}, time.time()))

    def stop(self) -> None:
        """Finish cleanly, keeping what has been read."""
        self._stop.set()

    def abandon(self) -> None:
        """Instead of `run`. A recording that holds nothing is removed."""
        if self.writer and self._channels:
            self.writer.close()
        elif self.writer:
            self.writer.discard()

    def accept(self, name: str, item: Source | Reading, feed: Feed | None = None) -> None:
        """Record and monitor one item, now."""
        with self._lock:
            if self._closed:
                return
            if isinstance(item, Source):
                self._announce(name, item, feed)
            elif name == ALL_SOURCES and isinstance(item, Note | Break):
                for channel in self._channels.values():
                    channel.monitor.notice(item)
                self._emit(RecordedItem(name, item))
            else:
                for reading, step, alarm in self._channels[name].process(item):
                    self._emit(RecordedItem(name, reading, step, alarm))

    async def run(self) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                keeper = tasks.create_task(self._keep_time())
                await asyncio.gather(*(tasks.create_task(self._follow(f)) for f in self.feeds))
                keeper.cancel()
        finally:
            self._stop.set()
            try:
                self._close()
            finally:
                self.finished.set()

    async def _follow(self, feed: Feed) -> None:
        # What waits can wait outside: a backlog of tiny trials would put off every stop.
        ring = Ring(min(CAPACITY, self.settings.trial_bits << 17) if feed.waits else CAPACITY)
        feed.prepare(self)
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._fill(feed, ring))
            try:
                while items := await ring.take():
                    for name, item in items:
                        await self._give_way(feed)
                        if feed.live or not self._stop.is_set():
                            self.accept(name, item, feed)
                    self._stop_at_limit()
                    if not feed.waits:
                        await asyncio.sleep(JOIN_SECONDS)  # let a fast device's reads gather
            finally:
                ring.close()
        for channel in self._channels.values():
            if channel.feed is feed:
                channel.disconnect()
        self._stop_at_limit()

    async def _fill(self, feed: Feed, ring: Ring) -> None:
        try:
            await feed.run(ring, self._stop)
        except StreammonError as error:
            self.failures.append(error)
            if len(self.feeds) > 1:
                log.error("%s", error)
        finally:
            ring.close()

    async def _give_way(self, feed: Feed) -> None:
        """A file waits for the other feeds, for the views' turn at the lock, and for the disk."""
        if not feed.waits:
            return
        await asyncio.sleep(0)
        while self.writer and self.writer.congested and not self._stop.is_set():  # noqa: ASYNC110
            await asyncio.sleep(JOIN_SECONDS)

    async def _keep_time(self) -> None:
        started = checked = time.monotonic()
        while True:
            await asyncio.sleep(TICK_SECONDS)
            now = time.monotonic()
            # After a stall of our own, the rings hold what the sources sent meanwhile.
            stalled = now - self.heartbeat > 1 or (self.writer and self.writer.congested)
            self.heartbeat = now
            if self._seconds is not None and now - started >= self._seconds:
                self.stop()
            if now - checked >= 1 and not stalled:
                checked = now
                for name, channel in list(self._channels.items()):
                    if note := channel.check_flow(now):
                        self.accept(name, note)

    def _announce(self, name: str, source: Source, feed: Feed | None) -> None:
        if name not in self._channels:
            self._channels[name] = SourcePipeline(name, source, self.settings)
        self._channels[name].connect(source, feed, self._trial_limit)
        self._announced.add(feed)
        self._emit(RecordedItem(name, source))

    def _emit(self, event: RecordedItem) -> None:
        if self.writer:
            self.writer.append(event.name, event.item)
        for listener in list(self._listeners):
            try:
                listener(event)
            except Exception:
                log.exception("A view failed and is left out from here on.")
                with suppress(ValueError):
                    self._listeners.remove(listener)

    def _stop_at_limit(self) -> None:
        if self._trial_limit is None or not self._announced.issuperset(self.feeds):
            return
        if all(channel.can_stop for channel in self._channels.values() if channel.feed):
            self.stop()

    def _close(self) -> None:
        with self._lock:
            for name, channel in self._channels.items():
                if note := channel.last_words():
                    self.accept(name, note)
            self._closed = True
        if self.writer:
            self.writer.close()
