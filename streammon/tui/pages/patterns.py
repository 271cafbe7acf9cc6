"""The ten families, and the scores processes Z_t of a chosen one."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.content import Content
from textual.geometry import Size

from streammon.core.charts import Chart, Line, max_abs
from streammon.monitor.curves.charts import over_trials
from streammon.monitor.snapshot import Snapshot
from streammon.tui.frame import Frame
from streammon.tui.pages.families import MEANINGS, family_table
from streammon.tui.pages.page import Page
from streammon.tui.panel import Panel, choice, columns, muted, paragraph, titled, window
from streammon.tui.plot import Plot
from streammon.tui.plot.models import show_chart
from streammon.tui.words import number, score

ORDINARY = (
    "Z passing ±2 is ordinary: watch a healthy Z for long enough and it is sure to. "
    "Only an alarm is a finding."
)


class PatternsPage(Page):
    TITLE = "Patterns"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "step(-1, 0)", show=False),
        Binding("down", "step(1, 0)", "family", key_display="↑↓"),
        Binding("left", "step(0, -1)", show=False),
        Binding("right", "step(0, 1)", "pattern", key_display="←→"),
    ]
    _family = _pattern = 0

    def compose(self) -> ComposeResult:
        with Vertical(classes="side"):
            yield titled(Panel(id="families"), "Families")
            yield Panel(id="members")
        with Vertical():
            yield Plot()
            yield Panel(classes="note")

    def on_mount(self) -> None:
        self.query_one(".note", Panel).show(lambda size: paragraph(muted(ORDINARY), size.width))

    def action_step(self, families: int, patterns: int) -> None:
        self._family += families
        self._pattern = 0 if families else self._pattern + patterns
        self.redraw()

    def draw(self, frame: Frame) -> None:
        snapshot = frame.snapshot
        family = list(snapshot.labels)[self._family % len(snapshot.labels)]
        pattern = self._pattern % len(snapshot.labels[family])
        self.query_one("#families", Panel).show(
            lambda size: family_table(snapshot, size.width, family)
        )
        members = titled(self.query_one("#members", Panel), family)
        members.show(lambda size: _members(snapshot, family, pattern, size))
        show_chart(self.query_one(Plot), _chart(snapshot, family, pattern))


def _members(snapshot: Snapshot, name: str, chosen: int, size: Size) -> Iterator[Content]:
    family, labels = snapshot.patterns[name], snapshot.labels[name]
    wide = size.width >= 50
    widths = (-(size.width - (34 if wide else 18)), 13 if wide else 10, 12 if wide else 0, 6)
    yield columns([muted(text) for text in ("", "count", "excess M", "Z")], widths)
    for i in window(chosen, len(labels), size.height - 1):
        count, excess = number(family.count[i]), number(family.M[i], "+,.1f")
        yield columns([choice(labels[i], i == chosen), count, excess, score(family.Z[i])], widths)


def _chart(snapshot: Snapshot, family: str, chosen: int) -> Chart:
    trials, scores = snapshot.trace.trials, snapshot.trace.Z[family]
    two = np.full_like(trials, 2)
    lines = [
        *(Line(trials, z, "other") for i, z in enumerate(scores.T) if i != chosen),
        Line(trials, two, "expected", end_label="±2"),
        Line(trials, -two, "expected"),
        Line(trials, scores[:, chosen], end_label=score(scores[-1, chosen])),
    ]
    # A rare pattern's first hit throws its Z far out, which must not flatten the rest for good.
    top = 1.05 * max_abs(scores[len(scores) // 8 :], least=4)
    title = f"Z of {family}, {snapshot.labels[family][chosen]}"
    return over_trials(snapshot, title, "Z", lines, (-top, top), hint=MEANINGS[family])
