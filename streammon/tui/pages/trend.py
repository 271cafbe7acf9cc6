"""The trend page: CPM or bias over time, and a list of what happened then."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.content import Content
from textual.geometry import Size

from streammon.core.dates import DAY, HOUR, MINUTE
from streammon.core.printable import printable
from streammon.monitor.curves.charts import happenings_between, trend_chart, whole_run
from streammon.monitor.curves.happenings import Happening
from streammon.monitor.curves.trend import Trend
from streammon.tui.frame import Frame
from streammon.tui.pages.log import STYLES
from streammon.tui.pages.page import Page
from streammon.tui.panel import MUTED, Cell, Panel, columns, muted, paragraph, titled
from streammon.tui.plot import Plot
from streammon.tui.plot.models import show_chart
from streammon.tui.words import duration

SPANS = (MINUTE, 10 * MINUTE, HOUR, 6 * HOUR, DAY, 7 * DAY, 30 * DAY, 365 * DAY)
NO_TREND = "A trend needs data with a clock, or a counter's. None have come from this source."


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
        show_chart(plot, trend_chart(snapshot, trend, start, end, 2 * self.screen.size.width))
        shown = happenings_between(snapshot, trend, start, end)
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
        Content.styled(kind, STYLES.get(kind, MUTED)),
        "" if end == happening.start else lasted,
    ]
    prefix = columns(cells, (-12, -5, 8)) + " "
    for line in paragraph(printable(happening.text), max(20, width - prefix.cell_length)):
        yield prefix + line
        prefix = Content(" " * prefix.cell_length)
