"""Shows a statistic's chart in a plot, as curves with an ink and a stroke."""

from collections.abc import Iterator
from functools import partial

from textual.markup import escape

from streammon.core import charts
from streammon.tui.panel import titled
from streammon.tui.plot.chart import (
    LEFT_MARGIN,
    SYMBOLS,
    AxisMarker,
    BarChart,
    Chart,
    Curve,
    Ink,
    Stroke,
)
from streammon.tui.plot.widget import Plot

TIME_MARGIN = 8
"""A trend's scale needs more digits than a sum's."""
_LOOKS: dict[str, tuple[Ink, Stroke]] = {
    "data": ("data", "solid"),
    "other": ("other", "dotted"),
    "expected": ("guide", "thin"),
    "boundary": ("limit", "thin"),
}


def show_chart(plot: Plot, model: charts.Chart | None, x_axis: bool = True) -> None:
    """`x_axis`: False for a plot that shares the one above it."""
    if model is None:
        plot.show(None)
        return
    title = model.heading or model.title
    if model.times and x_axis:
        title += f" ({model.times.zone_name})"
    titled(plot, escape(title), escape(model.hint)).show(drawn(model, x_axis))


def drawn(model: charts.Chart, x_axis: bool = True) -> Chart | BarChart | None:
    if model.layers and isinstance(bars := model.layers[0], charts.Histogram):
        if not len(bars.observed):
            return None
        return BarChart(bars.edges, bars.observed, bars.expected, model.x_unit)
    (x_range, y_range), times = model.ranges(), model.times
    in_order = sorted(model.markers, key=lambda marker: marker.kind == "alarm")
    return Chart(
        x_range,
        y_range,
        list(_curves(model)),
        [AxisMarker(marker.x, *SYMBOLS[marker.kind], marker.until) for marker in in_order],
        log_y=model.log_y,
        x_name=model.x_unit if x_axis else None,
        x_ticks=partial(times.ticks, *x_range) if times and model.x_is_time else None,
        time_ticks=times.trial_ticks if times and not model.x_is_time else None,
        right_axis=model.right_axis,
        left_margin=TIME_MARGIN if model.x_is_time else LEFT_MARGIN,
    )


def _curves(model: charts.Chart) -> Iterator[Curve]:
    for layer in model.layers:
        if isinstance(layer, charts.Band):
            yield Curve(layer.x, layer.low, "guide", "dotted")
            yield Curve(layer.x, layer.high, "guide", "dotted", layer.end_label)
        elif isinstance(layer, charts.Line) and layer.role in _LOOKS:
            yield Curve(layer.x, layer.y, *_LOOKS[layer.role], layer.end_label.replace("-", "−"))
