"""Every source on a line of its own. Only those on show are asked for their summaries."""

import math
from collections.abc import Iterator
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.geometry import Size

from streammon.core.alarms import any_severe
from streammon.core.notation import UNDEFINED
from streammon.core.printable import printable
from streammon.monitor.snapshot import Summary
from streammon.tui.frame import Frame
from streammon.tui.pages.page import Page
from streammon.tui.panel import (
    BAD,
    GOOD,
    WARNING,
    Cell,
    Panel,
    choice,
    columns,
    muted,
    titled,
    window,
)
from streammon.tui.words import clock, figure, number
from streammon_drivers.readings import Source

HEADINGS = ("  source", "state", "trials", "rate", "mean z", "evidence", "breaks", "latest data")


class SourcesPage(Page):
    TITLE = "Sources"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "app.step_source(-1)", show=False),
        Binding("down", "app.step_source(1)", "choose", key_display="↑↓"),
        Binding("pageup", "app.step_source(-20)", show=False),
        Binding("pagedown", "app.step_source(20)", show=False),
        Binding("enter", "app.page(0)", "open"),
    ]

    def compose(self) -> ComposeResult:
        yield titled(Panel(), "Sources")

    def listed(self, chosen: int, count: int) -> range:
        return window(chosen, count, self.query_one(Panel).size.height - 1)

    def draw(self, frame: Frame) -> None:
        place = f"{frame.chosen + 1:,} of {len(frame.names):,}"
        titled(self.query_one(Panel), "Sources", place).show(lambda size: _table(frame, size))


def _table(frame: Frame, size: Size) -> Iterator[Content]:
    wide = size.width >= 100
    figures = (-11, 13, 11, 7 if wide else 0, 9, 6, 16 if wide else 0)
    name = size.width - sum(abs(width) + 1 for width in figures if width)
    widths = (-max(8, min(40, name)), *figures)
    yield columns([muted(heading) for heading in HEADINGS], widths)
    for place, summary in frame.listed.items():
        yield columns(_cells(summary, place == frame.chosen, frame.snapshot.source), widths)


def _cells(summary: Summary, chosen: bool, zone_of: Source) -> list[Cell]:
    rate, unit = (summary.rate, "/s") if summary.cpm is None else (summary.cpm, " CPM")
    return [
        choice(printable(summary.name), chosen) + muted(" SIMULATED" if summary.simulated else ""),
        state_of(summary),
        number(summary.trials),
        UNDEFINED if math.isnan(rate) else figure(rate) + unit,
        number(summary.mean.z, "+.1f"),
        figure(summary.evidence.level, 2),
        number(summary.breaks),
        clock(summary.time, zone_of),
    ]


def state_of(summary: Summary) -> Content:
    if any_severe(summary.active_alarms):
        return Content.styled("✗ ALARM", BAD)
    if summary.active_alarms:
        return Content.styled("! drift", WARNING)
    if summary.alarm_count:
        return Content.styled(f"! {summary.alarm_count:,} over", WARNING)
    return Content.styled("✓ no alarm", GOOD) if summary.trials else muted("… waiting")
