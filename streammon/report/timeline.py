"""When a case's data came, and what happened when: for the text and the page."""

from __future__ import annotations

from typing import TYPE_CHECKING

from streammon.core.alarms import Alarm
from streammon.core.dates import Zone
from streammon.monitor.curves.charts import happenings_of
from streammon_drivers.readings import Source
from streammon_drivers.units import format_duration

if TYPE_CHECKING:  # a live command has no use for the batch tests
    from streammon.batch.results import Case


def happening_rows(case: Case) -> list[tuple[str, ...]]:
    """A row for each alarm, break and mark: its number, kind, start, length and text."""
    rows: list[tuple[str, ...]] = []
    if case.trend is None:
        return rows
    for number, each in enumerate(happenings_of(case), 1):
        text, lasted = each.text, "not over"
        if each.end is not None:
            lasted = format_duration(each.end - each.start) if each.end > each.start else ""
        if alarm := each.alarm:
            delay = ""
            if each.time > each.start:
                delay = f", {format_duration(each.time - each.start)} after its onset"
            text = f"Alarm at trial {alarm.trial:,} ({alarm.channel}){delay}. {text}"
        rows.append((str(number), each.kind, case.trend.text(each.start), lasted, text))
    return rows


def alarm_place(alarm: Alarm, source: Source | None) -> str:
    place = f"{alarm.traits.counted_in} {alarm.trial:,}"
    return ", ".join(filter(None, (place, alarm_times(alarm, source))))


def alarm_times(alarm: Alarm, source: Source | None) -> str:
    """As in "2025-03-04 10:30:00 to 12:00:00 (CET)", or nothing for data without a clock."""
    if alarm.time is None:
        return ""
    if alarm.kind == "statistical" and not alarm.is_over:  # its sentence says since when
        return Zone.of(source).span(alarm.time)
    start = alarm.time if alarm.onset_time is None else min(alarm.onset_time, alarm.time)
    span = Zone.of(source).span(start, alarm.end_time)
    return span if alarm.is_over or not alarm.is_episode else f"since {span}"
