"""Whether all is well with a source and with the station, in a few words and with the reasons."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from streammon.core.alarms import Alarm
from streammon.core.notation import counted
from streammon.live.view import EngineView, Progress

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


def source_status(progress: Progress, faults: Iterable[str]) -> Status:
    return _worst([*_source_findings(progress, faults), Status("good", ALL_WELL)])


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
    elif not sources:
        found.append(Status("waiting", "Starting"))
    worst = _worst(found)
    if worst.level != "good":
        return worst
    if view.blind:
        return Status("good", "Data arrive", ("The session is blind, so results are hidden.",))
    whence = f" from all {len(sources):,} sources" if len(sources) > 1 else ""
    return Status("good", ALL_WELL, worst.reasons or (f"Data arrive{whence}, with no alarm.",))


def _source_findings(progress: Progress, faults: Iterable[str]) -> Iterator[Status]:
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
    for fault in faults:
        yield Status("bad", "Hardware fault", (fault,))
    if not progress.trials:
        yield Status("waiting", "Waiting for data")


def _worst(found: Sequence[Status]) -> Status:
    """The most urgent headline, with the reasons of all, but good news only if all is good."""
    first, *_ = ordered = sorted(found, key=lambda status: status.urgency)
    told = [status for status in ordered if status.level != "good"] or ordered
    reasons = [reason for status in told for reason in status.reasons]
    if len(reasons) > MOST_REASONS + 1:
        reasons[MOST_REASONS:] = [f"And {counted(len(reasons) - MOST_REASONS, 'more finding')}."]
    return Status(first.level, first.headline, tuple(reasons))
