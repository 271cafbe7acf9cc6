"""Drains the rings: everything is recorded and monitored here, in one order.

The engine has a thread of its own, and views ask for snapshots at their own pace, so a slow or
broken one holds nothing up. Its public methods may be called from any thread.
"""

import asyncio
import logging
import secrets
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from streammon.core.notes import MAX_MARK_LENGTH, Excerpt, Mark, Playback, parse, to_note
from streammon.live.catch_up import CatchUp
from streammon.live.checkpoints import LEAST_WORK, CheckpointSchedule, Saved
from streammon.live.feeds import DriverFeed, Feed
from streammon.live.held_progress import HeldProgress
from streammon.live.network import NetworkPipeline
from streammon.live.pipeline import RecordedItem, SourcePipeline
from streammon.live.repeats import RecordedStream
from streammon.live.ring import CAPACITY, JOIN_SECONDS, Ring, capacity_for
from streammon.live.run_limit import RunLimit
from streammon.live.stalls import StallDetector, StallFollower
from streammon.monitor.group.network import LiveNetwork
from streammon.monitor.monitor import Monitor
from streammon.monitor.settings import Settings
from streammon.monitor.snapshot import Snapshot, Summary
from streammon.recording.writer import RecordingState, SessionWriter
from streammon_drivers.errors import InputError, StreammonError
from streammon_drivers.readings import ALL_SOURCES, Break, Data, Note, Reading, Source

TICK_SECONDS = 0.25

log = logging.getLogger(__name__)


Listener = Callable[[RecordedItem], None]


