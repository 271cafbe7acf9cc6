"""Whether all is well with a source and with the station, in a few words and with the reasons."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from streammon.core.alarms import Alarm, any_severe
from streammon.core.dates import DAY
from streammon.core.notation import counted, figure
from streammon.live.view import EngineView, Progress
from streammon.methods.registry import faults
from streammon.monitor.curves.counter_course import rate_changes
from streammon.monitor.curves.trend import Trend
from streammon.monitor.snapshot import Snapshot

Level = Literal["bad", "warning", "waiting", "ended", "good"]
LEVELS = get_args(Level)
"""The most urgent first."""
MOST_REASONS = 3
ALL_WELL, NO_DATA = "All is well", "No data"


@dataclass(frozen=True)
class Status:
    level: Level
    headline: str
    reasons: tuple[str, ...] = ()

    @property
    def urgency(self) -> int:
        """Sorts the most urgent first."""
        return LEVELS.index(self.level)


def source_status(progress: Progress, snapshot: Snapshot | None) -> Status:
    found = [*_source_findings(progress), Status("good", ALL_WELL)]
    if snapshot:
        found += [Status("bad", "Hardware fault", (fault,)) for fault in faults(snapshot)]
        if snapshot.counter and snapshot.trend and not any_severe(progress.active_alarms):
            found += _lasting_jump(snapshot.trend)
    return _worst(found)


def absent_status(reason: str) -> Status:
    return Status("warning", NO_DATA, (f"Waiting for the device. {reason}",))


def station_status(
    view: EngineView, sources: Mapping[str, Status], own_alarms: Sequence[Alarm]
) -> Status:
    """`own_alarms`: the active ones that belong to no source."""
    found = [Status("bad", "A source has failed", (str(error),)) for error in view.failures]
    if view.recording and view.recording.error:
        found.append(Status("bad", "Recording failed", (view.recording.error,)))
    for name, status in sources.items():
        prefix = f"{name}: " if len(sources) > 1 else ""
        reasons = tuple(prefix + reason for reason in status.reasons)
        found.append(Status(status.level, status.headline, reasons))
    found += [Status("bad", "Network alarm", (alarm.message,)) for alarm in own_alarms]
    if view.finished.is_set():
        found.append(Status("ended", "The run has ended"))
    elif view.compiling:
        reason = "The data are being read. The statistics are compiled, this once, and catch up."
        found.append(Status("waiting", "Starting", (reason,)))
    elif not sources:
        found.append(Status("waiting", "Starting"))
    worst = _worst(found)
    if worst.level != "good":
        return worst
    if view.blind:
        return Status("good", "Data arrive", ("The session is blind, so results are hidden.",))
    whence = f" from all {len(sources):,} sources" if len(sources) > 1 else ""
    return Status(
        "good", ALL_WELL, worst.reasons or (f"Data arrive{whence}, and no alarm is open.",)
    )


def _source_findings(progress: Progress) -> Iterator[Status]:
    alarms = progress.active_alarms[::-1]
    for alarm in alarms:
        if alarm.channel == "silence":  # whose own sentence says how long it had lasted at first
            yield Status(
                "bad", NO_DATA, ("The data have stopped: check the device and its cable.",)
            )
    for pause in progress.latest_breaks[-1:]:
        if pause.until is None:
            yield Status("warning", NO_DATA, (f"Break: {pause.text}",))
    for alarm in alarms:
        if alarm.severity == "low":
            yield Status("good", ALL_WELL, (alarm.message,))
        elif alarm.channel != "silence":
            yield Status("bad", "Alarm", (alarm.message,))
    if not progress.trials:
        yield Status("waiting", "Waiting for data")


def _lasting_jump(trend: Trend) -> Iterator[Status]:
    """A jump's alarm ends once its level is taken for the new baseline, which is no all-clear."""
    for change in rate_changes(trend)[-1:]:
        if change.to_the_end and change.kind in ("jump", "drop") and change.level.seconds < DAY:
            reason = (
                f"It has averaged {figure(change.level.cpm)} CPM since "
                f"{trend.describe(change.onset)}, against the usual {figure(trend.usual)}."
            )
            yield Status(
                "warning", f"Rate is {'high' if change.kind == 'jump' else 'low'}", (reason,)
            )


def _worst(found: Sequence[Status]) -> Status:
    """The most urgent headline, with the reasons of all, but good news only if all is good."""
    first, *_ = ordered = sorted(found, key=lambda status: status.urgency)
    told = [status for status in ordered if status.level != "good"] or ordered
    reasons = [reason for status in told for reason in status.reasons]
    if len(reasons) > MOST_REASONS + 1:
        reasons[MOST_REASONS:] = [f"And {counted(len(reasons) - MOST_REASONS, 'more finding')}."]
    return Status(first.level, first.headline, tuple(reasons))
