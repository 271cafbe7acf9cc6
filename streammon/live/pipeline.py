"""One source inside the engine: its bit stage, its monitor and its flow watchdog."""

import logging
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

from streammon.core.alarms import Alarm, Change, Ending
from streammon.core.notes import (
    Repeat,
    RunEnd,
    RunStart,
    alarm_in,
    alarm_note,
    parse,
)
from streammon.core.slicing import first
from streammon.live.feeds import DriverFeed, Feed
from streammon.live.watchdog import FlowWatchdog
from streammon.methods.counter import factor_warning
from streammon.monitor.alarms.limit import LimitAlarms, outdated
from streammon.monitor.bits.stage import BitStage
from streammon.monitor.monitor import Monitor, UpdateResult
from streammon.monitor.settings import Settings
from streammon.stats.counter.limit import LimitWatch
from streammon_drivers.readings import (
    Bits,
    Break,
    Data,
    Note,
    Reading,
    Source,
    length_of,
)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RecordedItem:
    """One item as it was recorded: an announcement, trials, pulses, counts, a break or a note."""

    name: str
    item: Source | Reading
    result: UpdateResult | None = None
    """For data: the trials and events that it produced."""
    alarm: Alarm | None = None
    """For the note of a new alarm."""
    source: Source | None = None
    """For a source's own readings."""


