"""Turns what the detectors find into episodes, and says when each begins and ends."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from streammon.core.alarms import Alarm, Change, Ending, Revision
from streammon.methods.evidence import Evidence
from streammon.monitor.alarms.words import OTHERS_GO_ON, SUPERSEDED, AlarmWords
from streammon.stats.counter.drift import RateHistory
from streammon.stats.counter.jumps import Jump, Settled
from streammon.stats.counter.level import DRIFT, Level, log_evidence
from streammon.stats.evidence.bets import CORRELATION, FIRST_PATTERN, MEAN, VARIANCE
from streammon.stats.evidence.detector import STEP, Crossing, Detector
from streammon.stats.evidence.episodes import Episode, EpisodeEnd

PLAIN_JUMP = 2.5
"""A change of the rate by this factor is called a jump even if the ranks find it first."""
PLAIN_EVIDENCE = 8.0
"""The log evidence that it then needs, against mere drift."""
_LARGEST_EVIDENCE = 1e100

Floats = NDArray[np.float64]
Direction = tuple[int, bool]
"""One of the detector's channels, and whether upward."""
Word = Change | Revision


@dataclass(frozen=True)
class _Raised:
    """What an alarm was raised for."""

    trial: int
    channel: str
    followed: Direction | None = None
    """The detector's episode with which it ends."""
    jump: Jump | None = None
    """The change of a counter's rate that it reported."""
    is_stuck: bool = False

    def ending(self, last: int, sentence: str) -> Ending:
        return Ending(last, self.channel, sentence, raised=self.trial)


