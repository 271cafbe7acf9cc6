"""The main figures at the width of a journal's column: for matplotlib, and as files."""

import io
import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import repeat
from pathlib import Path
from typing import Any
from unicodedata import normalize

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from streammon.batch.results import FIGURE_COLUMNS
from streammon.core.charts import Band, Chart, Histogram, TimeAxis
from streammon.core.dates import Tick
from streammon.core.printable import printable
from streammon.core.spreadsheet import csv_line
from streammon.report.page.plots.graph import HALF, Graph, house_style, round_ticks, stroke
from streammon.report.page.plots.line_styles import MARKERS, LineStyle
from streammon.report.page.plots.main import Result, main_figures
from streammon.report.page.plots.models import ChartSet, Key, draw, height_of
from streammon.stats.seconds import FIRST_UNIX_SECOND

COLUMN_INCHES = 85 / 25.4
POINTS_PER_PIXEL = 72 * COLUMN_INCHES / HALF
"""A column holds what a narrow graph of the page does."""
FONT_POINTS = 7
LINE_CHARACTERS = 44
OPENINGS = {
    ".svg": '<?xml version="1.0" encoding="utf-8"?><!-- streammon figure -->',
    ".pdf": "%PDF-1.4\n%µsµ",
    ".csv": ",".join(FIGURE_COLUMNS),
}
"""How each file starts, by which a later run knows that it may replace it."""
_MATPLOTLIBS_PDF = b"%PDF-1.4\n%\xac\xdc \xab\xba"
"""Its comment is as long as ours, so the offsets within the file still hold."""


class _PaperGraph(Graph):
    """A graph with matplotlib's own axes, which a user can go on to change."""

    weight = POINTS_PER_PIXEL
    _AXIS_PIXELS = 260

    def __init__(self, axes: Axes, times: TimeAxis | None) -> None:
        self.axes, self.width, self._times = axes, HALF, times

    def write_above(self, share: float, text: str) -> None:
        self.axes.text(share, 1.01, text, ha="center", va="bottom", transform=self.axes.transAxes)

    def x_scale(
        self, label: str, whole: bool = False, steps: int = 5, ticks: Sequence[Tick] | None = None
    ) -> None:
        low, high = self.axes.get_xlim()
        ticks = ticks or round_ticks(low, high, steps, whole)
        _label(self.axes.xaxis, label, self._apart(ticks, self._AXIS_PIXELS))
        if self._times:
            ticks = self._apart(self._times.trial_ticks(4, high), self._AXIS_PIXELS)
            _label(self.axes.secondary_xaxis("top").xaxis, f"time ({self._times.zone_name})", ticks)

    def y_scale(self, label: str, decades: bool = False) -> None:
        ticks = round_ticks(*self.axes.get_ylim(), decades=decades)
        _label(self.axes.yaxis, label, ticks)

    def right_scale(self, label: str, factor: float, decades: bool) -> None:
        _label(self.axes.secondary_yaxis("right").yaxis, label, self._right_ticks(factor, decades))

    def named_rows(self, label: str, rows: Sequence[Tick]) -> None:
        _label(self.axes.yaxis, "", rows)
        self.axes.tick_params(left=False)
        self.axes.set_title(printable(label), loc="left", fontsize=FONT_POINTS, weight="bold")


def paper_figure(found: ChartSet) -> Figure:
    """The charts one below the other, over their key."""
    style: Any = {"font.size": FONT_POINTS, "xtick.major.width": 0.5, "ytick.major.width": 0.5}
    with house_style(), rc_context(style):
        figure = Figure(layout="constrained", dpi=200)
        figure.set_label(found.title)
        heights = [height_of(chart, HALF) for chart in found.charts]
        grid = figure.subplots(len(heights), squeeze=False, height_ratios=heights)
        key: Key = {}
        pixels = sum(heights)
        for chart, axes in zip(found.charts, grid[:, 0], strict=True):
            times = None if chart.x_is_time else chart.times
            key |= draw(chart, _PaperGraph(axes, times))
            pixels += 110 if times else 70
        names = [textwrap.fill(printable(name), LINE_CHARACTERS) for name in key]
        columns = 2 if max(map(len, names), default=0) <= LINE_CHARACTERS / 2 else 1
        samples = [_sample(each) for each in key.values()]
        figure.legend(samples, names, loc="outside lower center", ncols=columns, frameon=False)
        pixels += 16 * sum(name.count("\n") + 1 for name in names) / columns
        figure.set_size_inches(COLUMN_INCHES, pixels * POINTS_PER_PIXEL / 72)
    return figure


