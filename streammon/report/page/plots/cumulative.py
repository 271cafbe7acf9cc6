"""Sums that grow with the data: the deviation, the evidence and the network variance."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from streammon.batch.across.groups import grouped
from streammon.batch.results import ALL, Case, Input
from streammon.report.page.plots import line_styles
from streammon.report.page.plots.line_styles import LineStyle
from streammon.report.page.plots.panel import WIDE, Floats, Panel, Plot, evenly, shortened
from streammon.stats.moments import Z_95

FEWEST_POINTS, MOST_POINTS = 5, 600
MOST_UPRIGHTS = 200
NAMED_MARKS = 6
_ENVELOPE = "95% envelope"


def deviation(case: Case) -> Plot | None:
    trace = case.trace
    if not (trace and case.trials):
        return None
    panel = Panel(WIDE, 210, trend=case.trend)
    panel.band(trace.trials, -trace.envelope, trace.envelope, line_styles.BAND)
    panel.line((0, case.trials), (0, 0), line_styles.RULE)
    panel.lines(trace.trials, [trace.boundary, -trace.boundary], line_styles.CHANCE)
    panel.line(trace.trials, trace.deviation, line_styles.DATA)
    key = {
        "data": line_styles.DATA,
        _ENVELOPE: line_styles.BAND,
        "anytime boundary": line_styles.CHANCE,
    }
    key |= _landmarks(panel, case)
    panel.x_scale("trials", whole=True)
    panel.y_scale("cumulative deviation")
    risk = f"{1 / case.evidence.boundary:.3g}" if case.evidence else "α"
    caption = (
        "The running sum of each trial less its expected value. The envelope, Z = ±1.96, holds for "
        "one length fixed in advance: a healthy run often leaves it on the way. A healthy run ever "
        f"crosses the boundary with probability at most {risk}."
    )
    if case.ranked:
        caption += " These trials are ranks, so the curve shows change, not a steady bias."
    if case.counter:
        caption += " It climbs when the rate rises."
    title = "Cumulative deviation"
    return Plot(title, caption, [panel.svg(f"{title} of {case.name}")], key)


def evidence(case: Case) -> Plot | None:
    """Plot the e-value up to the first alarm, after which it is held at the alarm level."""
    if not (case.trace and case.evidence) or case.run:  # a run's alarms are its session's
        return None
    level = case.evidence.boundary
    raised = [alarm.trial for alarm in case.alarms or () if alarm.kind == "statistical"][:1]
    shown = (case.trace.evidence > 0) & (case.trace.trials < min(raised, default=math.inf))
    if np.count_nonzero(shown) < FEWEST_POINTS:
        return None
    trials = np.append(case.trace.trials[shown], raised)
    values = np.append(case.trace.evidence[shown], [level] * len(raised))
    panel = Panel(WIDE, 110, trend=case.trend)
    panel.line((0, trials[-1]), [math.log10(level)] * 2, line_styles.CHANCE)
    panel.line(trials, np.log10(values), line_styles.DATA)
    panel.x_scale("trials", whole=True)
    panel.y_scale("e-value", decades=True)
    caption = (
        "The e-value measures the evidence against chance in the mean, variance, "
        f"correlation and patterns together. It raises an alarm at {level:g}."
    )
    caption += " The plot ends at the first one." * bool(raised)
    key = {"e-value": line_styles.DATA, "alarm level": line_styles.CHANCE}
    return Plot("Running evidence", caption, [panel.svg(f"Evidence in {case.name}")], key)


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
    panel = Panel(WIDE, 180, trend=next(trends, None))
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


def _landmarks(panel: Panel, case: Case) -> dict[str, LineStyle]:
    first = case.run.first_trial if case.run else 0
    marks = case.marks or ()
    names = [f"{shortened(mark.text, 40)} at {mark.trial:,}" for mark in marks[:NAMED_MARKS]]
    named = f": {'; '.join(names)}" if len(marks) <= NAMED_MARKS else ""
    key = {}
    for label, style, trials in (
        (f"marks{named}", line_styles.MARK, [mark.trial for mark in marks]),
        ("breaks", line_styles.BREAK, [pause.trial for pause in case.latest_breaks]),
        ("alarms", line_styles.ALARM, [alarm.trial - first for alarm in case.alarms or ()]),
    ):
        if trials:
            panel.uprights(trials[:MOST_UPRIGHTS], style)
            key[label + f" (the first {MOST_UPRIGHTS})" * (len(trials) > MOST_UPRIGHTS)] = style
    return key
