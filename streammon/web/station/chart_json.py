"""A chart's model as the JSON that the page draws."""

import math
from typing import Any

from streammon.core.charts import Band, Chart, Floats, Line

MOST_TICKS = 8
MOST_MARKERS = 200


def chart_json(chart: Chart) -> dict[str, Any]:
    x_range, y_range = chart.ranges()
    layers: list[dict[str, Any]] = []
    for layer in chart.layers:
        if isinstance(layer, Band):
            curves = {"x": _exact(layer.x), "low": _short(layer.low), "high": _short(layer.high)}
            layers.append({"shape": "band", "role": "chance", "label": layer.name, **curves})
        elif isinstance(layer, Line):
            curves = {"x": _exact(layer.x), "y": _short(layer.y)}
            layers.append({"shape": "line", "role": layer.role, "label": layer.name, **curves})
    for kind in sorted({marker.kind for marker in chart.markers}, reverse=True):
        markers = [marker for marker in chart.markers if marker.kind == kind][-MOST_MARKERS:]
        places = {"x": [each.x for each in markers], "until": [each.until for each in markers]}
        layers.insert(0, {"shape": "markers", "role": kind, "label": kind, **places})
    times = chart.times if chart.x_is_time else None
    return {
        "title": chart.heading if times else chart.title,
        "note": chart.caption,
        "x_label": f"time ({times.zone_name})" if times else chart.x_label,
        "y_label": chart.y_label,
        "x_range": x_range,
        "y_range": y_range,
        "x_ticks": times.ticks(*x_range, MOST_TICKS) if times else None,
        "log_y": chart.log_y,
        "right_axis": chart.right_axis,
        "layers": layers,
    }


def _exact(values: Floats) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.round(2).tolist()]


def _short(values: Floats) -> list[float | None]:
    return [float(f"{value:.4g}") if math.isfinite(value) else None for value in values.tolist()]