class Engine:
    def __init__(
        self,
        settings: Settings,
        feeds: Sequence[Feed],
        *,
        trials: int | None = None,
        seconds: float | None = None,
        compiled: threading.Event | None = None,
        checkpoints: bool = False,
    ) -> None:
        """The run ends with the feeds, when each source has `trials`, or after `seconds`.

        `compiled`: set once the statistics are compiled, if they are not yet.
        `checkpoints`: whether a recording is to have them.
        """
        self.settings = settings
        self.session_id = secrets.token_hex(8)
        """Tells this launch's messages from an earlier one's."""
        self.finished = threading.Event()
        """Set when the numbers are final and the recording is closed."""
        self.failures: list[StreammonError] = []
        """Feeds that gave out. The others go on."""
        self._writer: SessionWriter | None = None
        self._checkpoints = CheckpointSchedule() if checkpoints else None
        self._catch_up = CatchUp(compiled, settings, trials) if compiled else None
        self._blind: Callable[[], bool] = lambda: False
        self.streams: dict[str, RecordedStream] = {}
        self.held = HeldProgress()
        self.stalls = StallDetector()
        self.heartbeat = time.monotonic()
        self.feeds, self._limit = feeds, RunLimit(trials, seconds)
        self._pipelines: dict[str, SourcePipeline] = {}
        self._network = NetworkPipeline(settings)
        self._announced: set[Feed | None] = set()
        self._listeners: list[Listener] = []
        self._lock = threading.RLock()
        self._stop = threading.Event()
        self._closed = False
        self._releasing: CatchUp | None = None

    @property
    def names(self) -> list[str]:
        """The sources so far, in order of appearance. Empty for the first moments of a run."""
        return list(self._pipelines)

    @property
    def recording(self) -> RecordingState | None:
        return self._writer.state if self._writer else None

    @property
    def seconds_left(self) -> float | None:
        """The time left of a run with a set duration."""
        return self._limit.seconds_left

    @property
    def cut_short(self) -> str | None:
        """How far a finished run came, if it ended before its set duration or trials."""
        trials = min((pipeline.monitor.trials for pipeline in self._pipelines.values()), default=0)
        return self._limit.cut_short(trials)

    @property
    def compiling(self) -> bool:
        return self._catch_up is not None

    def record(self, writer: SessionWriter) -> None:
        """Record all further items. The engine closes the writer."""
        self._writer = writer

    def flush(self) -> None:
        """Wait until all that is recorded is on the disk."""
        if self._writer:
            self._writer.flush()

    def blind_while(self, condition: Callable[[], bool]) -> None:
        """Let only progress out to the views, whenever the condition holds."""
        self._blind = condition

    def is_blind(self) -> bool:
        return self._blind()

    @contextmanager
    def monitor(self, name: str) -> Iterator[Monitor]:
        """A source's monitor, which takes no data within the block."""
        with self._lock:
            yield self._pipelines[name].monitor

    def summary(self, name: str) -> Summary:
        with self._lock:
            return self._pipelines[name].monitor.summary()

    def snapshot(self, name: str) -> Snapshot:
        """All of a source's results. It is the same object until the next reading."""
        with self._lock:
            return self._pipelines[name].monitor.snapshot()

    def network(self) -> LiveNetwork | None:
        """None unless there are two generators."""
        with self._lock:
            return self._network.result()

    def listen(self, listener: Listener) -> None:
        """Call `listener` with every item, in order and on any thread. It must not block."""
        self._listeners.append(listener)

    def mark(self, text: str, when: float | None = None) -> None:
        """Add a mark for now, or for the earlier Unix time `when`."""
        if len(text) > MAX_MARK_LENGTH:
            raise InputError(f"A mark holds at most {MAX_MARK_LENGTH:,} characters.")
        mark = Mark(text, blind=True if self.is_blind() else None, late=True if when else None)
        self.accept(ALL_SOURCES, to_note(mark, when or time.time()))

    def stop(self) -> None:
        """Finish cleanly, keeping what has been read."""
        self._stop.set()

    def abandon(self) -> None:
        """Close without running. A recording that holds nothing is removed."""
        if self._writer and self._pipelines:
            self._writer.close()
        elif self._writer:
            self._writer.discard()

    def restore(self, saved: Saved) -> None:
        """Take over the monitors of a checkpoint, before any item."""
        self._network.monitor = saved.network or self._network.monitor
        for monitor, stream in saved.sources:
            pipeline = SourcePipeline(monitor.name, monitor.source, self.settings)
            pipeline.monitor = monitor
            self._pipelines[monitor.name], self.streams[monitor.name] = pipeline, stream

    def accept(self, name: str, item: Source | Reading, feed: Feed | None = None) -> None:
        """Record and monitor one item, now."""
        with self._lock:
            if self._closed:
                return
            if self._catch_up:
                self._catch_up.hold(name, item, feed, self._writer)
            elif isinstance(item, Source):
                self._announce(name, item, feed)
            elif name == ALL_SOURCES and isinstance(item, Note | Break):
                if isinstance(playback := parse(item), Playback) and feed and not feed.live:
                    self._follow_playback(playback)
                for pipeline in self._pipelines.values():
                    pipeline.monitor.notice(item)
                self._emit(RecordedItem(name, item))
            else:
                self._emit_all(self._pipelines[name].process(item))

    async def run(self) -> None:
        self._limit.start()
        threading.Thread(target=self.stalls.watch, args=[self.finished], daemon=True).start()
        failed = True
        try:
            async with asyncio.TaskGroup() as tasks:
                timer = tasks.create_task(self._check_clocks())
                tasks.create_task(self._catch_up_when_compiled())
                await asyncio.gather(*(tasks.create_task(self._drain(f)) for f in self.feeds))
                timer.cancel()
            failed = False
        finally:
            self._limit.end()
            self._stop.set()
            try:
                self._close(failed)
            finally:
                self.finished.set()

    async def _drain(self, feed: Feed) -> None:
        ring = Ring(capacity_for(self.settings.trial_bits) if feed.waits else CAPACITY)
        feed.prepare(self)
        if isinstance(feed, DriverFeed) and feed.name in self._pipelines:
            self._pipelines[feed.name].expect(feed)  # a resumed source, whose device may be absent
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._fill(feed, ring))
            try:
                while items := await ring.take():
                    for name, item in items:
                        await self._yield_to_others(feed)
                        if feed.live or not self._stop.is_set():
                            self._save_before(name, item)
                            self.accept(name, item, feed)
                    self._stop_at_limit()
                    if not (feed.waits or feed.on_request):
                        await asyncio.sleep(JOIN_SECONDS)  # let a fast device's reads gather
            finally:
                ring.close()
        await _while(lambda: self._catch_up)
        for pipeline in self._pipelines.values():
            if pipeline.feed is feed:
                pipeline.disconnect()
        self._stop_at_limit()

    async def _catch_up_when_compiled(self) -> None:
        if not (held := self._catch_up):
            return
        await _while(lambda: not (held.compiled.is_set() or self._stop.is_set()))
        if not held.compiled.is_set():
            log.info("Reading has stopped. The results follow once the statistics are compiled.")
            await _while(lambda: not held.compiled.is_set())
        with self._lock:
            self._catch_up, self._releasing = None, held
            for one in held.release():
                self.accept(one.name, one.item, one.feed)
            self._releasing = None
            for pipeline in self._pipelines.values():
                pipeline.forget_flow()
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

    async def _yield_to_others(self, feed: Feed) -> None:
        """Make a feed that can wait do so: for other feeds, for views, and for the disk."""
        await _while(lambda: self._catch_up and self._catch_up.is_full)
        if feed.waits:
            await asyncio.sleep(0)
            await _while(
                lambda: self._writer and self._writer.congested and not self._stop.is_set()
            )

    async def _check_clocks(self) -> None:
        checked, stalls = time.monotonic(), StallFollower(self.stalls)
        while True:
            await asyncio.sleep(TICK_SECONDS)
            now = time.monotonic()
            # After a stall of our own, the rings hold what the sources sent meanwhile.
            stalled = now - self.heartbeat > 1 or (self._writer and self._writer.congested)
            self.heartbeat = now
            if self.seconds_left == 0:
                self.stop()
            if stalls.news():
                for pipeline in list(self._pipelines.values()):
                    pipeline.restart_watchdog(now)
                self._network.forget_clock()
            if now - checked >= 1 and not stalled:
                checked = now
                for pipeline in list(self._pipelines.values()):
                    self._emit_all(pipeline.check_flow(now))
                with self._lock:
                    for recorded in self._network.check(now):
                        self._record(recorded)

    def _announce(self, name: str, source: Source, feed: Feed | None) -> None:
        if name not in self._pipelines:
            self._pipelines[name] = SourcePipeline(name, source, self.settings)
            self.streams[name] = RecordedStream(self.settings.trial_bits)
        self._pipelines[name].connect(source, feed, self._limit.trials)
        self._network.connect(name, self._pipelines[name].monitor.stream, bool(feed and feed.live))
        self._announced.add(feed)
        self._emit(RecordedItem(name, source))

    def _follow_playback(self, playback: Playback) -> None:
        if playback.event == "end":
            self._accept_closing_notes()
            return
        for pipeline in self._pipelines.values():
            pipeline.restart()
        self._network = NetworkPipeline(self.settings)

    def _accept_closing_notes(self) -> None:
        for pipeline in self._pipelines.values():
            self._emit_all(pipeline.close())
        for recorded in self._network.close():
            self._record(recorded)

    def _save_before(self, name: str, item: Source | Reading) -> None:
        """Make any checkpoint or new file that is due. Only data begins one, so none is empty."""
        if self._writer and self._checkpoints and isinstance(item, Data) and not self._catch_up:
            rotate = self._writer.rotation_due and not self._pipelines[name].done
            if rotate or self._checkpoints.is_due:
                self._save(self._writer, self._checkpoints, rotate)

    def _save(self, writer: SessionWriter, checkpoints: CheckpointSchedule, rotate: bool) -> None:
        with self._lock:
            monitors = [pipeline.monitor for pipeline in self._pipelines.values()]
            sources = [(monitor, self.streams[monitor.name]) for monitor in monitors]
            state = checkpoints.pack(Saved(sources, self._network.monitor))
            writer.checkpoint(state, {m.name: m.source for m in monitors} if rotate else None)

    def _emit_all(self, items: Iterable[RecordedItem]) -> None:
        with self._lock:
            for recorded in items:
                self._emit(recorded)

    def _emit(self, recorded: RecordedItem) -> None:
        for each in self._network.take(recorded):
            self._record(each)

    def _record(self, recorded: RecordedItem) -> None:
        if self._checkpoints:
            self._checkpoints.count(recorded.item, len(self._pipelines))
        if stream := self.streams.get(recorded.name):
            stream.follow(recorded.item)
        if self._writer and self._releasing:
            self._releasing.record_released(recorded.name, recorded.item, self._writer)
        elif self._writer:
            self._writer.append(recorded.name, recorded.item)
        if isinstance(parse(recorded.item), Excerpt):
            return
        if isinstance(recorded.item, Source | Note) and recorded.name in self._pipelines:
            self.held.follow(recorded.item, self._pipelines[recorded.name], self.recording)
        for listener in list(self._listeners):
            try:
                listener(recorded)
            except Exception:
                log.exception("A view failed and is left out from here on.")
                self._listeners.remove(listener)

    def _stop_at_limit(self) -> None:
        if self._limit.trials is None or not self._announced.issuperset(self.feeds):
            return
        if all(pipeline.can_stop for pipeline in self._pipelines.values() if pipeline.feed):
            self.stop()

    def _close(self, failed: bool) -> None:
        """`failed`: an error may have left a monitor half updated, so it is not saved."""
        with self._lock:
            self._accept_closing_notes()
            self._closed = True
        if writer := self._writer:
            checkpoints = None if failed else self._checkpoints
            if checkpoints and (checkpoints.work >= LEAST_WORK or writer.rotates):
                self._save(writer, checkpoints, rotate=False)
            writer.close()


async def _while(condition: Callable[[], object]) -> None:
    while condition():  # noqa: ASYNC110
        await asyncio.sleep(JOIN_SECONDS)
