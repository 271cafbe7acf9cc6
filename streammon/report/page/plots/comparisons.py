"""The differences between two series, and a covariate under the trend."""

import math
from dataclasses import replace

import numpy as np

from streammon.batch.comparison.results import Comparison
from streammon.batch.comparison.words import quantity
from streammon.batch.results import Case
from streammon.core.charts import Chart, Floats, Intervals, Line
from streammon.methods.covariates import level_words
from streammon.report.page.plots.graph import shortened
from streammon.report.page.plots.models import ChartSet
from streammon.stats.comparison.regression import Course
from streammon.stats.seconds import FIRST_UNIX_SECOND

GROUPS = 12
"""The data are drawn against a covariate as the means of so many groups."""
GAP_STEPS = 5


def differences(found: Comparison) -> ChartSet | None:
    charts, height = [], np.array([-1.0, 1.0])
    for name, each in found.differences.items():
        if name in ("ratio", "dose_rate") or not math.isfinite(sum(each.interval)):
            continue
        layers = [Line(np.zeros(2), height, "expected", "no difference")]
        if threshold := found.decision_threshold or 0.0:
            limit = "ISO 11929's decision threshold"
            layers.append(Line(np.full(2, threshold), height, "limit", limit))
        low, high = min(0, each.interval[0]), max(threshold, each.interval[1])
        margin = 0.1 * (high - low) or 1
        value, lower, upper = np.array([[each.value, *each.interval]]).T
        chart = Chart(
            f"Difference in {quantity(found, name)}",
            quantity(found, name),
            f"{shortened(found.a.name, 20)} − {shortened(found.b.name, 20)}",
            layers,
            x_range=(low - margin, high + margin),
            is_small=True,
            intervals=[Intervals(np.zeros(1), value, lower, upper, "difference, 95% interval")],
            rows=[(0, "")],
        )
        charts.append(chart)
    pair = f"{found.a.name} less {found.b.name}"
    caption = f"{pair}, with the 95% confidence interval."
    return ChartSet("Differences", caption, charts, pair) if charts else None


def covariate(case: Case, name: str) -> ChartSet | None:
    """The covariate on the trend's axis, and the data against it."""
    found = (case.covariates or {})[name]
    if not (course := found.course):
        return None
    label, trend = shortened(name, 40), case.trend
    order = np.argsort(course.times)
    times, values = course.times[order], course.covariate[order]
    steps = np.diff(times, prepend=times[0])
    gaps = np.flatnonzero(steps > GAP_STEPS * np.quantile(steps, 0.9))
    times, values = np.insert(times, gaps, np.nan), np.insert(values, gaps, np.nan)
    first, last = times[0], times[-1]
    passed = "seconds" if first >= FIRST_UNIX_SECOND else "values"
    over_time = Chart(f"{name} over time", passed, label, [Line(times - first, values, name=label)])
    if trend and trend.start - 1 < first < last < trend.end + 1:
        over_time = replace(
            over_time,
            x_label="time",
            layers=[Line(times, values, name=label)],
            x_range=(trend.start, trend.end),
            times=trend,
            x_is_time=True,
        )

    level, unit = level_words(case)
    x, y, weights = _grouped(course)
    ends = np.array([x.min(), x.max()])
    fitted = np.average(y, weights=weights) + found.slope * (ends - np.average(x, weights=weights))
    layers = [Line(ends, fitted, "expected", "the slope"), Line(x, y, "points", "data")]
    against = Chart(f"The {level} against {name}", label, unit.strip() or level, layers)
    caption = f"Its course, and the {level} against it, in groups of equal size"
    caption += "." if found.like_time else " and less the steady drift in time."
    charts = [replace(chart, is_small=True) for chart in (over_time, against)]
    return ChartSet(f"Covariate: {name}", caption, charts, case.name)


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
