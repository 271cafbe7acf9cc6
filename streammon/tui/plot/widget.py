"""The widget that shows a chart."""

from typing import ClassVar

from rich.segment import Segment
from textual.strip import Strip
from textual.widget import Widget

from streammon.tui.plot.canvas import INKS, Canvas
from streammon.tui.plot.chart import BarChart, Chart


class Plot(Widget):
    """A widget that shows a chart. `show` is cheap: the chart is drawn only when visible.

    Its colours are in `plot.tcss`, which an app adds to its `CSS_PATH`.
    """

    COMPONENT_CLASSES: ClassVar[set[str]] = {f"plot--{ink}" for ink in INKS}
    ALLOW_SELECT = False

    _chart: Chart | BarChart | None = None
    _strips: list[Strip] | None = None
    _drawn_size = (0, 0)

    def show(self, chart: Chart | BarChart | None) -> None:
        self._chart, self._strips = chart, None
        self.refresh()

    def notify_style_update(self) -> None:
        super().notify_style_update()
        self._strips = None

    def render_line(self, y: int) -> Strip:
        if self._strips is None or self._drawn_size != self.size:
            self._strips, self._drawn_size = self._draw(), self.size
        if y < len(self._strips):
            return self._strips[y]
        return Strip.blank(self.size.width, self.rich_style)

    def _draw(self) -> list[Strip]:
        width, height = self.size
        if self._chart is None or not width:
            return []
        canvas = Canvas(self._chart, width, height)
        styles = {ink: self.get_component_rich_style(f"plot--{ink}") for ink in INKS}
        rows = ([Segment(text, styles[ink]) for text, ink in canvas.runs(y)] for y in range(height))
        return [Strip(segments, width) for segments in rows]
