"""The trend page: CPM or bias over time, and a list of what happened then."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import ClassVar

import numpy as np
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.content import Content
from textual.geometry import Size

from streammon.core.dates import DAY, HOUR, MINUTE
from streammon.core.printable import printable
from streammon.monitor.curves.happenings import Happening, happenings
from streammon.monitor.curves.trend import Trend
from streammon.monitor.snapshot import Snapshot
from streammon.tui.frame import Frame
from streammon.tui.pages.log import STYLES
from streammon.tui.pages.page import Page, titled
from streammon.tui.panel import Cell, Panel, columns, muted, paragraph
from streammon.tui.plot import AxisMarker, Chart, Curve, Plot, max_abs
from streammon.tui.plot.chart import SYMBOLS
from streammon.tui.words import duration

SPANS = (MINUTE, 10 * MINUTE, HOUR, 6 * HOUR, DAY, 7 * DAY, 30 * DAY, 365 * DAY)
NO_TREND = "A trend needs data with a clock, or a counter's. None have come from this source."
MARGIN = 8


class TrendPage(Page):
    TITLE = "Trend"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "zoom(-1)", show=False),
        Binding("down", "zoom(1)", "zoom", key_display="↑↓"),
        Binding("left", "pan(-1)", show=False),
        Binding("right", "pan(1)", "pan", key_display="←→"),
    ]
    _span: float | None = None
    """The seconds in view, or None for the whole run."""
    _end: float | None = None
    """The right edge, or None to follow the data."""

    def compose(self) -> ComposeResult:
        with Vertical():
            yield Plot(id="trend")
            yield Panel(id="happenings")

    def action_zoom(self, step: int) -> None:
        if trend := self._frame and self._frame.snapshot.trend:
            spans: list[float | None] = [
                *(span for span in SPANS if span < trend.end - trend.start),
                None,
            ]
            place = spans.index(self._span if self._span in spans else None)
            start, end = self._window(trend)
            self._span = spans[min(max(0, place + step), len(spans) - 1)]
            if self._end is not None:
                self._move(trend, (start + end + (self._span or 0)) / 2)
            self.redraw()

    def action_pan(self, step: int) -> None:
        if self._span and (trend := self._frame and self._frame.snapshot.trend):
            self._move(trend, self._window(trend)[1] + step * self._span / 4)
            self.redraw()

    def draw(self, frame: Frame) -> None:
        snapshot, trend = frame.snapshot, frame.snapshot.trend
        plot, listing = self.query_one(Plot), self.query_one(Panel)
        if trend is None:
            titled(plot, "Trend").show(None)
            titled(listing, "").show(lambda size: paragraph(muted(NO_TREND), size.width))
            return
        start, end = self._window(trend)
        shown = show_trend(plot, snapshot, trend, start, end)
        titled(listing, f"What happened, {trend.describe(start, end)}", "newest first")
        listing.show(partial(_listed, trend, shown))

    def _window(self, trend: Trend) -> tuple[float, float]:
        if self._span is None:
            return whole_run(trend)
        end = trend.end if self._end is None else min(self._end, trend.end)
        return end - self._span, end

    def _move(self, trend: Trend, end: float) -> None:
        follows = self._span is None or end >= trend.end
        self._end = None if follows else max(end, trend.start + (self._span or 0))


def whole_run(trend: Trend) -> tuple[float, float]:
    return trend.start, max(trend.end, trend.start + MINUTE)


def show_trend(
    plot: Plot, snapshot: Snapshot, trend: Trend, start: float, end: float
) -> list[Happening]:
    """Plot the trend between two times, and return what happened between them."""
    known = happenings(trend, snapshot.alarms, snapshot.latest_breaks, snapshot.marks)
    # What came after the latest data, such as a silence, belongs to a view that reaches them.
    last = end if end < trend.end else np.inf
    shown = [h for h in known if h.start <= last and (h.end is None or h.end >= start)]
    points = trend.points(start, end, 2 * plot.screen.size.width, snapshot.bias)
    curves = [
        Curve(points.times, points.low, "guide", "dotted"),
        Curve(points.times, points.high, "guide", "dotted"),
        Curve(points.times, np.maximum(points.values, points.floor if trend.is_rate else -1)),
    ]
    markers = [
        AxisMarker(min(max(h.start, start), end), *SYMBOLS[h.kind], min(h.end or trend.end, end))
        for h in sorted(shown, key=lambda h: h.kind == "alarm")
    ]
    top = 1.1 * max_abs(points.values, points.low, points.high, least=1e-9)
    factor = trend.stream.tube_factor if trend.is_rate else None
    chart = Chart(
        (start, end),
        (points.floor, top) if trend.is_rate else (-top, top),
        curves,
        markers,
        log_y=points.log_scale,
        x_ticks=partial(trend.ticks, start, end),
        right_axis=("µSv/h", 1 / factor) if factor else None,
        left_margin=MARGIN,
    )
    name = "CPM" if trend.is_rate else "Bias"
    band = " · dotted: 95% of a steady source" * bool(np.isfinite(points.high).any())
    key = f"up to {duration(points.seconds)} a point{band}"
    titled(plot, f"{name} over {duration(end - start)} ({trend.zone_name})", key).show(chart)
    return shown


def _listed(trend: Trend, shown: Sequence[Happening], size: Size) -> list[Content]:
    """As many as there is room for, on a line each unless all fit in full. Alarms come first."""
    if not shown:
        return [muted("No alarm, break or mark.")]
    newest = shown[::-1]
    in_full = [
        line for each in newest[: size.height + 1] for line in _lines(trend, each, size.width)
    ]
    if len(in_full) <= size.height:
        return in_full
    room = size.height - (len(newest) > size.height)
    kept = sorted(range(len(newest)), key=lambda i: newest[i].kind != "alarm")[:room]
    lines = [next(_lines(trend, newest[i], 10_000)) for i in sorted(kept)]
    more = muted(f"{len(newest) - room:,} more: zoom in, or see the log.")
    return [*lines, more][: len(newest)]


def _lines(trend: Trend, happening: Happening, width: int) -> Iterator[Content]:
    end, kind = happening.end, happening.kind
    lasted = "not over" if end is None else duration(end - happening.start)
    cells: list[Cell] = [
        muted(trend.short_text(happening.start)),
        Content.styled(kind, STYLES[kind]),
        "" if end == happening.start else lasted,
    ]
    prefix = columns(cells, (-12, -5, 8)) + " "
    for line in paragraph(printable(happening.text), max(20, width - prefix.cell_length)):
        yield prefix + line
        prefix = Content(" " * prefix.cell_length)
