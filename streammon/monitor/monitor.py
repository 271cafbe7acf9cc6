"""All the updaters of one source. Live, replay and batch feed this same class."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.core.alarms import Alarm, Change, Ending
from streammon.core.dates import known_time
from streammon.core.gapped import Gapped
from streammon.core.notes import AlarmEnd, HealthNote, Mark, RawBitsNote, Recurrence, RunEnd, parse
from streammon.core.slicing import first_time
from streammon.kinds.clock import Times, TrialClock
from streammon.kinds.series import EMPTY, Block
from streammon.kinds.streams import FINGERPRINT, RANKS_OF, StreamInfo, kind_of
from streammon.methods.bias import checked_bias
from streammon.methods.registry import BY_KEY, feed, updaters_for
from streammon.monitor.alarms.log import KEPT, AlarmLog
from streammon.monitor.alarms.rank_table import RankTableKeeper
from streammon.monitor.alarms.statistical import AlarmTracker, Word
from streammon.monitor.alarms.words import AlarmWords
from streammon.monitor.curves.happenings import BreakMarker, TrialMarker
from streammon.monitor.curves.history import History
from streammon.monitor.curves.trend import TrendUpdater
from streammon.monitor.rates import RecentRate
from streammon.monitor.recent import RecentValues
from streammon.monitor.settings import Settings
from streammon.monitor.snapshot import Snapshot, Summary
from streammon.stats.counter.jumps import Jump
from streammon.stats.counter.recent import WINDOW_SECONDS, PresentRate
from streammon.stats.evidence.detector import PATTERN_BLOCK, STEP
from streammon.stats.health import Health
from streammon.stats.health.glitches import QUIET_BITS
from streammon.stats.moments import MomentCounter
from streammon.stats.null import Null
from streammon.stats.patterns import PatternCounter, PatternScores, PatternSpec, z_scores
from streammon.stats.ranking import stream_of
from streammon.stats.rawbits.results import RawBits
from streammon_drivers.readings import Break, Note, Numbers, Source

PIECE = 1 << 17
"""Trials that are scored and bet on together, few enough to stay in the CPU's cache."""
RATE_SECONDS = 10
_USUAL_PATTERNS = PatternSpec()


@dataclass(frozen=True)
class UpdateResult:
    """The trials, and the changes of alarms, that one reading produced."""

    block: Block
    changes: list[Alarm]
    """The alarms that were raised, and those that are now over, in that order for each."""
    times: Times
    """Those of the trials, by the source's clock."""

    @property
    def alarms(self) -> list[Alarm]:
        return [alarm for alarm in self.changes if not alarm.is_over]

    @property
    def trials(self) -> NDArray[np.uint16]:
        return self.block.trials

    @property
    def events(self) -> NDArray[Any]:
        return self.block.events