class SourcePipeline:
    def __init__(self, name: str, source: Source, settings: Settings) -> None:
        self.monitor = Monitor(name, source, settings)
        self._settings = settings
        self._bit_stage: BitStage | None = None
        self._watchdog: FlowWatchdog | None = None
        self._rate_limit: LimitAlarms | None = None
        self._outdated: list[Ending] = []
        """The endings, not yet recorded, of alarms on an earlier launch's limit."""
        self._limit: int | None = None
        self._left_out = self._moved_on = False
        self.feed: Feed | None = None

    def connect(self, source: Source, feed: Feed | None, limit: int | None) -> None:
        """The source has announced itself: for the first time, or again after a restart."""
        self.monitor.announce(source)
        self.feed, self._bit_stage = feed, None
        self._limit = limit if feed else None
        if feed:
            self.expect(feed)
        if feed and not self._rate_limit:
            self._watch_rate()

    def expect(self, feed: Feed) -> None:
        """The feed is to send this source's data from now on, even if its device is absent."""
        if feed.live and not feed.in_runs:
            self._watchdog = self._new_watchdog(feed)
        if isinstance(feed, DriverFeed):  # a replay's or a station's limit is not ours to end
            on_limit = self.monitor.log.open_on("limit")
            self._outdated = list(outdated(on_limit, self._settings, self.monitor.trials))

    def restart(self) -> None:
        """Forget all data so far."""
        self.monitor = Monitor(self.monitor.name, self.monitor.source, self._settings)
        self._bit_stage = None
        if self._rate_limit:
            self._watch_rate()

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

    def process(self, reading: Reading) -> Iterator[RecordedItem]:
        """What a reading becomes, in the order in which it is to be recorded."""
        yield from self._end_outdated()
        if self.done and self._is_past_limit(reading):
            return
        if isinstance(start := parse(reading), RunStart) and not start.remote:
            if self.monitor.practising and not start.practice:
                self.restart()  # practice counts for nothing
            self.monitor.practising = start.practice
        if isinstance(reading, Data):
            if self._watchdog:
                self._watchdog.add(length_of(reading), time.monotonic())
            reading = self._within_limit(reading)
        elif self.feed and self.feed.live and isinstance(reading, Note):
            self._expect_after(reading, self.feed)
        if isinstance(reading, Bits) and self._settings.raw:
            yield self._recorded(reading)
        stage = self._started_bit_stage() if isinstance(reading, Bits) else self._bit_stage
        for made in stage.process(reading) if stage else [reading]:
            yield from self._monitor(made)

    def forget_flow(self) -> None:
        """Learn the source's rate afresh, after its data came in one burst of our own making."""
        if self._watchdog and self.feed:
            self._watchdog = self._new_watchdog(self.feed)

    def restart_watchdog(self, now: float) -> None:
        if self._watchdog:
            self._watchdog.restart(now)

    def check_flow(self, now: float) -> Iterator[RecordedItem]:
        """The note of an alarm on silence or on the data's rate, or of its end, if one is due."""
        yield from self._end_outdated()
        if not self._watchdog or self.done:
            return
        if change := self._watchdog.check(now, self.monitor.trials):
            if isinstance(change, Alarm) and change.channel == "silence":
                change = replace(change, onset_time=self.monitor.clock.time_of(change.trial))
            yield from self._monitor(replace(change, time=time.time()))

    def close(self) -> Iterator[RecordedItem]:
        """The last alarms and results on the raw bits, dated as the last data are."""
        stage, self._bit_stage = self._bit_stage, None
        for made in stage.finish(self.monitor.summary().time) if stage else ():
            yield from self._monitor(made)

    def _end_outdated(self) -> Iterator[RecordedItem]:
        while self._outdated:
            yield from self._monitor(replace(self._outdated.pop(), time=time.time()))

    def _is_past_limit(self, reading: Reading) -> bool:
        """Whether a reading lies past the limit, as a replay's notes on later data do."""
        if not isinstance(reading, Note):
            if isinstance(reading, Data):
                self._left_out = self._moved_on = True
            return True
        if alarm := alarm_in(reading):
            return (alarm.end or alarm.trial) > self.monitor.trials + (not self._left_out)
        return self._left_out and self.feed is not None and not self.feed.live

    def _watch_rate(self) -> None:
        settings, monitor = self._settings, self.monitor
        is_counter = monitor.stream.kind.is_counter
        if is_counter and (warning := factor_warning(settings.tube_factor)):
            log.warning("%s", warning)
        if (cpm := settings.limit_cpm()) and is_counter:
            period = monitor.stream.kind.period_of(monitor.source)
            is_above = len(monitor.log.open_on("limit")) > len(self._outdated)
            watch = LimitWatch(cpm, period, monitor.trials, is_above)
            self._rate_limit = LimitAlarms(watch, monitor.words, settings)
        elif cpm:
            log.warning("--limit does not apply to %s, which is no counter.", self.monitor.name)

    def _new_watchdog(self, feed: Feed) -> FlowWatchdog:
        steady_rate = not feed.waits and not self.monitor.stream.kind.is_counter
        slow = next(iter(self.monitor.log.open_on("rate")), None)
        return FlowWatchdog(self.monitor.source, steady_rate, time.monotonic(), slow)

    def _expect_after(self, note: Note, feed: Feed) -> None:
        """Start or stop the watchdog: silence is no fault between an experiment's runs."""
        match parse(note):
            case RunStart() if not feed.on_request:
                self._watchdog = self._new_watchdog(feed)
            case RunEnd():
                self._watchdog = None
            case Repeat() if self._watchdog:
                self._watchdog.allow_silence()  # while what is already recorded is passed over

    def _monitor(self, made: Reading | Change) -> Iterator[RecordedItem]:
        if isinstance(made, Change):
            now = math.nan if made.time is None else made.time
            yield from self._notes_of(self.monitor.notice(made), now)
        elif isinstance(made, Break | Note):
            noted = alarm_in(made)
            if noted and noted.kind == "limit" and self._rate_limit:
                return  # the limit that is given now replaces the recorded one
            yield from self._notes_of(self.monitor.notice(made), made.time)
            if not noted:
                yield self._recorded(made)
        elif not isinstance(made, Bits):
            result = self.monitor.update(made)
            yield self._recorded(made, result)
            if self._bit_stage:
                for alarm in result.alarms:
                    self._bit_stage.keep_excerpt(alarm)
            yield from self._notes_of(result.changes, made.time)
            for change in self._rate_limit.update(result.events) if self._rate_limit else ():
                yield from self._notes_of(self.monitor.notice(change), made.time)

    def _notes_of(self, alarms: list[Alarm], now: float) -> Iterator[RecordedItem]:
        """The one place where an alarm that began or ended becomes a note."""
        for alarm in alarms:
            yield self._recorded(alarm_note(alarm, now), alarm=None if alarm.is_over else alarm)

    def _recorded(
        self, item: Reading, result: UpdateResult | None = None, alarm: Alarm | None = None
    ) -> RecordedItem:
        return RecordedItem(self.monitor.name, item, result, alarm, self.monitor.source)

    def _started_bit_stage(self) -> BitStage:
        if self._bit_stage is None:
            monitor = self.monitor
            self._bit_stage = BitStage(
                monitor.source,
                self._settings,
                monitor.trials,
                monitor.health,
                monitor.raw_bits,
                [alarm.channel for alarm in monitor.log.open],
                excerpts=not self._settings.raw,
            )
        return self._bit_stage

    def _within_limit(self, reading: Data) -> Data:
        if self._limit is None:
            return reading
        wanted = self._limit - self.monitor.trials
        if isinstance(reading, Bits):
            wanted = self._started_bit_stage().bits_needed(wanted)
        else:
            wanted = self.monitor.clock.values_for(wanted, reading)
        self._left_out |= wanted < length_of(reading)
        return first(reading, wanted)
