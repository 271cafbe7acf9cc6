"""The participant's cumulative deviation curve, with arrows for its aim and no numbers."""

from itertools import pairwise
from typing import ClassVar

import numpy as np
from rich.segment import Segment
from textual.strip import Strip
from textual.widget import Widget

from streammon.experiment.caption import ARROWS
from streammon.experiment.curve import VisibleCurve
from streammon.tui.plot import dots

MARGIN = 4
SHADE = dots.BRAILLE + 0x02


class CurveView(Widget):
    """Dots shade the area up to the zero line, and so show on which side that is."""

    COMPONENT_CLASSES: ClassVar[set[str]] = {"curve--line", "curve--level", "curve--aim"}
    ALLOW_SELECT = False

    _curve: VisibleCurve | None = None
    _aim = "none"
    _strips: tuple[Strip, ...] = ()

    def show(self, curve: VisibleCurve, aim: str) -> None:
        self._curve, self._aim = curve, aim
        self.on_resize()

    def on_resize(self) -> None:
        width, height = self.size.width - MARGIN, self.size.height
        visible = self._curve and width > 0 and height > 0
        self._strips = self._draw(self._curve, width, height) if self._curve and visible else ()
        self.refresh()

    def render_line(self, y: int) -> Strip:
        if y < len(self._strips):
            return self._strips[y]
        return Strip.blank(self.size.width, self.rich_style)

    def _draw(self, curve: VisibleCurve, width: int, height: int) -> tuple[Strip, ...]:
        (left, right), (low, high) = curve.x_range, curve.y_range
        x, y = (curve.trials - left) / (right - left), (curve.deviation - low) / (high - low)
        cells = dots.line(x, y, "solid", width, height).astype(np.uint32)
        drawn = cells > 0
        rows, zero = (
            np.arange(height)[:, None],
            dots.cell_of(high / (high - low), height, dots.DOWN),
        )
        between = (rows - drawn.argmax(axis=0)) * (rows - zero) < 0
        ground = np.where(rows == zero, ord("─"), np.where(between & drawn.any(axis=0), SHADE, 32))
        characters = np.where(drawn, cells + dots.BRAILLE, ground).astype("<u4")
        line, level, aim = (
            self.get_component_rich_style(f"curve--{part}") for part in ("line", "level", "aim")
        )
        strips = []
        for row in range(height):
            text = characters[row].tobytes().decode("utf-32-le")
            edges = [0, *(np.flatnonzero(np.diff(drawn[row])) + 1).tolist(), width]
            runs = [
                Segment(text[a:b], line if drawn[row, a] else level) for a, b in pairwise(edges)
            ]
            arrow = ARROWS.get(self._aim, "") if abs(row - height // 2) in (0, 2) else ""
            strips.append(Strip([*runs, Segment(arrow.center(MARGIN), aim)], width + MARGIN))
        return tuple(strips)
