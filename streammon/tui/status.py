"""The lines around every page: what is watched, how it is doing, and where the data goes."""

import math
from typing import Protocol

from rich.filesize import decimal
from textual.content import Content

from streammon.core.alarms import Alarm
from streammon.core.notation import counted
from streammon.core.printable import printable
from streammon.live.replay import ReplayFeed
from streammon.live.view import Progress
from streammon.monitor.snapshot import Snapshot
from streammon.recording.writer import RecordingState
from streammon.tui.frame import Frame
from streammon.tui.panel import BAD, GOOD, WARNING, Cell, muted, paragraph, spread
from streammon.tui.words import clock, duration, figure
from streammon_drivers.readings import Source

MOST_STATUS_LINES = 3


class BrokerState(Protocol):
    """What is shown of the publisher's state. One view does not import another."""

    @property
    def address(self) -> str: ...
    @property
    def connected(self) -> bool: ...
    @property
    def error(self) -> str | None: ...
    @property
    def waiting(self) -> int: ...


def title(frame: Frame | None, width: int) -> Content:
    brand = Content.styled("streammon  ", "bold $primary")
    if frame is None:
        return brand
    source, summary = frame.snapshot.source, frame.summary
    name = Content(printable(source.description))
    if len(frame.names) > 1:
        name = Content.assemble((printable(summary.name), "bold"), "  ", name)
    right = Content(counted(frame.snapshot.trials, "sample" if frame.snapshot.codes else "trial"))
    if summary.cpm is None and math.isfinite(summary.rate) and not interruption(frame.snapshot):
        right += muted(f" · {figure(summary.rate)}/s")
    if source.simulated:
        right = Content.assemble((" SIMULATED ", "reverse $warning"), "  ", right)
    return spread(brand + name, right, width)


def progress(
    frame: Frame | None, replay: ReplayFeed | None, ended: bool, seconds_left: float | None
) -> Content:
    """Where a replay is, or how long a timed run will go on."""
    trend = frame.snapshot.trend if frame else None
    place = muted(f"  at {trend.describe(trend.latest)}" if trend and replay else "")
    if replay and (target := replay.target):
        return Content.styled(f"Seeking {target}…", WARNING) + place
    if ended:
        return Content.styled(" ENDED ", "bold reverse") + place
    if replay is None:
        return muted("" if seconds_left is None else f"{duration(math.ceil(seconds_left))} left")
    pace = "max" if math.isinf(replay.speed) else f"×{replay.speed:g}"
    state = (
        Content.styled(f"PAUSED {pace}", WARNING) if replay.paused else muted(f"▶ replay {pace}")
    )
    return state + place


COMPILING = muted("… Reading the data. The statistics are compiled, this once, and then catch up.")


def sentences(frame: Frame | None) -> list[Content]:
    """How the chosen source is doing, in plain words."""
    if frame is None:
        return [muted("… Waiting for the first source.")]
    snapshot = frame.snapshot
    said = source_state(snapshot)
    if frame.network and frame.network.active_alarms:
        said.insert(0, _labelled("✗ NETWORK ALARM.", BAD, "Press 9 to see it."))
    if others := len(frame.alarmed) - (snapshot.name in frame.alarmed):
        label = f"! Alarms from {counted(others, 'other source')}."
        said.append(_labelled(label, WARNING, "Press a to go there."))
    return said


def source_state(snapshot: Snapshot) -> list[Content]:
    """A sentence on each trouble of a source, or one that says it has none."""
    troubles = [*_break(snapshot), *active_alarms(snapshot)]
    if snapshot.counter:
        troubles += [_labelled("✗ FAULT.", BAD, fault) for fault in snapshot.counter.faults]
    if not snapshot.active_alarms and snapshot.alarms:
        troubles.append(_earlier_alarms(snapshot))
    return troubles or [_no_alarm(snapshot)]


def status_lines(sentences: list[Content], width: int) -> list[Content]:
    lines = [line for sentence in sentences for line in paragraph(sentence, width)]
    if len(lines) > MOST_STATUS_LINES:
        last = lines[MOST_STATUS_LINES - 1].truncate(width - 1) + "…"
        return [*lines[: MOST_STATUS_LINES - 1], last]
    return lines


