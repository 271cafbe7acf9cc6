"""The trend: CPM and dose rate, or bias, over time, with what happened."""

import numpy as np

from streammon.batch.results import Case
from streammon.report.page.plots import line_styles
from streammon.report.page.plots.panel import WIDE, Floats, Panel, Plot
from streammon.report.timeline import happenings_of
from streammon_drivers.units import format_duration

POINTS = 1000
FEWEST_POINTS = 4
MOST_HAPPENINGS, MOST_NUMBERED = 200, 40
_LOOKS = {
    "alarm": (line_styles.ALARM, line_styles.ALARM_SPAN),
    "break": (line_styles.BREAK, None),
    "mark": (line_styles.MARK, None),
}


def trend(case: Case) -> Plot | None:
    if not ((found := case.trend) and found.end > found.start):
        return None
    start, end = found.start, found.end
    points = found.points(start, end, POINTS, case.bias)
    if len(points.times) - 2 < FEWEST_POINTS:
        return None

    def scaled(values: Floats) -> Floats:
        return np.log10(np.maximum(values, points.floor)) if points.log_scale else values

    factor = found.stream.tube_factor if found.is_rate else None
    panel = Panel(WIDE, 210, right=56 if factor else 0)
    key = {"data": line_styles.DATA}
    if np.isfinite(points.high).any():
        panel.band(points.times, scaled(points.low), scaled(points.high), line_styles.BAND)
        key["95% of a steady source"] = line_styles.BAND
    panel.line(points.times, scaled(points.values), line_styles.TREND)
    panel.axes.set_xlim(start, end)
    if found.is_rate and not points.log_scale:
        panel.axes.set_ylim(bottom=0)
    shown, labelled = happenings_of(case)[:MOST_HAPPENINGS], -np.inf
    for kind, (line, area) in _LOOKS.items():
        spans = [np.clip((h.start, h.end or end), start, end) for h in shown if h.kind == kind]
        if spans:
            panel.uprights([span[0] for span in spans], line)
            key[f"{kind}s"] = line
        for span in spans if area else ():
            panel.axes.axvspan(*span, color=line_styles.ALARM_SPAN.colour, lw=0, zorder=0)
    for number, happening in enumerate(shown if len(shown) <= MOST_NUMBERED else (), 1):
        share = float(np.clip((happening.start - start) / (end - start), 0, 1))
        if share - labelled > 0.02:
            panel.write_above(labelled := share, str(number))
    panel.x_scale(f"time ({found.zone_name})", ticks=found.ticks(start, end, 8))
    panel.y_scale("CPM" if found.is_rate else "bias", decades=points.log_scale)
    if factor:
        panel.right_scale("µSv/h", 1 / factor, decades=points.log_scale)
    what = "Pulses a minute as measured" if found.is_rate else "The proportion of ones, less ½"
    caption = (
        f"{what}, over up to {format_duration(points.seconds)} a point, so a shorter fault looks "
        "smaller than it was. The line is cut where no data came. One healthy point in 20 leaves "
        "the band; only an alarm is a finding."
    )
    caption += " The numbers are the rows of the table." * bool(shown)
    return Plot("Trend", caption, [panel.svg(f"Trend of {case.name}")], key)
