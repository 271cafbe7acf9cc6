"""Turns what the detectors find into episodes, and says when each begins and ends."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from streammon.core.alarms import Alarm, Change, Ending
from streammon.methods.evidence import Evidence
from streammon.monitor.alarms.words import SUPERSEDED, AlarmWords
from streammon.stats.counter.drift import RateHistory
from streammon.stats.counter.jumps import Jump, Settled
from streammon.stats.counter.level import DRIFT, log_evidence
from streammon.stats.evidence.detector import STEP, Crossing, Detector
from streammon.stats.evidence.episodes import Recovery

PLAIN_JUMP = 2.5
"""A change of the rate by this factor is called a jump even if the ranks find it first."""
PLAIN_EVIDENCE = 8.0
"""The log evidence that it then needs, against mere drift."""
_LARGEST_EVIDENCE = 1e100

Floats = NDArray[np.float64]
Direction = tuple[int, bool]
"""One of the detector's channels, and whether upward."""


@dataclass(frozen=True)
class _RateChange:
    """A change of a counter's rate, and the alarm that reported it."""

    alarm: Alarm
    jump: Jump


class AlarmTracker:
    """Raises the statistical alarms: those of the e-detector, and a counter's jumps."""

    def __init__(self, words: AlarmWords, alpha: float, rates: RateHistory | None) -> None:
        self._words, self._rates = words, rates
        self._tests_ranks = words.subject != "rates"
        self._detector = Detector(words.null, sum(map(len, words.labels.values())), alpha)
        self._trials = 0
        self._open: dict[tuple[str, bool], tuple[Alarm, Direction]] = {}
        """The detector's episodes, by the channel and the direction that were announced."""
        self._by_ranks: _RateChange | None = None
        """The latest change of the rate that the ranks found. A jump may take over its alarm."""
        self._jump: _RateChange | None = None
        self.ranks_disturbed = False
        """Whether the detector has found an episode since `start_afresh`."""
        self.new_baseline = 0
        """The trial at which a jump last became the baseline."""

    def update(
        self, trials: NDArray[np.uint16], events: NDArray[np.int64], M: Floats, V: Floats
    ) -> tuple[list[Change], Floats]:
        """What began or ended, and the e-value before these trials and after each step."""
        first_step = self._trials // STEP
        alarms: list[Change] = []
        self._trials += len(trials)
        if self._rates:
            self._rates.add(events)
        found, levels = self._detector.update(trials, M, V)
        if not self._tests_ranks:
            found, levels = [], np.ones_like(levels)
        since = 0
        for event in found:
            if self._alarmed:
                levels[since : event.trial // STEP - first_step] = self._detector.boundary
            since = event.trial // STEP - first_step
            alarms += self._begin(event) if isinstance(event, Crossing) else self._end(event)
        if self._alarmed:
            levels[since:] = self._detector.boundary
        if self._rates:
            self._rates.thin()
        return alarms, levels

    def take_jump(self, event: Jump | Settled) -> list[Change]:
        """Take what the jump detector found at the latest trial. A jump mutes the ranks."""
        if isinstance(event, Settled):
            return self._settle(event)
        self._detector.muted, going = True, self._jump
        if going and _alike(going.jump, event, PLAIN_JUMP):
            return []  # the ranks gave this size before the jump detector had a whole row of it
        alarms: list[Change] = [_ended(going.alarm, event.onset - 1, SUPERSEDED)] if going else []
        earlier, self._jump, self._by_ranks = self._by_ranks, None, None
        if earlier and earlier.jump.is_rise == event.is_rise:
            key = "mean", event.is_rise
            is_open = key in self._open and self._open[key][0] == earlier.alarm
            same_onset = earlier.alarm.channel == "jump" and earlier.alarm.trial >= event.onset
            if is_open and (same_onset or _alike(earlier.jump, event, DRIFT)):
                del self._open[key]
                self._jump = earlier
            if same_onset or self._jump:
                return alarms
        message = self._words.change_of_rate(event)
        self._jump = _RateChange(
            Alarm(event.trial, "jump", "statistical", message, event.onset), event
        )
        return [*alarms, self._jump.alarm]

    def start_afresh(self) -> None:
        """Forget the trials so far, since later ones are ranked in another table."""
        self.ranks_disturbed = False
        self._detector.restart(self._trials)

    def evidence(self) -> Evidence:
        detector = self._detector
        level, peak = (detector.level, detector.peak) if self._tests_ranks else (1.0, 1.0)
        p = min(1.0, 1 / min(peak, _LARGEST_EVIDENCE))
        level = detector.boundary if self._alarmed else level
        return Evidence(level, detector.boundary, p, self._alarmed)

    @property
    def _alarmed(self) -> bool:
        return bool(self._open) or self._detector.muted

    def _begin(self, crossing: Crossing) -> list[Change]:
        channel, upward, change = self._words.explain(crossing)
        if jump := self._change_of_rate(crossing, channel, upward):
            channel, upward = "mean", jump.is_rise
        direction = crossing.channel, crossing.upward
        followed = any(direction == known for _, known in self._open.values())
        # A fault that is already known now and then looks like a shift of the mean.
        if (channel, upward) in self._open or (followed and channel == "mean"):
            return []
        onset = crossing.onset + 1
        message = f"{change}, since about trial {onset:,}."
        alarm = Alarm(crossing.trial, channel, "statistical", message, onset)
        if jump:
            alarm = replace(alarm, message=self._words.change_of_rate(jump), onset=jump.onset)
            alarm = replace(alarm, channel="jump") if _is_plain(jump) else alarm
            self._by_ranks = _RateChange(alarm, jump)
        self._open[channel, upward], self.ranks_disturbed = (alarm, direction), True
        return [alarm]

    def _change_of_rate(self, crossing: Crossing, channel: str, upward: bool) -> Jump | None:
        """The change of a counter's rate behind a crossing. A plain jump can win any bet."""
        if not self._rates:
            return None
        if channel == "mean":
            return self._rates.change(crossing.onset - 2 * STEP, crossing.trial, upward)
        earliest = crossing.trial - 2 * STEP
        found = (self._rates.change(earliest, crossing.trial, rising) for rising in (True, False))
        return next((jump for jump in found if jump and _is_plain(jump)), None)

    def _end(self, recovery: Recovery) -> list[Change]:
        direction = recovery.channel, recovery.upward
        over = [key for key, (_, followed) in self._open.items() if followed == direction]
        alarms = [self._open.pop(key)[0] for key in over]
        last = recovery.last
        return [_ended(alarm, last, self._words.recovery(alarm.channel, last)) for alarm in alarms]

    def _settle(self, event: Settled) -> list[Change]:
        going, self._jump = self._jump, None
        if self._rates:
            self._rates.restart(event.baseline)
        if event.during is None:
            return []
        self.new_baseline = event.trial if event.is_new else self.new_baseline
        self._detector.muted = False
        self._detector.restart(event.trial)
        ending = self._words.end_of_jump(event, event.during)
        return [_ended(going.alarm, event.last, ending)] if going else []


def _alike(one: Jump, other: Jump, factor: float) -> bool:
    return one.after.cpm / factor <= other.after.cpm <= one.after.cpm * factor


def _ended(alarm: Alarm, last: int, sentence: str) -> Ending:
    return Ending(last, alarm.channel, sentence, raised=alarm.trial)


def _is_plain(jump: Jump) -> bool:
    before, after = jump.before, jump.after
    rates = float(after.pulses), after.seconds, float(before.pulses), before.seconds
    large = not before.cpm / PLAIN_JUMP < after.cpm < before.cpm * PLAIN_JUMP
    return (
        large and abs(log_evidence(*rates, DRIFT if jump.is_rise else 1 / DRIFT)) > PLAIN_EVIDENCE
    )
