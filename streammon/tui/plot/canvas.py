"""Lays a chart out on a grid of characters: the axes, the margins and what lies between."""

from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import get_args

import numpy as np

from streammon.tui.plot import dots
from streammon.tui.plot.bars import Bars, Characters
from streammon.tui.plot.chart import LEFT_MARGIN, AxisMarker, BarChart, Chart, Curve, Ink, Ticks
from streammon.tui.plot.scale import Scale

INKS: tuple[Ink, ...] = get_args(Ink)
RIGHT_MARGIN = 9
ROWS_PER_TICK = 1.8
COLUMNS_PER_TICK = 6
COLUMNS_PER_TIME = 10


class Canvas:
    def __init__(self, chart: Chart | BarChart, width: int, height: int) -> None:
        self._characters = np.full((height, width), ord(" "), np.uint32)
        self._inks = np.zeros((height, width), np.uint8)
        self._left = chart.left_margin if isinstance(chart, Chart) else LEFT_MARGIN
        self._columns = width - self._left - RIGHT_MARGIN
        labels = 1 + bool(isinstance(chart, Chart) and chart.time_ticks)
        self._rows = height if chart.x_name is None else height - 1 - labels
        if self._columns <= 0 or self._rows <= 0:
            return
        if isinstance(chart, BarChart):
            bars = Bars(chart, self._columns)
            self._draw_axes(bars.axes)
            self._draw_bars(bars)
        else:
            self._draw_axes(chart)
            self._draw_curves(chart.curves)

    def runs(self, row: int) -> Iterator[tuple[str, Ink]]:
        """A row's stretches of text, each with its ink."""
        text = self._characters[row].astype("<u4").tobytes().decode("utf-32-le")
        inks = self._inks[row]
        starts = [0, *(np.flatnonzero(inks[1:] != inks[:-1]) + 1).tolist()]
        for start, end in zip(starts, [*starts[1:], len(text)], strict=True):
            yield text[start:end], INKS[inks[start]]

    def _draw_axes(self, chart: Chart) -> None:
        self._x, self._y = Scale(chart.x_range), Scale(chart.y_range, chart.log_y)
        axis = self._left - 1
        for row in range(self._rows):
            self._write(row, axis, "│", "axis")
        for share, name in self._y.ticks(max(2, int(self._rows / ROWS_PER_TICK))):
            self._write(self._row_of(share), axis, "┤", "axis")
            if len(name) <= axis:
                self._write(self._row_of(share), 0, name.rjust(axis), "label")
        if chart.right_axis:
            self._draw_right_axis(chart, *chart.right_axis)
        if chart.x_name is not None:
            self._draw_x_axis(chart, chart.x_name)
            self._draw_markers(chart.markers)

    def _draw_right_axis(self, chart: Chart, name: str, factor: float) -> None:
        scale = Scale((chart.y_range[0] * factor, chart.y_range[1] * factor), chart.log_y)
        for share, label in scale.ticks(max(2, int(self._rows / ROWS_PER_TICK))):
            self._write(self._row_of(share), -RIGHT_MARGIN + 1, label, "label")
        self._write(self._rows, -RIGHT_MARGIN + 1, name, "label")

    def _draw_x_axis(self, chart: Chart, name: str) -> None:
        self._write(self._rows, self._left - 1, "└" + "─" * self._columns, "axis")
        self._write(self._rows, -RIGHT_MARGIN + 1, name, "label")
        ticks = self._x.ticks(self._columns // COLUMNS_PER_TICK)
        ticks = self._placed(chart.x_ticks) if chart.x_ticks else ticks
        for share, _ in ticks:
            self._write(self._rows, self._column_of(share), "┬", "axis")
        self._write_labels(self._rows + 1, ticks)
        if chart.time_ticks:
            self._write_labels(self._rows + 2, self._placed(chart.time_ticks))

    def _placed(self, ticks: Ticks) -> list[tuple[float, str]]:
        found = ticks(self._columns // COLUMNS_PER_TIME)
        return [(float(self._x.share(x)), label) for x, label in found]

    def _write_labels(self, row: int, ticks: list[tuple[float, str]]) -> None:
        """Of labels that would touch, as times do across a break, the last is written."""
        free = self._characters.shape[1] + 1
        for share, label in reversed(ticks):
            column = max(0, self._column_of(share) - len(label) // 2)
            if column + len(label) < free:
                self._write(row, free := column, label, "label")

    def _draw_markers(self, markers: Sequence[AxisMarker]) -> None:
        shares = self._x.share([marker.x for marker in markers]).tolist()
        by_column = {
            self._column_of(s): m for s, m in zip(shares, markers, strict=True) if 0 <= s <= 1
        }
        for column, marker in by_column.items():
            if marker.until is not None:
                length = self._column_of(min(1, float(self._x.share(marker.until)))) - column
                self._write(self._rows, column, "━" * (length + 1), marker.ink)
        for column, marker in by_column.items():
            self._write(self._rows, column, marker.symbol, marker.ink)
            if len(by_column) <= self._columns // COLUMNS_PER_TICK:
                for row in range(self._rows):
                    self._write(row, column, "╎", "axis")

    def _draw_curves(self, curves: Sequence[Curve]) -> None:
        for curve in curves:
            x, y = self._x.share(curve.x), self._y.share(curve.y)
            cells = dots.line(x, y, curve.stroke, self._columns, self._rows).astype(np.uint32)
            self._overlay(np.where(cells, cells + dots.BRAILLE, ord(" ")), curve.ink)
        self._label_curves([curve for curve in curves if curve.label and len(curve.y)])

    def _draw_bars(self, bars: Bars) -> None:
        self._overlay(bars.observed(self._rows), "bar")
        self._overlay(bars.expected(self._rows), "limit")
        self._write(0, -RIGHT_MARGIN + 1, "▄ seen", "bar")
        self._write(1, -RIGHT_MARGIN + 1, "⠒ chance", "limit")

    def _overlay(self, characters: Characters, ink: Ink) -> None:
        """Draw characters over the plot area. A cell has one colour, so the last drawn wins."""
        area = np.s_[: self._rows, self._left : self._left + self._columns]
        drawn = characters != ord(" ")
        self._characters[area][drawn] = characters[drawn]
        self._inks[area][drawn] = INKS.index(ink)

    def _label_curves(self, curves: list[Curve]) -> None:
        """Write each label level with its curve's end, or as near as its neighbours allow."""
        ends = [(float(self._y.share(curve.y[-1])), curve) for curve in curves]
        ends = sorted((end for end in ends if 0 <= end[0] <= 1), key=itemgetter(0), reverse=True)
        row = -1
        for above, (share, curve) in enumerate(ends[: self._rows]):
            row = max(row + 1, min(self._row_of(share), self._rows - len(ends) + above))
            self._write(row, -RIGHT_MARGIN + 1, curve.label, curve.ink)

    def _row_of(self, share: float) -> int:
        return dots.cell_of(1 - share, self._rows, dots.DOWN)

    def _column_of(self, share: float) -> int:
        return self._left + dots.cell_of(share, self._columns, dots.ACROSS)

    def _write(self, row: int, column: int, text: str, ink: Ink) -> None:
        place = self._characters[row, column:][: len(text)]
        place[:] = [ord(character) for character in text[: len(place)]]
        self._inks[row, column:][: len(text)] = INKS.index(ink)
