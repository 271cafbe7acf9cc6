"""Sums that grow with the data: a study's deviation, and the network variance."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from streammon.batch.across.groups import grouped
from streammon.batch.results import ALL, Case, Input
from streammon.report.page.plots import line_styles
from streammon.report.page.plots.panel import WIDE, Floats, Panel, Plot, evenly
from streammon.stats.moments import Z_95

MOST_POINTS = 600
_ENVELOPE = "95% envelope"


def by_condition(cases: Sequence[Case]) -> Plot | None:
    if any(case.normal_scores for case in cases):  # their curves rank within each run
        return None
    groups = grouped([case for case in cases if case.trials and not case.is_control])
    if not groups[ALL] or not all(case.trace for case in groups[ALL]):
        return None
    if 1 < len(groups) <= len(line_styles.SERIES) + 1:
        del groups[ALL]
        curves = {name: _joined(group) for name, group in groups.items()}
    else:
        curves = {"all cases": _joined(groups[ALL])}
    panel = Panel(WIDE, 210)
    trials = np.linspace(0, 1, 80) ** 2 * max(x[-1] for x, _ in curves.values())
    panel.band(trials, -Z_95 * np.sqrt(trials), Z_95 * np.sqrt(trials), line_styles.BAND)
    panel.line(trials[[0, -1]], (0, 0), line_styles.RULE)
    key = dict(zip(curves, line_styles.SERIES, strict=False))
    for name, style in key.items():
        panel.line(*curves[name], style)
    panel.x_scale("trials", whole=True)
    panel.y_scale("cumulative deviation, in standard deviations of a trial")
    caption = (
        "The cases joined end to end, in the order given. The envelope, Z = ±1.96, holds for one "
        "length fixed in advance: a curve of pure chance often leaves it on the way."
    )
    title = "Cumulative deviation of the study"
    return Plot(title, caption, [panel.svg(title)], key | {_ENVELOPE: line_styles.BAND})


def network(found: Input, cases: Sequence[Case]) -> Plot | None:
    result = found.network
    if not (result and len(result.cumulative)):
        return None
    places = evenly(result.df, MOST_POINTS)
    seconds = places + 1.0
    low, high = (special.chdtri(seconds, tail) - seconds for tail in (0.975, 0.025))
    # A device that has a trial in every one of the seconds tells their times.
    trends = (c.trend for c in cases if c.file == found.path and c.trials == result.df)
    panel = Panel(WIDE, 180, times=next((t for t in trends if t and t.spans_time), None))
    panel.band(seconds, low, high, line_styles.BAND)
    panel.line((0, result.df), (0, 0), line_styles.RULE)
    panel.line(seconds, result.cumulative[places], line_styles.DATA)
    panel.x_scale("seconds with data", whole=True)
    panel.y_scale("running sum of Z² − 1")
    caption = (
        f"Z is Stouffer's sum over the {result.devices:,} devices of {found.path.name}, second by "
        "second. Devices that deviate together make the curve climb. Only its end is tested: on "
        "the way, leaving the envelope is ordinary."
    )
    title = "Network variance"
    return Plot(
        title, caption, [panel.svg(title)], {"data": line_styles.DATA, _ENVELOPE: line_styles.BAND}
    )


def _joined(cases: Sequence[Case]) -> tuple[Floats, Floats]:
    steps = [
        (np.diff(case.trace.trials), np.diff(case.trace.deviation) / math.sqrt(case.null.variance))
        for case in cases
        if case.trace and case.null
    ]
    trials, sums = (np.concatenate([[0], *parts]).cumsum() for parts in zip(*steps, strict=True))
    places = evenly(len(trials), MOST_POINTS)
    return trials[places], sums[places]