def absence(absent: tuple[str, str]) -> Content:
    name, reason = absent
    return _labelled(f"‖ Waiting for {printable(name)}.", WARNING, reason)


def failure(text: str) -> Content:
    return _labelled("✗ FAILED.", BAD, text)


def bottom_lines(
    progress: Content, recording: RecordingState | None, broker: BrokerState | None, width: int
) -> list[Cell]:
    """The progress, if there is any, shares a line with the outputs."""
    left = progress + "   " if progress else progress
    first, *rest = outputs(recording, broker, max(1, width - left.cell_length))
    return [left + first, *rest]


def outputs(recording: RecordingState | None, broker: BrokerState | None, width: int) -> list[Cell]:
    """The state of the recording and the broker: one line, or more if one has failed."""
    sent = _broker(broker)
    if recording and recording.error:
        alert = paragraph(f"✗ {printable(recording.error)}", width)
        loud = [line.truncate(width, pad=True).stylize(f"reverse {BAD}") for line in alert]
        return [*loud[:MOST_STATUS_LINES], sent]
    if broker and not broker.connected and broker.error:
        return [_recording(recording, width), sent]
    return [spread(_recording(recording, width - sent.cell_length - 2), sent, width)]


def interruption(known: Snapshot | Progress) -> list[Content]:
    """Why no data are coming, if none have come since a break or an alarm about silence."""
    silences = (alarm for alarm in known.active_alarms if alarm.channel == "silence")
    return [*_break(known), *(_active(alarm, known.source) for alarm in silences)]


def active_alarms(known: Snapshot | Progress) -> list[Content]:
    """A sentence on each open alarm: the severe ones first, and of those the latest."""
    alarms = sorted(known.active_alarms, key=lambda alarm: (alarm.severity != "high", -alarm.trial))
    return [_active(alarm, known.source) for alarm in alarms]


def _break(known: Snapshot | Progress) -> list[Content]:
    going_on = (pause for pause in known.latest_breaks[-1:] if pause.trial == known.trials)
    return [_labelled("‖ Break.", WARNING, pause.text) for pause in going_on]


def _active(alarm: Alarm, source: Source) -> Content:
    label, style = ("✗ ALARM", BAD) if alarm.severity == "high" else ("! Drift", WARNING)
    since = clock(alarm.onset_time or alarm.time, source)
    if since and alarm.channel != "silence":  # whose sentence says how long
        label += f" since {since}"
    return _labelled(f"{label}.", style, alarm.message)


def _earlier_alarms(snapshot: Snapshot) -> Content:
    last = snapshot.alarms[-1]
    when = clock(last.time, snapshot.source) or f"trial {last.trial:,}"
    label = f"! {counted(snapshot.alarm_count, 'alarm')}, last at {when}, over."
    return _labelled(label, WARNING, last.message)


def _no_alarm(snapshot: Snapshot) -> Content:
    if not snapshot.trials:
        return muted("… Waiting for the first trial.")
    against = "a steady source" if snapshot.ranked else "chance"
    words = f"The evidence against {against} is below its boundary."
    return _labelled("✓ No alarm.", f"bold {GOOD}", words)


def _recording(state: RecordingState | None, width: int) -> Content:
    if state is None:
        return muted("○ Not recording")
    label = Content.assemble(("● ", GOOD), "Recording ", muted(f"{decimal(state.bytes)} to "))
    path, room = printable(str(state.path)), max(2, width - label.cell_length)
    return label + muted(path if len(path) <= room else "…" + path[1 - room :])


def _broker(state: BrokerState | None) -> Content:
    if state is None:
        return muted("○ No broker")
    address = printable(state.address)
    if state.connected:
        return Content.assemble(("● ", GOOD), "Broker ", muted(address))
    if not state.error:
        return muted(f"○ Connecting to {address}")
    waiting = f", {state.waiting:,} waiting" if state.waiting else ""
    return _labelled(f"✗ Broker offline{waiting}.", WARNING, state.error)


def _labelled(label: str, style: str, text: str) -> Content:
    return Content.assemble((label, style), " ", printable(text))
