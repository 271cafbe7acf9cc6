"""One source inside the engine: its intake, its monitor, and the watch on its flow."""

import time
from collections.abc import Iterator

from streammon.core.slicing import first
from streammon.live.feeds import Feed
from streammon.live.watchdog import FlowWatchdog
from streammon.monitor.alarms import Alarm
from streammon.monitor.bit_stage import BitStage
from streammon.monitor.monitor import Monitor, UpdateResult
from streammon.monitor.series import PulseSeries
from streammon.monitor.settings import Settings
from streammon_drivers.readings import (
    Bits,
    Break,
    Data,
    Note,
    Reading,
    Source,
    length_of,
)

Processed = tuple[Reading, UpdateResult | None, Alarm | None]


class SourcePipeline:
    def __init__(self, name: str, source: Source, settings: Settings) -> None:
        self.monitor = Monitor(name, source, settings)
        self._settings = settings
        self._intake: BitStage | None = None
        self._vigil: FlowWatchdog | None = None
        self._limit: int | None = None
        self._left_out = self._moved_on = False
        self.feed: Feed | None = None

    def connect(self, source: Source, feed: Feed | None, limit: int | None) -> None:
        """The source has announced itself: for the first time, or again after a restart."""
        self.monitor.source, self.feed, self._intake = source, feed, None
        self._limit = limit if feed else None
        if feed and feed.live and not feed.in_runs:
            self._vigil = self._new_vigil(feed)

    def disconnect(self) -> None:
        """The feed has ended, so silence is no fault."""
        self.feed = self._vigil = None

    @property
    def done(self) -> bool:
        return self._limit is not None and self.monitor.trials >= self._limit

    @property
    def can_stop(self) -> bool:
        """In a recording, the alarms on some data come after it and before the next."""
        return self.done and (self._moved_on or not self.feed or self.feed.live)

    def process(self, reading: Reading) -> Iterator[Processed]:
        """What a reading becomes, in the order in which it is to be recorded."""
        if self.done and self._is_past_limit(reading):
            return
        if isinstance(reading, Data):
            if self._vigil:
                self._vigil.hear(length_of(reading), time.monotonic())
            reading = self._within_limit(reading)
        elif self.feed and self.feed.live and isinstance(reading, Note):
            self._expect_after(reading, self.feed)
        if isinstance(reading, Bits) and self._settings.raw:
            yield reading, None, None
        intake = self._bit_intake() if isinstance(reading, Bits) else self._intake
        for made in intake.process(reading) if intake else [reading]:
            yield from self._monitor(made)

    def check_flow(self, now: float) -> Note | None:
        finding = self._vigil.check(now) if self._vigil and not self.done else None
        if finding is None:
            return None
        channel, message = finding
        return Alarm(self.monitor.trials, channel, "health", message).note(time.time())

    def last_words(self) -> Note | None:
        return self._intake.summary(time.time()) if self._intake else None

    def _is_past_limit(self, reading: Reading) -> bool:
        """A recording goes on, with notes on data that is left out here."""
        if not isinstance(reading, Note):
            if isinstance(reading, Data):
                self._left_out = self._moved_on = True
            return True
        if reading.kind == "alarm":
            return bool(reading.data["trial"] > self.monitor.trials + (not self._left_out))
        return self._left_out and self.feed is not None and not self.feed.live

    def _new_vigil(self, feed: Feed) -> FlowWatchdog:
        source = self.monitor.source
        steady_rate = not feed.waits and source.kind in ("bits", "trials")
        return FlowWatchdog(source, steady_rate, time.monotonic())

    def _expect_after(self, note: Note, feed: Feed) -> None:
        """Silence is no fault between an experiment's runs, here or at a station."""
        match note.kind.removeprefix("remote-"):
            case "run-start":
                self._vigil = self._new_vigil(feed)
            case "run-end":
                self._vigil = None
            case "repeat" if self._vigil:
                self._vigil.excuse()  # while what is already recorded is passed over

    def _monitor(self, reading: Reading) -> Iterator[Processed]:
        if isinstance(reading, Break | Note):
            alarm = self.monitor.notice(reading)
            if alarm or not (isinstance(reading, Note) and reading.kind == "alarm"):
                yield reading, None, alarm
        elif not isinstance(reading, Bits):
            step = self.monitor.update(reading)
            yield reading, step, None
            for alarm in step.alarms:
                yield alarm.note(reading.time), None, alarm

    def _bit_intake(self) -> BitStage:
        if self._intake is None:
            monitor = self.monitor
            self._intake = BitStage(monitor.source, self._settings, monitor.trials, monitor.health)
        return self._intake

    def _within_limit(self, reading: Data) -> Data:
        if self._limit is None:
            return reading
        wanted = self._limit - self.monitor.trials
        if isinstance(reading, Bits):
            wanted = self._bit_intake().bits_needed(wanted)
        elif isinstance(series := self.monitor.series, PulseSeries) and not len(series.previous):
            wanted += 1  # the pulse that opens the first interval
        self._left_out |= wanted < length_of(reading)
        return first(reading, wanted)
