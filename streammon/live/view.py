"""An engine as its views see it. A blind session lets only its progress out.

What may pass is listed here, so a new result or kind of note is hidden unless it is added.
"""

import threading
from dataclasses import dataclass, replace
from typing import TypeVar

from streammon.core.alarms import Alarm, any_severe
from streammon.core.notes import Display, Mark, PlanNote, RunEnd, RunStart, alarm_in, parse
from streammon.live.engine import Engine, Listener
from streammon.live.feeds import absent_among
from streammon.live.pipeline import RecordedItem
from streammon.monitor.curves.happenings import BreakMarker, TrialMarker
from streammon.monitor.group.network import LiveNetwork
from streammon.monitor.settings import Settings
from streammon.monitor.snapshot import Snapshot, Summary
from streammon.recording.writer import RecordingState
from streammon_drivers.errors import StreammonError
from streammon_drivers.readings import Break, Reading, Source

Results = TypeVar("Results")


@dataclass(frozen=True)
class Progress:
    """What may be known of a source at any time. While blind, it has only the alarms that pass."""

    name: str
    source: Source
    trials: int
    breaks: int
    latest_breaks: tuple[BreakMarker, ...]
    marks: tuple[TrialMarker, ...]
    alarms: tuple[Alarm, ...]
    active_alarms: tuple[Alarm, ...]


class EngineView:
    """All that a screen, a page, a publisher or a log gets of an engine. Any thread may call it."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    @property
    def blind(self) -> bool:
        return self._engine.is_blind()

    @property
    def settings(self) -> Settings:
        return self._engine.settings

    @property
    def session_id(self) -> str:
        return self._engine.session_id

    @property
    def is_replay(self) -> bool:
        return not all(feed.live for feed in self._engine.feeds)

    @property
    def names(self) -> list[str]:
        return self._engine.names

    @property
    def absent(self) -> dict[str, str]:
        """The devices that are waited for, each with the reason."""
        return absent_among(self._engine.feeds)

    @property
    def failures(self) -> list[StreammonError]:
        return self._engine.failures

    @property
    def compiling(self) -> bool:
        """Whether the data are being read and recorded ahead of the statistics."""
        return self._engine.compiling

    @property
    def recording(self) -> RecordingState | None:
        now = self._engine.recording
        return self._engine.held.recording(now) if self.blind else now

    @property
    def seconds_left(self) -> float | None:
        return self._engine.seconds_left

    @property
    def finished(self) -> threading.Event:
        return self._engine.finished

    def summary(self, name: str) -> Summary | None:
        """None while blind."""
        return self._unless_blind(self._engine.summary(name))

    def snapshot(self, name: str) -> Snapshot | None:
        """None while blind."""
        return self._unless_blind(self._engine.snapshot(name))

    def network(self) -> LiveNetwork | None:
        """None while blind, and unless there are two generators."""
        return self._unless_blind(self._engine.network())

    def progress(self, name: str) -> Progress:
        with self._engine.monitor(name) as monitor:
            progress = Progress(
                name,
                monitor.source,
                monitor.trials,
                monitor.break_count,
                tuple(monitor.breaks),
                tuple(monitor.marks),
                self._passing(name, monitor.log.alarms),
                self._passing(name, monitor.log.active),
            )
            held = self._engine.held.trials.get(name) if self.blind else None
        return progress if held is None else _as_of(progress, held)

    def active_alarms(self) -> dict[str, tuple[Alarm, ...]]:
        """What is open and may be shown, for each source that has any."""
        found = {}
        for name in self.names:
            with self._engine.monitor(name) as monitor:
                if active := self._passing(name, monitor.log.active):
                    found[name] = active
        return found

    def alarmed_sources(self) -> list[str]:
        """Those with an active alarm of high severity."""
        return [name for name, active in self.active_alarms().items() if any_severe(active)]

    def listen(self, listener: Listener) -> None:
        """Call `listener` with each item that may pass. See `Engine.listen`."""

        def filtered(recorded: RecordedItem) -> None:
            if not (self.blind and reveals_results(recorded.item)):
                listener(self._held_back(recorded))

        self._engine.listen(filtered)

    def listen_ahead(self, keeper: Listener) -> None:
        """Call `keeper` with every item. It must keep what `reveals_results` while `blind`."""
        self._engine.listen(lambda recorded: keeper(self._held_back(recorded)))

    def mark(self, text: str, when: float | None = None) -> None:
        self._engine.mark(text, when)

    def stop(self) -> None:
        self._engine.stop()

    def _passing(self, name: str, alarms: tuple[Alarm, ...]) -> tuple[Alarm, ...]:
        if self.blind:
            held = self._engine.held
            return tuple(held.alarm(name, one) for one in alarms if one.traits.passes_blinding)
        return alarms

    def _held_back(self, recorded: RecordedItem) -> RecordedItem:
        return self._engine.held.item(recorded) if self.blind else recorded

    def _unless_blind(self, results: Results) -> Results | None:
        """Asked after the results are read, in case blinding began meanwhile."""
        return None if self.blind else results


def _as_of(progress: Progress, trials: int) -> Progress:
    """The progress with no count beyond `trials`. A later break shows only while it lasts."""
    breaks = [one for one in progress.latest_breaks if one.trial <= trials or one.until is None]
    return replace(
        progress,
        trials=trials,
        latest_breaks=tuple(replace(one, trial=min(one.trial, trials)) for one in breaks),
        marks=tuple(replace(mark, trial=min(mark.trial, trials)) for mark in progress.marks),
    )


def reveals_results(item: Source | Reading) -> bool:
    """Whether an item says anything of the data's values."""
    if alarm := alarm_in(item):
        return not alarm.traits.passes_blinding
    match parse(item):
        case Mark() | Display() | PlanNote() | RunStart(remote=False) | RunEnd(remote=False):
            return False
    return not isinstance(item, Source | Break)
