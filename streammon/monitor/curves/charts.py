"""The charts of what the monitor follows itself: the deviation, the evidence and the trend."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from streammon.core.alarms import Alarm
from streammon.core.charts import Band, Chart, Line, Marker, max_abs
from streammon.core.dates import MINUTE
from streammon.core.notation import figure, signed
from streammon.methods.evidence import Evidence
from streammon.monitor.curves.happenings import BreakMarker, Happening, TrialMarker, happenings
from streammon.monitor.curves.history import Trace
from streammon.monitor.curves.trend import Trend
from streammon.stats.counter import Counter
from streammon.stats.evidence.boundary import Bias
from streammon.stats.samples.codes import Codes
from streammon_drivers.units import format_duration

LEAST_EVIDENCE = 0.01
FEWEST_TRIALS = 10
"""An axis of trials is at least so long."""


class Followed(Protocol):
    """A source that a monitor has followed: a snapshot, or a case."""

    @property
    def trace(self) -> Trace | None: ...
    @property
    def trend(self) -> Trend | None: ...
    @property
    def evidence(self) -> Evidence | None: ...
    @property
    def bias(self) -> Bias | None: ...
    @property
    def counter(self) -> Counter | None: ...
    @property
    def codes(self) -> Codes | None: ...
    @property
    def ranked(self) -> bool | None: ...
    @property
    def alarms(self) -> Sequence[Alarm] | None: ...
    @property
    def marks(self) -> Sequence[TrialMarker] | None: ...
    @property
    def latest_breaks(self) -> Sequence[BreakMarker]: ...
    @property
    def trials_before(self) -> int:
        """By how much the trials of its alarms exceed those of its curves."""


def deviation_chart(source: Followed) -> Chart | None:
    if (trace := source.trace) is None:
        return None
    trials, risk = trace.trials, f"{1 / source.evidence.boundary:.3g}" if source.evidence else "α"
    caption = (
        "The running sum of each trial less its expected value. The envelope, Z = ±1.96, holds for "
        "one length fixed in advance: a healthy run often leaves it on the way. A healthy run ever "
        f"crosses the boundary with probability at most {risk}."
    )
    if source.ranked:
        caption += " These trials are ranks, so the curve shows change, not a steady bias."
    if source.counter:
        caption += " It climbs when the rate rises."
    top = 1.02 * max_abs(trace.boundary, trace.deviation)
    layers: list[Line | Band] = [
        Line(trials, trace.boundary, "boundary", "anytime boundary", "boundary"),
        Line(trials, -trace.boundary, "boundary"),
        Band(trials, -trace.envelope, trace.envelope, "95% envelope", "95%"),
        Line(trials[[0, -1]], np.zeros(2), "zero"),
        Line(trials, trace.deviation, name="data", end_label=signed(trace.deviation[-1])),
    ]
    title, hint = "Cumulative deviation", "leaving the 95% envelope is ordinary"
    chart = over_trials(source, title, title.lower(), layers, (-top, top), caption, hint)
    return replace(chart, heading=f"{title} of the ranks") if source.ranked else chart


def evidence_chart(source: Followed) -> Chart | None:
    if not ((trace := source.trace) and (evidence := source.evidence)):
        return None
    limits = LEAST_EVIDENCE, evidence.boundary
    # The thinned history passes over the moments at which the evidence touched its boundary.
    raised = [alarm.trial for alarm in source.alarms or () if alarm.kind == "statistical"]
    places = np.searchsorted(trace.trials, raised)
    trials = np.insert(trace.trials, places, raised)
    levels = np.insert(trace.evidence, places, evidence.boundary).clip(*limits)
    layers = [
        Line(trials[[0, -1]], np.full(2, evidence.boundary), "boundary", "alarm level", "boundary"),
        Line(trials, levels, name="e-value", end_label=figure(evidence.level, 2)),
    ]
    caption = (
        "The e-value measures the evidence against chance in the mean, variance, correlation and "
        f"patterns together. It raises an alarm at {evidence.boundary:g}, and is held there while "
        "that lasts."
    )
    hint = f"raises an alarm at {figure(evidence.boundary)}"
    chart = over_trials(source, "Running evidence", "e-value", layers, limits, caption, hint)
    return replace(chart, log_y=True, heading="Evidence (e-value)")


def over_trials(
    source: Followed,
    title: str,
    y_label: str,
    layers: Sequence[Line | Band],
    y_range: tuple[float, float],
    caption: str = "",
    hint: str = "",
) -> Chart:
    """A chart of the whole run by trial, with its breaks, marks and alarms."""
    markers = [
        *(Marker("break", pause.trial) for pause in source.latest_breaks),
        *(Marker("mark", mark.trial, text=mark.text) for mark in source.marks or ()),
        *(Marker(a.shown_as, a.trial - source.trials_before) for a in source.alarms or ()),
    ]
    last = float(source.trace.trials[-1]) if source.trace else 0.0
    return Chart(
        title,
        "trials",
        y_label,
        layers,
        caption,
        hint,
        markers,
        (0, max(last, FEWEST_TRIALS)),
        y_range,
        x_unit="trials",
        times=source.trend if source.trend and source.trend.spans_time else None,
    )


def happenings_of(source: Followed) -> list[Happening]:
    if source.trend is None:
        return []
    alarms, marks = source.alarms or (), source.marks or ()
    return happenings(source.trend, alarms, source.latest_breaks, marks, source.trials_before)


def whole_run(trend: Trend) -> tuple[float, float]:
    """The times of a live trend's axis, which does not start out shorter than a minute."""
    return trend.start, max(trend.end, trend.start + MINUTE)


