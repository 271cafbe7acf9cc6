"""Every live method's rows and charts, so that a new statistic needs no page of its own."""

import math
from collections.abc import Iterator
from itertools import pairwise, zip_longest
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content

from streammon.methods.registry import charts, findings
from streammon.monitor.snapshot import Snapshot
from streammon.tui.frame import Frame
from streammon.tui.pages.page import Page
from streammon.tui.panel import Panel, columns, muted, titled
from streammon.tui.plot import Plot
from streammon.tui.plot.models import show_chart
from streammon.tui.words import figure, probability, score


class TestsPage(Page):
    TITLE = "Tests"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "scroll_up", show=False),
        Binding("down", "scroll_down", show=False),
    ]

    def compose(self) -> ComposeResult:
        yield titled(Panel(), "All tests", "a watched p dips below 0.05 now and then")

    def draw(self, frame: Frame) -> None:
        self.query_one(Panel).show(lambda size: table(frame.snapshot, size.width))
        models, plots = charts(frame.snapshot), list(self.query(Plot))
        plots += [self._new_plot() for _ in models[len(plots) :]]
        for plot, model in zip_longest(plots, models):
            plot.display = model is not None
            show_chart(plot, model)

    def _new_plot(self) -> Plot:
        plot = Plot()
        self.mount(plot)
        return plot


def table(snapshot: Snapshot, width: int) -> Iterator[Content]:
    rows = [row for row in findings(snapshot) if row.has_figure and not row.as_published]
    widths = (-12, -min(32, max(1, width - 52)), 11, 10, 6, 8)
    yield columns([muted(name) for name in ("", "", "value", "expected", "z", "p")], widths)
    for (above, test), row in zip(pairwise(["", *(r.test for r in rows)]), rows, strict=True):
        cells = [
            "" if math.isnan(value) else show(value)
            for value, show in (
                (row.value, _value),
                (row.expected, _value),
                (row.z, score),
                (row.p, probability),
            )
        ]
        yield columns([muted("" if test == above else test), row.quantity, *cells], widths)


def _value(value: float) -> str:
    return figure(value, 1 if value % 1 == 0 else 5)
