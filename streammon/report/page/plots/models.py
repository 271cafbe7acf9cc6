"""Draws a statistic's chart, and picks those of the monitor that a case's page shows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from streammon.batch.results import Case
from streammon.core.charts import Band, Chart, Histogram, Line, Marker
from streammon.monitor.curves.charts import deviation_chart, evidence_chart, trend_chart
from streammon.report.page.plots import line_styles
from streammon.report.page.plots.line_styles import LineStyle
from streammon.report.page.plots.panel import HALF, WIDE, Floats, Panel, Plot, shortened

TREND_POINTS = 1000
FEWEST_POINTS = 5
MOST_MARKERS, MOST_NUMBERED, MOST_NAMED = 200, 40, 6
_LINES = {
    "data": line_styles.DATA,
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


def deviation(case: Case) -> Plot | None:
    if not (case.trials and case.trace and (model := deviation_chart(case))):
        return None
    if spans := unseen_spans([case]):
        parts = parts_within(spans, case.trace.trials, case.trace.deviation)
        *below, data = model.layers
        unseen = Line(*parts, "highlight", line_styles.UNSEEN_NAME)
        model = replace(model, layers=[*below, unseen, data])
    return chart(model)


def unseen_spans(cases: Sequence[Case]) -> list[tuple[int, int]]:
    """Where nobody could see the feedback, on the axis of the cases' trials joined end to end."""
    spans, before = [], 0
    for case in cases:
        if case.run and case.run.unseen:
            spans += [(before + first - 1, before + last) for first, last in case.run.unseen]
        before += case.trials or 0
    return spans


def parts_within(spans: Sequence[tuple[int, int]], x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The parts of a curve within these spans of x, with NaN between them."""
    parts = [[start, *x[(start < x) & (x < end)], end, np.nan] for start, end in spans]
    places = np.concatenate(parts)
    return places, np.interp(places, x, y)


def evidence(case: Case) -> Plot | None:
    if case.run or not case.trace or np.count_nonzero(case.trace.evidence > 0) < FEWEST_POINTS:
        return None  # a run's alarms are its session's
    return chart(evidence_chart(case), height=110)


def trend(case: Case) -> Plot | None:
    if not (found := case.trend):
        return None
    model = trend_chart(case, found, found.start, max(found.end, found.start + 1), TREND_POINTS)
    points = max(len(data.x) for data in model.layers if isinstance(data, Line))
    if points <= FEWEST_POINTS and not found.is_rate:
        return None
    if model.markers:
        model = replace(model, caption=f"{model.caption} The numbers are the rows of the table.")
    return chart(model)


def chart(model: Chart | None, height: float = 210) -> Plot | None:
    if model is None:
        return None
    is_small = model.is_small or any(isinstance(layer, Histogram) for layer in model.layers)
    panel = Panel(
        HALF if is_small else WIDE,
        170 if is_small else height,
        right=56 if model.right_axis else 0,
        times=None if model.x_is_time else model.times,
    )
    x_range, y_range = model.ranges()
    low, high = _scaled(model, np.array(y_range))
    panel.axes.set(xlim=x_range, ylim=(low, high + 0.02 * (high - low)))
    key: Key = {}
    for layer in model.layers:
        key = _draw(panel, model, layer) | key
    key |= _draw_markers(panel, model)
    if model.times and model.x_is_time:
        panel.x_scale(f"time ({model.times.zone_name})", ticks=model.times.ticks(*x_range, 8))
    else:
        panel.x_scale(model.x_label, whole=x_range[1] - x_range[0] >= 5)
    panel.y_scale(model.y_label, decades=model.log_y)
    if model.right_axis:
        panel.right_scale(*model.right_axis, decades=model.log_y)
    return Plot(model.title, model.caption, [panel.svg(model.title)], key)


def _scaled(model: Chart, values: Floats) -> Floats:
    return np.log10(values) if model.log_y else values


def _draw(panel: Panel, model: Chart, layer: Line | Band | Histogram) -> Key:
    if isinstance(layer, Histogram):
        steps = np.repeat(layer.edges, 2)[1:-1]
        panel.band(steps, 0, np.repeat(layer.observed, 2), line_styles.BARS)
        panel.line(steps, np.repeat(layer.expected, 2), line_styles.CHANCE)
        return {"observed": line_styles.BARS, "expected": line_styles.CHANCE}
    if isinstance(layer, Band):
        style = line_styles.BAND
        panel.band(layer.x, _scaled(model, layer.low), _scaled(model, layer.high), style)
    else:
        is_trend = model.x_is_time and layer.role == "data"
        style = line_styles.TREND if is_trend else _LINES[layer.role]
        panel.line(layer.x, _scaled(model, layer.y), style)
    return {layer.name: style} if layer.name else {}


def _draw_markers(panel: Panel, model: Chart) -> Key:
    key: Key = {}
    for kind, style in _MARKERS.items():
        if markers := [marker for marker in model.markers if marker.kind == kind]:
            panel.uprights([marker.x for marker in markers[:MOST_MARKERS]], style)
            key[_name_in_key(kind, markers)] = style
    for marker in model.markers[:MOST_MARKERS]:
        if marker.kind == "alarm" and marker.until is not None:
            colour = line_styles.ALARM_SPAN.colour
            panel.axes.axvspan(marker.x, marker.until, color=colour, lw=0, zorder=0)
    if model.x_is_time and len(model.markers) <= MOST_NUMBERED:
        (start, end), labelled = panel.axes.get_xlim(), -np.inf
        for number, marker in enumerate(model.markers, 1):
            if (share := (marker.x - start) / (end - start)) - labelled > 0.02:
                panel.write_above(share, str(number))
                labelled = share
    return key


def _name_in_key(kind: str, markers: Sequence[Marker]) -> str:
    if len(markers) > MOST_MARKERS:
        return f"{kind}s (the first {MOST_MARKERS})"
    if len(markers) > MOST_NAMED or not markers[0].text:
        return f"{kind}s"
    return f"{kind}s: " + "; ".join(f"{shortened(m.text, 40)} at {m.x:,.0f}" for m in markers)