def happenings_between(source: Followed, trend: Trend, start: float, end: float) -> list[Happening]:
    # What came after the latest data, such as a silence, belongs to a view that reaches them.
    last = end if end < trend.end else np.inf
    known = happenings_of(source)
    return [
        each for each in known if each.start <= last and (each.end is None or each.end >= start)
    ]


def trend_chart(source: Followed, trend: Trend, start: float, end: float, most: int) -> Chart:
    """The trend between two times, in about `most` points. Its markers are `happenings_between`."""
    kind, points = trend.stream.kind, trend.points(start, end, most, source.bias)
    top = 1.1 * max_abs(points.values, points.low, points.high, least=1e-9)
    bottom = points.floor if trend.is_rate else -top
    if source.codes:  # The samples' mean can lie anywhere, and matters beside their spread.
        reach = 1.1 * max_abs(points.values - trend.usual, np.array([source.codes.sd]))
        bottom, top = trend.usual - reach, trend.usual + reach
    layers: list[Line | Band] = [Line(points.times, np.maximum(points.values, bottom), name="data")]
    spanned = format_duration(points.seconds)
    hint = f"up to {spanned} a point"
    caption = (
        f"{kind.level_described}, over up to {spanned} a point, so a shorter fault looks smaller "
        "than it was. The line is cut where no data came."
    )
    if np.isfinite(points.high).any():
        low = np.maximum(points.low, bottom)
        layers.insert(0, Band(points.times, low, points.high, "95% of a steady source"))
        hint += " · dotted: 95% of a steady source"
        caption += " One healthy point in 20 leaves the band; only an alarm is a finding."
    markers = [
        Marker(each.kind, min(max(each.start, start), end), min(each.end or trend.end, end))
        for each in happenings_between(source, trend, start, end)
    ]
    factor = trend.stream.tube_factor if trend.is_rate else None
    return Chart(
        "Trend",
        "time",
        kind.level_name,
        layers,
        caption,
        hint,
        markers,
        (start, end),
        (bottom, top),
        log_y=points.log_scale,
        heading=f"{kind.level_name} over {format_duration(end - start)}",
        times=trend,
        x_is_time=True,
        right_axis=("µSv/h", 1 / factor) if factor else None,
    )
