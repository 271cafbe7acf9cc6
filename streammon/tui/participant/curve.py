"""The participant's cumulative deviation curve, with arrows for its aim and no numbers."""

import math
from itertools import pairwise
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from rich.segment import Segment
from textual.strip import Strip
from textual.widget import Widget

from streammon.tui.plot import dots

REACH = 2.5
"""The screen's edge, in standard deviations of the run's end, until the curve needs more."""
MOST_POINTS = 4000
MARGIN = 4
ARROWS = {"up": "▲", "down": "▼"}


class CurveView(Widget):
    COMPONENT_CLASSES: ClassVar[set[str]] = {"curve--line", "curve--level", "curve--aim"}
    ALLOW_SELECT = False

    def __init__(self, length: int) -> None:
        """`length`: the trials of a whole run."""
        super().__init__()
        self._length, self._aim = length, "none"
        self._deviation: NDArray[np.float64] = np.zeros(1)
        self._cells: dots.Cells = np.zeros((0, 0), np.uint8)

    def show(self, deviation: NDArray[np.float64], aim: str) -> None:
        """Only the rows that change are drawn again."""
        before, same_aim = self._cells, aim == self._aim
        self._deviation, self._aim = deviation, aim
        self._cells = self._drawn()
        if not same_aim or before.shape != self._cells.shape:
            self.refresh()
            return
        for row in np.flatnonzero((before != self._cells).any(axis=1)).tolist():
            self.refresh(self.size.region.translate((0, row)).crop_size((self.size.width, 1)))

    def on_resize(self) -> None:
        self.show(self._deviation, self._aim)

    def render_line(self, y: int) -> Strip:
        height, width = self._cells.shape
        if y >= height:
            return Strip.blank(self.size.width, self.rich_style)
        line, level, aim = (
            self.get_component_rich_style(f"curve--{part}") for part in ("line", "level", "aim")
        )
        middle = dots.cell_of(0.5, height, dots.DOWN)
        ground = "┈" if y == middle else " "
        cells = self._cells[y]
        edges = [0, *(np.flatnonzero(np.diff(cells > 0)) + 1).tolist(), width]
        segments = [
            Segment("".join(chr(dots.BRAILLE + c) for c in cells[start:end].tolist()), line)
            if cells[start]
            else Segment(ground * (end - start), level)
            for start, end in pairwise(edges)
        ]
        away = middle - y if self._aim == "up" else y - middle
        arrow = ARROWS.get(self._aim, "") if away > 0 and away % 2 == 0 else ""
        return Strip([*segments, Segment(arrow.center(MARGIN), aim)])

    def _drawn(self) -> dots.Cells:
        width, height = self.size.width - MARGIN, self.size.height
        if width <= 0 or height <= 0:
            return np.zeros((0, 0), np.uint8)
        deviation, usual = self._deviation, REACH * math.sqrt(self._length)
        # The scale widens in steps, so that the curve does not creep.
        reach = usual * 1.5 ** math.ceil(math.log(max(1, np.abs(deviation).max() / usual), 1.5))
        trials = np.append(
            np.arange(0, len(deviation), 1 + self._length // MOST_POINTS), len(deviation) - 1
        )
        x, y = trials / self._length, 0.5 + deviation[trials] / (2 * reach)
        return dots.line(x, y, "solid", width, height)
