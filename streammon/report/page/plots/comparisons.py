"""The differences between two series, and a covariate under the trend."""

import math

import numpy as np

from streammon.batch.comparison.results import Comparison
from streammon.batch.comparison.words import quantity
from streammon.batch.results import Case
from streammon.methods.covariates import level_words
from streammon.report.page.plots import line_styles
from streammon.report.page.plots.panel import HALF, WIDE, Floats, Panel, Plot, shortened
from streammon.stats.comparison.regression import Course
from streammon.stats.seconds import FIRST_UNIX_SECOND

GROUPS = 12
"""The data are drawn against a covariate as the means of so many groups."""
GAP_STEPS = 5


def differences(found: Comparison) -> Plot | None:
    panels, key = [], {"A − B": line_styles.POINTS, "no difference": line_styles.CHANCE}
    for name, each in found.differences.items():
        if name in ("ratio", "dose_rate") or not math.isfinite(sum(each.interval)):
            continue
        panel = Panel(HALF, 36, left=24)
        threshold = found.decision_threshold or 0.0
        low, high = min(0, each.interval[0]), max(threshold, each.interval[1])
        margin = 0.1 * (high - low) or 1
        panel.axes.set(xlim=(low - margin, high + margin), ylim=(-1, 1))
        panel.line(each.interval, (0, 0), line_styles.DATA)
        panel.line([each.value], [0], line_styles.POINTS)
        panel.uprights([0], line_styles.CHANCE)
        if threshold:
            panel.uprights([threshold], line_styles.MARK)
            key["ISO 11929's decision threshold"] = line_styles.MARK
        panel.axes.spines["left"].set_visible(False)
        panel.x_scale(quantity(found, name), steps=4)
        panels.append(panel.svg(f"Difference in {quantity(found, name)}"))
    caption = f"{found.a.name} less {found.b.name}, with the 95% confidence interval."
    return Plot("Differences", caption, panels, key) if panels else None


def covariate(case: Case, name: str) -> Plot | None:
    """The covariate on the trend's axis, and the data against it."""
    found = (case.covariates or {})[name]
    if not (course := found.course):
        return None
    label, trend = shortened(name, 60), case.trend
    has_dose = bool(trend and trend.is_rate and trend.stream.tube_factor)
    over_time = Panel(WIDE, 90, right=56 if has_dose else 0)
    order = np.argsort(course.times)
    times, values = course.times[order], course.covariate[order]
    steps = np.diff(times, prepend=times[0])
    gaps = np.flatnonzero(steps > GAP_STEPS * np.quantile(steps, 0.9))
    times, values = np.insert(times, gaps, np.nan), np.insert(values, gaps, np.nan)
    first, last = times[0], times[-1]
    if trend and trend.start - 1 < first < last < trend.end + 1:
        over_time.line(times, values, line_styles.TREND)
        over_time.axes.set_xlim(trend.start, trend.end)
        over_time.x_scale(f"time ({trend.zone_name})", ticks=trend.ticks(trend.start, trend.end, 8))
    else:
        over_time.line(times - first, values, line_styles.TREND)
        over_time.x_scale("seconds" if first >= FIRST_UNIX_SECOND else "values", whole=True)
    over_time.y_scale(label)

    against, (level, unit) = Panel(HALF, 150, left=72), level_words(case)
    x, y, weights = _grouped(course)
    ends = np.array([x.min(), x.max()])
    fitted = np.average(y, weights=weights) + found.slope * (ends - np.average(x, weights=weights))
    against.line(ends, fitted, line_styles.CHANCE)
    against.line(x, y, line_styles.POINTS)
    against.axes.margins(x=0.05)
    against.x_scale(label, steps=4)
    against.y_scale(unit.strip() or level)
    caption = f"Its course, and the {level} against it, in groups of equal size"
    caption += "." if found.like_time else " and less the steady drift in time."
    panels = [over_time.svg(f"{name} over time"), against.svg(f"The {level} against {name}")]
    key = {"data": line_styles.POINTS, "the slope": line_styles.CHANCE}
    return Plot(f"Covariate: {name}", caption, panels, key)


def _grouped(course: Course) -> tuple[Floats, Floats, Floats]:
    """The mean covariate, the mean level and the exposure of each group."""
    order = np.argsort(course.covariate, kind="stable")
    starts = np.unique(np.arange(GROUPS) * len(order) // GROUPS)
    weights = course.exposures[order]
    totals = np.add.reduceat(weights, starts)
    x, y = (
        np.add.reduceat(each[order] * weights, starts) / totals
        for each in (course.covariate, course.levels)
    )
    return x, y, totals