class Monitor:
    NOT_SAVED = ("_snapshot",)
    """What a checkpoint leaves out."""

    def __init__(
        self,
        name: str,
        source: Source,
        settings: Settings,
        spec: PatternSpec = _USUAL_PATTERNS,
        for_report: bool = False,
    ) -> None:
        self.name, self.source, self.settings = name, source, settings
        kind, own_null = kind_of(source), settings.null_for(source)
        ties = stream_of(settings.seed, source.details.get(FINGERPRINT, name))
        self.series = series = kind.series(source, own_null, settings.steady, settings.alpha, ties)
        self.null = series.null
        self.stream = StreamInfo(
            source,
            series.null,
            own_null if kind.is_generator and RANKS_OF not in source.details else None,
            ranked=series.ranker is not None,
            alpha=settings.alpha,
            dead_time=settings.dead_time_of(source),
            tube_factor=settings.tube_factor,
            min_entropy=settings.min_entropy,
        )
        self.clock = TrialClock(source)
        self._updaters = updaters_for(self.stream, live=True)
        self._labels = _labels(spec, self.null)
        self._moments = MomentCounter(self.null)
        self._patterns = PatternCounter(self.null, spec)
        self._scores = PatternScores(self.null, spec, PATTERN_BLOCK)
        self.words = AlarmWords(
            series.subject, self.null, self.stream.own_null, self._labels, settings.tube_factor
        )
        self._tracker = AlarmTracker(
            self.words, settings.alpha, series.rates, series.usual_correlation
        )
        self._keeper = RankTableKeeper()
        self._history = History(self.null, sum(map(len, self._labels.values())))
        self._trend = TrendUpdater(self.stream, self.clock, for_report)
        self._recent = RecentValues(self.stream)
        self.practising = False
        """Whether the data so far are those of an experiment's practice."""
        self._held = EMPTY
        self._methods_asked = 0
        self.health: Health | None = None
        self.raw_bits: RawBits | None = None
        self.log = AlarmLog(source, self.clock, QUIET_BITS / own_null.bits)
        self.marks: deque[TrialMarker] = deque(maxlen=KEPT)
        self.breaks: deque[BreakMarker] = deque(maxlen=KEPT)
        self.break_count = self._lost = 0
        self._time = self._unbroken_time = math.nan
        self._trial_rate = RecentRate(RATE_SECONDS)
        is_shown = kind.is_counter and not for_report
        self._present_rate = PresentRate(kind.period_of(source)) if is_shown else None
        self._snapshot: Snapshot | None = None

    @property
    def trials(self) -> int:
        return self._moments.trials

    def announce(self, source: Source) -> None:
        """Take the source's latest description, as after a restart."""
        self.source, self._snapshot = source, None

    def update(self, data: Numbers | Gapped) -> UpdateResult:
        self._snapshot = None
        reading = data.joined if isinstance(data, Gapped) else data
        resumed = Ending(
            self.trials, "silence", "Data arrive again.", time=known_time(first_time(reading))
        )
        self._end_breaks(reading)
        series = self.series
        values, times = self._across(data) if isinstance(data, Gapped) else self.clock.advance(data)
        changes, blocks = self.log.take(resumed), []
        while series.ranker and (due := self._keeper.due - self.trials) <= len(values):
            blocks.append(self._take(values[:due], changes))
            self._keeper.look(series.ranker.tables, self._tracker)
            values = values[due:]
        block = Block.joined([*blocks, self._take(values, changes)])
        for revision in self._tracker.revised_jump(series.jump_level):
            self.log.take(revision)
        self._trend.update(block.unranked, times)
        self._recent.add(block.unranked, reading.time)
        self._time_arrival(reading, block.events)
        result = UpdateResult(block, changes, times)
        if self._present_rate:
            self._follow_rate(self._present_rate, result)
        return result

    def notice(self, reading: Break | Note | Change) -> list[Alarm]:
        """Take a break, a note or a detector's word. Returns the alarms that it raises or ends."""
        self._snapshot = None
        if isinstance(reading, Change):
            return self.log.take(reading)
        if isinstance(reading, Break):
            self.break_count += 1
            self._lost += reading.lost or 0
            self.breaks.append(BreakMarker(self.trials, reading.cause, reading.time, self._time))
            self._unbroken_time = math.nan
            self.clock.cut(reading.lost)
        match parse(reading):
            case RunEnd():
                self._unbroken_time = math.nan
                self.clock.end_run()
            case Mark(text, late=late):
                trial = self.clock.trials_by(reading.time) if late else self.trials
                self.marks.append(TrialMarker(trial, text, reading.time))
            case HealthNote(health):
                self.health = health if isinstance(health, Health) else Health.from_json(health)
                self.log.failing = tuple(self.health.failing or ())
            case RawBitsNote(body):
                result = body if isinstance(body, RawBits) else RawBits.from_json(body)
                self.raw_bits = result if self.settings.presumes_fair else result.without_bias()
            case Recurrence() as again:
                self.log.count_again(again)
            case AlarmEnd(alarm) | (Alarm() as alarm) if self.settings.counts(alarm):
                recomputed = alarm.concerns_the_data and "codes" in self._updaters
                return self.log.take_recorded(alarm, known_time(reading.time), recomputed)
        return []

    def summary(self) -> Summary:
        rate, cpm = self._trial_rate.per_second, None
        if self._present_rate:
            cpm = math.nan if self._is_interrupted else self._present_rate.cpm
        factor = self.settings.tube_factor
        return Summary(
            name=self.name,
            kind=self.source.kind,
            simulated=self.source.simulated,
            time=self._time,
            trials=self.trials,
            rate=math.nan if self._is_interrupted else rate,
            breaks=self.break_count,
            deviation=self._moments.deviation,
            mean=self._moments.mean(),
            evidence=self._tracker.evidence(),
            alarm_count=self.log.count,
            last_alarm=self.log.last,
            active_alarms=self.log.active,
            raw_bits=self.raw_bits and self.raw_bits.without_pictures(),
            codes=self.snapshot().codes if "codes" in self._updaters else None,
            cpm=cpm,
            dose_rate=cpm / factor if cpm is not None and factor else None,
        )

    def snapshot(self) -> Snapshot:
        self._snapshot = self._snapshot or self._take_snapshot()
        return self._snapshot

    @property
    def _is_interrupted(self) -> bool:
        """Whether no data have come since a break or a silence, so that a recent rate is stale."""
        in_break = bool(self.breaks) and self.breaks[-1].until is None
        return in_break or bool(self.log.open_on("silence"))

    def _take(self, values: NDArray[Any], changes: list[Alarm]) -> Block:
        """Test these values, and add the alarms that they raise or end to `changes`."""
        block = self.series.convert(values)
        self._moments.update(block.trials)
        # Only a jump can come before the detector's next step, and a slow source is tested for far
        # less if its trials wait for that.
        self._held = Block.joined([self._held, block])
        if self.trials % STEP < len(block.trials) or block.jumps:
            for change in [*self._test_held(), *self._methods_alarms()]:
                changes += self.log.take(change)
        return block

    def _test_held(self) -> list[Word]:
        block, self._held = self._held, EMPTY
        if not len(trials := block.trials):
            return []
        feed(self._updaters, block)
        self._patterns.update(trials)
        self._history.make_room(len(trials))
        alarms: list[Word] = []
        before = self.trials - len(trials)
        jumps = {jump.trial - before: jump for jump in block.jumps}
        for start, end in pairwise(sorted({*range(0, len(trials), PIECE), *jumps, len(trials)})):
            piece = trials[start:end]
            M, V, Z = self._scores.follow(piece, self._history.stride)
            found, levels = self._tracker.update(piece, block.events[start:end], M, V)
            self._history.add(piece, levels, Z)
            alarms += found + (self._tracker.take_jump(jumps[end]) if end in jumps else [])
        return alarms

    def _across(self, gapped: Gapped) -> tuple[NDArray[Any], Times]:
        """Advance the clock, and take the breaks among the data."""
        values, times, trials = self.clock.advance_across(gapped)
        self.break_count += len(gapped.breaks)
        self._lost += sum(pause.lost or 0 for _, pause in gapped.breaks)
        self._unbroken_time = math.nan
        for trial, (place, pause) in zip(trials[-KEPT:], gapped.breaks[-KEPT:], strict=True):
            since, until = gapped.pieces[place - 1].time, first_time(gapped.pieces[place])
            self.breaks.append(BreakMarker(trial, pause.cause, pause.time, since, until))
        return values, times

    def _end_breaks(self, reading: Numbers) -> None:
        for place in range(len(self.breaks) - 1, -1, -1):
            if self.breaks[place].until is not None:
                return
            pause = self.breaks[place] = replace(self.breaks[place], until=first_time(reading))
            if self._present_rate and first_time(reading) - pause.since > WINDOW_SECONDS:
                self._present_rate.start_afresh()

    def _methods_alarms(self) -> Iterator[Change]:
        since, self._methods_asked = self._methods_asked, self.trials
        for key, updater in self._updaters.items():
            for change in BY_KEY[key].alarms(updater, self.stream):
                if since < change.trial <= self.trials:
                    yield change

    def _time_arrival(self, reading: Numbers, events: NDArray[Any]) -> None:
        if (seconds := reading.time - self._unbroken_time) >= 0:
            self._trial_rate.add(len(events), seconds)
        self._time = self._unbroken_time = reading.time

    def _follow_rate(self, rate: PresentRate, result: UpdateResult) -> None:
        rate.update(result.events)
        for jump in result.block.jumps:
            if isinstance(jump, Jump):
                rate.forget_before(jump.onset)
            elif not jump.is_new:
                rate.forget_before(jump.last + 1)
        for alarm in result.alarms:  # the ranks can find a jump first
            if alarm.channel in ("jump", "mean") and alarm.severity == "high" and alarm.onset:
                rate.forget_before(alarm.onset)

    def _take_snapshot(self) -> Snapshot:
        self._test_held()
        results: dict[str, Any] = {}
        for key, updater in self._updaters.items():
            results |= BY_KEY[key].read(updater, self.stream)
        moments, evidence = self._moments.result(), self._tracker.evidence()
        now = self.trials, moments.deviation, evidence.level, z_scores(*self._scores.totals())
        trend = self._trend.result()
        start, end = trend.clock_span if trend else (None, None)
        snapshot = Snapshot(
            name=self.name,
            source=self.source,
            null=self.null,
            ranked=self.stream.ranked,
            time=self._time,
            trials=self.trials,
            sum=moments.sum,
            deviation=moments.deviation,
            breaks=self.break_count,
            lost=self._lost,
            mean=moments.mean,
            variance=moments.variance,
            correlation=moments.correlation,
            patterns=self._patterns.result(),
            health=self.health,
            raw_bits=self.raw_bits,
            evidence=evidence,
            alarm_count=self.log.count,
            alarms_by_channel=dict(self.log.counts),
            alarms=self.log.alarms,
            active_alarms=self.log.active,
            marks=tuple(self.marks),
            latest_breaks=tuple(self.breaks),
            labels=self._labels,
            trace=self._history.trace(now, self._labels, self.settings.alpha),
            trend=trend,
            recent=self._recent.result(),
            start=start,
            end=end,
            **results,
        )
        alarmed = any(alarm.concerns_the_data for alarm in snapshot.alarms)
        return (
            replace(snapshot, bias=checked_bias(snapshot, deviates=True)) if alarmed else snapshot
        )


@lru_cache(maxsize=16)
def _labels(spec: PatternSpec, null: Null) -> dict[str, tuple[str, ...]]:
    return spec.labels(null)