def paper_figures(result: Result) -> list[Figure]:
    return [paper_figure(found) for found in main_figures(result)]


def figure_files(result: Result) -> dict[Path, bytes]:
    """The name and the contents of each file of `--figures`."""
    files: dict[Path, bytes] = {}
    figures = list(main_figures(result))
    titles = [found.title for found in figures]
    for found in figures:
        words = found.title if titles.count(found.title) == 1 else f"{found.title} {found.subject}"
        name = "-".join(re.findall(r"[^\W_]+", normalize("NFKC", words).lower()))[:60]
        if Path(f"{name}.svg") in files:
            name += f"-{len(files) // len(OPENINGS) + 1}"
        figure = paper_figure(found)
        rows = [FIGURE_COLUMNS, *(row for chart in found.charts for row in _rows(chart))]
        files[Path(f"{name}.svg")] = svg_of(figure)
        files[Path(f"{name}.pdf")] = _pdf_of(figure)
        files[Path(f"{name}.csv")] = "".join(map(csv_line, rows)).encode(errors="replace")
    return files


def svg_of(figure: Figure) -> bytes:
    written = _saved(figure, "svg", {"Date": None})
    return OPENINGS[".svg"].encode() + b"\n" + written[written.index(b"<svg") :]


def _pdf_of(figure: Figure) -> bytes:
    written = _saved(figure, "pdf", {"CreationDate": None})
    return written.replace(_MATPLOTLIBS_PDF, OPENINGS[".pdf"].encode(), 1)


def _saved(figure: Figure, form: str, metadata: dict[str, None]) -> bytes:
    written = io.BytesIO()
    with house_style():
        figure.savefig(written, format=form, metadata=metadata)
    return written.getvalue()


def _label(axis: Axis, label: str, ticks: Sequence[Tick]) -> None:
    width = LINE_CHARACTERS if isinstance(axis, XAxis) else 30
    axis.set_ticks([at for at, _ in ticks], [printable(text) for _, text in ticks])
    axis.set_tick_params(labelsize=FONT_POINTS)
    axis.set_label_text(textwrap.fill(printable(label), width))


def _sample(style: LineStyle) -> Artist:
    if style.shape == "area":
        return Patch(color=style.colour, lw=0)
    look = stroke(style, POINTS_PER_PIXEL)
    return Line2D([], [], marker=MARKERS.get(style.shape, ""), ms=3.6 * look["lw"], mew=0, **look)


def _x_quantity(chart: Chart) -> str:
    if not chart.x_is_time:
        return chart.x_label
    return "Unix time" if chart.ranges()[0][0] >= FIRST_UNIX_SECOND else "seconds"


def _rows(chart: Chart) -> Iterator[tuple[object, ...]]:
    """The points that are drawn, under `FIGURE_COLUMNS`."""
    x_quantity = _x_quantity(chart)
    y_quantity = "" if chart.rows else chart.y_label

    def points(series: str, **columns: Any) -> Iterator[tuple[object, ...]]:
        cells = (columns.get(name, repeat(None)) for name in ("label", "x", "y", "low", "high"))
        for label, x, *others in zip(*cells, strict=False):
            if not np.isnan(x):
                numbers = [None if each is None else float(each) for each in others]
                yield chart.title, series, label, x_quantity, float(x), y_quantity, *numbers

    for layer in reversed(chart.layers):
        if isinstance(layer, Histogram):
            middles = (layer.edges[1:] + layer.edges[:-1]) / 2
            yield from points("observed", x=middles, y=layer.observed)
            yield from points("expected", x=middles, y=layer.expected)
        elif isinstance(layer, Band):
            yield from points(layer.name, x=layer.x, low=layer.low, high=layer.high)
        elif chart.rows and layer.name:
            yield from points(layer.name, x=layer.x[:1])
        elif layer.role != "zero":
            yield from points(layer.name or layer.role, x=layer.x, y=layer.y)
    for each in chart.intervals:
        ends = {"low": each.low, "high": each.high}
        if names := dict(chart.rows):
            yield from points(each.name, label=map(names.get, each.places), x=each.values, **ends)
        else:
            yield from points(each.name, x=each.places, y=each.values, **ends)
    for marker in chart.markers:
        yield from points(marker.kind, label=[marker.text], x=[marker.x])