class AlarmTracker:
    """Raises the statistical alarms: those of the e-detector, and a counter's jumps."""

    def __init__(
        self,
        words: AlarmWords,
        alpha: float,
        rates: RateHistory | None,
        usual_correlation: float = 0.0,
    ) -> None:
        self._words, self._rates = words, rates
        self._tests_ranks = words.subject != "rates"
        patterns = sum(map(len, words.labels.values()))
        self._detector = Detector(words.null, patterns, alpha, usual_correlation)
        self._detector.ranked_since = None if words.subject == "generator" else 0
        self._detector.takes_new_baselines = rates is not None
        self._trials = 0
        self._episodes: dict[tuple[str, bool], _Raised] = {}
        """The detector's, by the channel and the direction that were announced."""
        self._by_ranks: _Raised | None = None
        """The latest change of the rate that the ranks found. A jump may take over its alarm."""
        self._jump: _Raised | None = None
        self._last_jump = 0
        """The trial at which a jump last began or ended."""
        self.ranks_disturbed = False
        """Whether the detector has found an episode since `start_afresh`."""
        self.new_baseline = 0
        """The trial at which a jump last became the baseline."""

    def update(
        self, trials: NDArray[np.uint16], events: NDArray[np.int64], M: Floats, V: Floats
    ) -> tuple[list[Word], Floats]:
        """What began, grew or ended, and the e-value before these trials and after each step."""
        first_step = self._trials // STEP
        said: list[Word] = []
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
            said += self._begin(event) if isinstance(event, Crossing) else self._end(event)
        if self._alarmed:
            levels[since:] = self._detector.boundary
        if self._episodes and self._trials // STEP > first_step:
            for episode in self._detector.episodes:
                said += self._revisions(episode, self._trials // STEP * STEP)
        if self._rates:
            self._rates.thin()
        return said, levels

    def take_jump(self, event: Jump | Settled) -> list[Word]:
        """Take what the jump detector found at the latest trial. A jump mutes the ranks."""
        self._last_jump = event.trial
        if isinstance(event, Settled):
            return self._settle(event)
        self._detector.muted, going = True, self._jump
        if going and going.jump and _alike(going.jump, event, PLAIN_JUMP):
            return []  # the ranks gave this size before the jump detector had a whole row of it
        said: list[Word] = []
        if going:
            said += [*self.revised_jump(event.before), going.ending(event.onset - 1, SUPERSEDED)]
        earlier, self._jump, self._by_ranks = self._by_ranks, None, None
        if earlier and earlier.jump and earlier.jump.is_rise == event.is_rise:
            key = "mean", event.is_rise
            same_onset = earlier.channel == "jump" and earlier.trial >= event.onset
            if self._episodes.get(key) == earlier and (
                same_onset or _alike(earlier.jump, event, DRIFT)
            ):
                del self._episodes[key]
                if self._words.severity(earlier.channel, earlier.jump) == "high":
                    self._jump = earlier
                else:  # nobody may have been told of mere drift
                    said.append(earlier.ending(event.onset - 1, SUPERSEDED))
            if same_onset or self._jump:
                return said
        self._jump = _Raised(event.trial, "jump", jump=event)
        message = self._words.change_of_rate(event)
        return [*said, Alarm(event.trial, "jump", "statistical", message, event.onset)]

    def revised_jump(self, during: Level | None) -> list[Revision]:
        """The open jump's alarm, if there is one, with the rate over its whole episode."""
        if not (self._jump and self._jump.jump and during):
            return []
        message = self._words.change_of_rate(replace(self._jump.jump, after=during))
        return [Revision(self._jump.trial, self._jump.channel, message)]

    def start_afresh(self, ranked_since: int) -> None:
        """Forget the trials so far, since later ones are ranked in another table."""
        self.ranks_disturbed = False
        self._detector.restart(self._trials)
        self._detector.ranked_since = ranked_since

    def evidence(self) -> Evidence:
        detector = self._detector
        level, peak = (detector.level, detector.peak) if self._tests_ranks else (1.0, 1.0)
        p = min(1.0, 1 / min(peak, _LARGEST_EVIDENCE))
        level = detector.boundary if self._alarmed else level
        return Evidence(level, detector.boundary, p, self._alarmed)

    @property
    def _alarmed(self) -> bool:
        return bool(self._episodes) or self._detector.muted

    def _begin(self, crossing: Crossing) -> list[Word]:
        words, followed = self._words, (crossing.channel, crossing.upward)
        channel, upward, message = words.channel_of(crossing.channel), crossing.upward, None
        is_stuck = crossing.stuck_at is not None and words.subject == "generator"
        if crossing.stuck_at is not None and is_stuck:
            channel, upward, message = "variance", False, words.stuck(crossing.stuck_at)
        if jump := self._change_of_rate(crossing):
            channel, upward, message = "mean", jump.is_rise, words.change_of_rate(jump)
        is_known = any(raised.followed == followed for raised in self._episodes.values())
        # A fault that is already known now and then looks like a change of the rate.
        if (channel, upward) in self._episodes or (is_known and channel == "mean"):
            return []
        if message is None and self._may_be_noise(crossing):
            return []
        message = message or words.fault(crossing)
        alarm = Alarm(crossing.trial, channel, "statistical", message, crossing.onset + 1)
        if jump:
            alarm = replace(alarm, channel="jump" if _is_plain(jump) else "mean", onset=jump.onset)
            alarm = replace(alarm, severity=words.severity(alarm.channel, jump))
        raised = _Raised(alarm.trial, alarm.channel, followed, jump, is_stuck)
        self._episodes[channel, upward], self.ranks_disturbed = raised, True
        if jump:
            self._by_ranks = raised
        return [alarm]

    def _may_be_noise(self, crossing: Crossing) -> bool:
        """A known wide spread or correlation now and then wins the other direct bets as well."""
        known = {raised.followed for raised in self._episodes.values()}
        is_noisy = not known.isdisjoint(
            [(VARIANCE, True), (CORRELATION, True), (CORRELATION, False)]
        )
        return is_noisy and crossing.channel < FIRST_PATTERN and not crossing.is_clear

    def _change_of_rate(self, crossing: Crossing) -> Jump | None:
        """The change of a counter's rate behind a crossing. A plain jump can win any bet."""
        if not self._rates:
            return None
        if crossing.channel == MEAN:
            return self._rates.change(crossing.onset - 2 * STEP, crossing.trial, crossing.upward)
        earliest = crossing.trial - 2 * STEP
        found = (self._rates.change(earliest, crossing.trial, rising) for rising in (True, False))
        return next((jump for jump in found if jump and _is_plain(jump)), None)

    def _revisions(self, episode: Episode, now: int) -> Iterator[Revision]:
        """The alarms that follow an episode, with the size that all of it shows at trial `now`."""
        for raised in self._episodes.values():
            if raised.followed != (episode.channel, episode.upward) or raised.is_stuck:
                continue
            if raised.jump is None:
                yield Revision(raised.trial, raised.channel, self._words.fault(episode))
            elif self._rates and raised.trial > self._last_jump:  # or a jump would be in it
                level = self._rates.level(raised.jump.onset, episode.last, now)
                jump = replace(raised.jump, after=level or raised.jump.after)
                if jump.is_rise != raised.jump.is_rise:
                    jump = raised.jump
                message = self._words.change_of_rate(jump)
                severity = self._words.severity(raised.channel, jump)
                yield Revision(raised.trial, raised.channel, message, severity)

    def _end(self, end: EpisodeEnd) -> list[Word]:
        episode = end.episode
        said: list[Word] = list(self._revisions(episode, end.trial))
        for key, raised in list(self._episodes.items()):
            if raised.followed == (episode.channel, episode.upward):
                del self._episodes[key]
                sentence = self._words.ending(raised.channel, episode, raised.is_stuck)
                if self._episodes and not (episode.is_clear or episode.outlasted):
                    sentence = f"{sentence} {OTHERS_GO_ON}"
                said.append(raised.ending(episode.last, sentence))
        return said

    def _settle(self, event: Settled) -> list[Word]:
        said: list[Word] = list(self.revised_jump(event.during))
        going, self._jump = self._jump, None
        if self._rates:
            self._rates.restart(event.baseline)
        if event.during is None:
            return []
        if event.is_new:
            self.new_baseline = self._detector.ranked_since = event.trial
        self._detector.muted = False
        self._detector.restart(event.trial)
        if going:
            said.append(going.ending(event.last, self._words.end_of_jump(event, event.during)))
        return said


def _alike(one: Jump, other: Jump, factor: float) -> bool:
    return one.after.cpm / factor <= other.after.cpm <= one.after.cpm * factor


def _is_plain(jump: Jump) -> bool:
    before, after = jump.before, jump.after
    rates = float(after.pulses), after.seconds, float(before.pulses), before.seconds
    large = not before.cpm / PLAIN_JUMP < after.cpm < before.cpm * PLAIN_JUMP
    return (
        large and abs(log_evidence(*rates, DRIFT if jump.is_rise else 1 / DRIFT)) > PLAIN_EVIDENCE
    )
