"""The one renderer of chart models, for the page and for a paper's figures alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from streammon.core.charts import Band, Chart, Histogram, Intervals, Marker
from streammon.report.page.plots import line_styles
from streammon.report.page.plots.graph import (
    CHARACTER,
    HALF,
    WIDE,
    Floats,
    Graph,
    PageFigure,
    round_ticks,
    shortened,
)
from streammon.report.page.plots.line_styles import LineStyle

ROW = 15
"""The height of a named row, in pixels."""
MOST_MARKERS, MOST_NUMBERED, MOST_NAMED = 200, 40, 6
_LINES = {
    "points": line_styles.POINTS,
    "limit": line_styles.ALARM,
    "other": line_styles.FAINT,
    "expected": line_styles.CHANCE,
    "boundary": line_styles.CHANCE,
    "zero": line_styles.RULE,
    "highlight": line_styles.UNSEEN,
}
_MARKERS = {
    "drift": line_styles.FAINT,
    "mark": line_styles.MARK,
    "break": line_styles.BREAK,
    "alarm": line_styles.ALARM,
}

Key = dict[str, LineStyle]


@dataclass(frozen=True)
class ChartSet:
    """Charts that make up one figure, with one caption and one key."""

    title: str
    caption: str
    charts: Sequence[Chart]
    subject: str = ""
    """The case or plan that it shows, which tells figures of the same title apart."""


def alone(chart: Chart | None, subject: str = "") -> ChartSet | None:
    return ChartSet(chart.title, chart.caption, [chart], subject) if chart else None


def for_page(figure: ChartSet | PageFigure) -> PageFigure:
    """A wide chart is drawn a second time for a phone, on which it could not shrink legibly."""
    if isinstance(figure, PageFigure):
        return figure
    panels = []
    key: Key = {}
    for chart in figure.charts:
        is_histogram = any(isinstance(layer, Histogram) for layer in chart.layers)
        sizes = {"": HALF} if chart.is_small or is_histogram else {"wide": WIDE, "phone": HALF}
        for css_class, width in sizes.items():
            right = 56 if chart.right_axis else 0
            times = None if chart.x_is_time else chart.times
            graph = Graph(width, height_of(chart, width), _left_margin(chart), right, times)
            key |= draw(chart, graph)
            panels.append(graph.svg(chart.title, css_class))
    return PageFigure(figure.title, figure.caption, panels, key)


def height_of(chart: Chart, width: float) -> float:
    """That of its axes, in pixels."""
    if chart.rows:
        return ROW * (len(chart.rows) + 1)
    return 210 if width == WIDE else 170


def draw(chart: Chart, graph: Graph) -> Key:
    x_range = chart.ranges()[0]
    graph.axes.set(xlim=x_range, ylim=_y_limits(chart))
    first = line_styles.TREND if chart.x_is_time else line_styles.DATA
    series = cycle([first, *line_styles.SERIES[1:]])
    key: Key = {}
    for layer in chart.layers:
        if isinstance(layer, Histogram):
            key = _draw_histogram(graph, layer) | key
            continue
        if isinstance(layer, Band):
            style = line_styles.BAND
            graph.band(layer.x, _scaled(chart, layer.low), _scaled(chart, layer.high), style)
        else:
            style = next(series) if layer.role == "data" else _LINES[layer.role]
            graph.line(layer.x, _scaled(chart, layer.y), style)
        if layer.name:
            key = {layer.name: style} | key
    for intervals in chart.intervals:
        key |= _draw_intervals(graph, intervals, lying=bool(chart.rows))
    key |= _draw_markers(graph, chart)

    if chart.times and chart.x_is_time:
        ticks = chart.times.ticks(*x_range, 8 if graph.width == WIDE else 4)
        graph.x_scale(x_label(chart), ticks=ticks or [(x_range[0], "start")])
    else:
        graph.x_scale(chart.x_label, whole=x_range[1] - x_range[0] >= 2)
    if chart.rows:
        graph.axes.spines["left"].set_visible(False)
        graph.named_rows(chart.y_label, chart.rows)
    else:
        graph.y_scale(chart.y_label, decades=chart.log_y)
    if chart.right_axis:
        graph.right_scale(*chart.right_axis, decades=chart.log_y)
    return key


def x_label(chart: Chart) -> str:
    if chart.times and chart.x_is_time and chart.x_label == "time":
        return f"time ({chart.times.zone_name})"
    return chart.x_label


def _y_limits(chart: Chart) -> tuple[float, float]:
    low, high = _scaled(chart, np.array(chart.ranges()[1]))
    if high - low <= 1e-12 * abs(high):  # too close for floating point to draw
        return low - abs(low) / 10 - 1, high + abs(high) / 10 + 1
    margin = 0.02 * (high - low)
    is_grounded = chart.y_range or low == 0
    return low if is_grounded else low - margin, high + margin


def _left_margin(chart: Chart) -> float:
    """Room for the longest label of the y axis."""
    ticks = chart.rows or round_ticks(*_y_limits(chart), decades=chart.log_y)
    return max(56, 10 + CHARACTER * max((len(text) for _, text in ticks), default=0))


def _scaled(chart: Chart, values: Floats) -> Floats:
    return np.log10(values) if chart.log_y else values


def _draw_histogram(graph: Graph, bars: Histogram) -> Key:
    steps = np.repeat(bars.edges, 2)[1:-1]
    graph.band(steps, 0, np.repeat(bars.observed, 2), line_styles.BARS)
    graph.line(steps, np.repeat(bars.expected, 2), line_styles.CHANCE)
    return {"observed": line_styles.BARS, "expected": line_styles.CHANCE}


def _draw_intervals(graph: Graph, found: Intervals, lying: bool) -> Key:
    style = line_styles.TOTAL if found.is_total else line_styles.POINTS
    if np.isnan(found.values).all():
        style = line_styles.DATA
    ends, places = np.column_stack([found.low, found.high]), found.places[:, np.newaxis]
    if lying:
        graph.lines(ends, places, style)
        graph.line(found.values, found.places, style)
    else:
        graph.lines(places, ends, style)
        graph.line(found.places, found.values, style)
    return {found.name: style}


def _draw_markers(graph: Graph, chart: Chart) -> Key:
    key: Key = {}
    for kind, style in _MARKERS.items():
        if markers := [marker for marker in chart.markers if marker.kind == kind]:
            graph.uprights([marker.x for marker in markers[:MOST_MARKERS]], style)
            key[_name_in_key(kind, markers)] = style
    for marker in chart.markers[:MOST_MARKERS]:
        if marker.kind == "alarm" and marker.until is not None:
            colour = line_styles.ALARM_SPAN.colour
            graph.axes.axvspan(marker.x, marker.until, color=colour, lw=0, zorder=0)
    if chart.x_is_time and len(chart.markers) <= MOST_NUMBERED:
        (start, end), labelled = graph.axes.get_xlim(), -np.inf
        for number, marker in enumerate(chart.markers, 1):
            if (share := (marker.x - start) / (end - start)) - labelled > 16 / graph.width:
                graph.write_above(share, str(number))
                labelled = share
    return key


def _name_in_key(kind: str, markers: Sequence[Marker]) -> str:
    if len(markers) > MOST_MARKERS:
        return f"{kind}s (the first {MOST_MARKERS})"
    if len(markers) > MOST_NAMED or not markers[0].text:
        return f"{kind}s"
    return f"{kind}s: " + "; ".join(f"{shortened(m.text, 40)} at {m.x:,.0f}" for m in markers)
