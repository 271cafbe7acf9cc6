"""Holds back the progress that would give a blind session's result away.

A pulse counter's trials are its pulses, so their count tells the rate, and so does the growth of
the recording. While its pulses flow, views get both as they were before.
"""

from dataclasses import replace

from streammon.core.alarms import Alarm
from streammon.core.notes import RunEnd, RunStart, alarm_in, alarm_note, parse
from streammon.live.pipeline import RecordedItem, SourcePipeline
from streammon.recording.writer import RecordingState
from streammon_drivers.readings import Note, Source


class HeldProgress:
    def __init__(self) -> None:
        self.trials: dict[str, int] = {}
        """For each pulse counter whose data flow: its trials before they began to."""
        self._recording: RecordingState | None = None

    def follow(
        self, item: Source | Note, pipeline: SourcePipeline, recording: RecordingState | None
    ) -> None:
        """Take one of a source's items. Its data flow in its runs, or always if it has none."""
        monitor, note = pipeline.monitor, parse(item)
        if not monitor.stream.kind.is_timed:
            return
        has_runs = pipeline.feed is None or pipeline.feed.in_runs
        begins = isinstance(note, RunStart) if has_runs else isinstance(item, Source)
        if begins:
            if not self.trials:
                self._recording = recording
            self.trials[monitor.name] = monitor.trials
        elif has_runs and isinstance(note, RunEnd):
            self.trials.pop(monitor.name, None)

    def recording(self, now: RecordingState | None) -> RecordingState | None:
        """The recording's size and hash as they were, with any error that it has now."""
        if self.trials and self._recording and now:
            return replace(self._recording, path=now.path, error=now.error)
        return now

    def trial(self, name: str, trial: int) -> int:
        """The number that may be shown for one of a source's trials."""
        return min(trial, self.trials.get(name, trial))

    def alarm(self, name: str, alarm: Alarm) -> Alarm:
        """An alarm, such as one on silence, without the count that it came at."""
        if name not in self.trials:
            return alarm
        end = None if alarm.end is None else self.trial(name, alarm.end)
        return replace(alarm, trial=self.trial(name, alarm.trial), onset=None, end=end)

    def item(self, recorded: RecordedItem) -> RecordedItem:
        alarm = alarm_in(recorded.item)
        if not (alarm and alarm.traits.passes_blinding and isinstance(recorded.item, Note)):
            return recorded
        shown = self.alarm(recorded.name, alarm)
        note = alarm_note(shown, recorded.item.time)
        return replace(recorded, item=note, alarm=shown if recorded.alarm else None)
