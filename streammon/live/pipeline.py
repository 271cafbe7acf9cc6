"""One source inside the engine: its bit stage, its monitor and its flow watchdog."""

import time
from collections.abc import Iterator

from streammon.core.notes import Alarm, Repeat, RunEnd, RunStart, parse, to_note
from streammon.core.slicing import first
from streammon.live.feeds import Feed
from streammon.live.watchdog import FlowWatchdog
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
    array_of,
    length_of,
)

Processed = tuple[Reading, UpdateResult | None, Alarm | None]


class SourcePipeline:
    def __init__(self, name: str, source: Source, settings: Settings) -> None:
        self.monitor = Monitor(name, source, settings)
        self._settings = settings
        self._bit_stage: BitStage | None = None
        self._watchdog: FlowWatchdog | None = None
        self._limit: int | None = None
        self._left_out = self._moved_on = self._practising = False
        self.feed: Feed | None = None

    def connect(self, source: Source, feed: Feed | None, limit: int | None) -> None:
        """The source has announced itself: for the first time, or again after a restart."""
        self.monitor.source, self.feed, self._bit_stage = source, feed, None
        self._limit = limit if feed else None
        if feed and feed.live and not feed.in_runs:
            self._watchdog = self._new_watchdog(feed)

    def restart(self) -> None:
        """Forget all data so far."""
        self.monitor = Monitor(self.monitor.name, self.monitor.source, self._settings)
        self._bit_stage = None

    def disconnect(self) -> None:
        """The feed has ended, so silence is no fault."""
        self.feed = self._watchdog = None

    @property
    def done(self) -> bool:
        return self._limit is not None and self.monitor.trials >= self._limit

    @property
    def can_stop(self) -> bool:
        """Whether the limit is reached. A replay reads on for the alarms that follow its data."""
        return self.done and (self._moved_on or not self.feed or self.feed.live)

    def process(self, reading: Reading) -> Iterator[Processed]:
        """What a reading becomes, in the order in which it is to be recorded."""
        if self.done and self._is_past_limit(reading):
            return
        if isinstance(start := parse(reading), RunStart) and not start.remote:
            if self._practising and not start.practice:
                self.restart()  # practice counts for nothing
            self._practising = start.practice
        if isinstance(reading, Data):
            if self._watchdog:
                self._watchdog.add(length_of(reading), time.monotonic())
            reading = self._within_limit(reading)
        elif self.feed and self.feed.live and isinstance(reading, Note):
            self._expect_after(reading, self.feed)
        if isinstance(reading, Bits) and self._settings.raw:
            yield reading, None, None
        stage = self._started_bit_stage() if isinstance(reading, Bits) else self._bit_stage
        for made in stage.process(reading) if stage else [reading]:
            yield from self._monitor(made)

    def restart_watchdog(self, now: float) -> None:
        if self._watchdog:
            self._watchdog.restart(now)

    def check_flow(self, now: float) -> Note | None:
        finding = self._watchdog.check(now) if self._watchdog and not self.done else None
        if finding is None:
            return None
        channel, message = finding
        return to_note(Alarm(self.monitor.trials, channel, "health", message), time.time())

    def closing_notes(self) -> list[Note]:
        return self._bit_stage.finish(time.time()) if self._bit_stage else []

    def _is_past_limit(self, reading: Reading) -> bool:
        """Whether a reading lies past the limit, as a replay's notes on later data do."""
        if not isinstance(reading, Note):
            if isinstance(reading, Data):
                self._left_out = self._moved_on = True
            return True
        if isinstance(alarm := parse(reading), Alarm):
            return alarm.trial > self.monitor.trials + (not self._left_out)
        return self._left_out and self.feed is not None and not self.feed.live

    def _new_watchdog(self, feed: Feed) -> FlowWatchdog:
        source = self.monitor.source
        steady_rate = not feed.waits and source.kind in ("bits", "trials")
        return FlowWatchdog(source, steady_rate, time.monotonic())

    def _expect_after(self, note: Note, feed: Feed) -> None:
        """Start or stop the watchdog: silence is no fault between an experiment's runs."""
        match parse(note):
            case RunStart():
                self._watchdog = self._new_watchdog(feed)
            case RunEnd():
                self._watchdog = None
            case Repeat() if self._watchdog:
                self._watchdog.allow_silence()  # while what is already recorded is passed over

    def _monitor(self, reading: Reading) -> Iterator[Processed]:
        if isinstance(reading, Break | Note):
            alarm = self.monitor.notice(reading)
            if alarm or not isinstance(parse(reading), Alarm):
                yield reading, None, alarm
        elif not isinstance(reading, Bits):
            step = self.monitor.update(reading)
            yield reading, step, None
            for alarm in step.alarms:
                if self._bit_stage:
                    self._bit_stage.keep_excerpt(alarm)
                yield to_note(alarm, reading.time), None, alarm

    def _started_bit_stage(self) -> BitStage:
        if self._bit_stage is None:
            monitor = self.monitor
            self._bit_stage = BitStage(
                monitor.source,
                self._settings,
                monitor.trials,
                monitor.health,
                monitor.raw_bits,
                excerpts=not self._settings.raw,
            )
        return self._bit_stage

    def _within_limit(self, reading: Data) -> Data:
        if self._limit is None:
            return reading
        wanted = self._limit - self.monitor.trials
        if isinstance(reading, Bits):
            wanted = self._started_bit_stage().bits_needed(wanted)
        elif isinstance(series := self.monitor.series, PulseSeries):
            wanted = series.spans.pulses_needed(wanted, array_of(reading))
        self._left_out |= wanted < length_of(reading)
        return first(reading, wanted)
