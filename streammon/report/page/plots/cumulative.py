"""Curves that grow with the data: a case's and a study's deviation, the evidence, the trend."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from streammon.batch.across.groups import grouped
from streammon.batch.results import ALL, Case, Network
from streammon.core.charts import Band, Chart, Line
from streammon.core.dates import Zone
from streammon.monitor.curves.charts import deviation_chart, evidence_chart, trend_chart
from streammon.monitor.group.chart import network_chart
from streammon.report.page.plots import line_styles
from streammon.report.page.plots.graph import Floats, evenly
from streammon.report.page.plots.models import ChartSet, alone
from streammon.stats.moments import Z_95

MOST_POINTS = 600
TREND_POINTS = 1000
FEWEST_POINTS = 5


def deviation(case: Case) -> ChartSet | None:
    if not (case.trials and case.trace and (chart := deviation_chart(case))):
        return None
    if spans := _unseen_spans([case]):
        *below, data = chart.layers
        unseen = _unseen(spans, case.trace.trials, case.trace.deviation)
        chart = replace(chart, layers=[*below, unseen, data])
    return alone(chart, case.name)


def evidence(case: Case) -> ChartSet | None:
    if case.run or not case.trace or np.count_nonzero(case.trace.evidence > 0) < FEWEST_POINTS:
        return None  # a run's alarms are its session's
    return alone(evidence_chart(case), case.name)


def trend(case: Case) -> ChartSet | None:
    if not (found := case.trend):
        return None
    chart = trend_chart(case, found, found.start, max(found.end, found.start + 1), TREND_POINTS)
    points = max(len(data.x) for data in chart.layers if isinstance(data, Line))
    if points <= FEWEST_POINTS and not found.is_rate:
        return None
    if chart.markers:
        numbers = "The numbers are the rows of the report's table of what happened."
        chart = replace(chart, caption=f"{chart.caption} {numbers}")
    return alone(chart, case.name)


def by_condition(cases: Sequence[Case]) -> ChartSet | None:
    if any(case.normal_scores for case in cases):  # their curves rank within each run
        return None
    groups = grouped([case for case in cases if case.trials and not case.is_control])
    if not groups[ALL] or not all(case.trace for case in groups[ALL]):
        return None
    if 1 < len(groups) <= len(line_styles.SERIES) + 1:
        del groups[ALL]
    else:
        groups = {"all cases": groups[ALL]}
    curves = {name: _joined(group) for name, group in groups.items()}
    trials = np.linspace(0, 1, 80) ** 2 * max(x[-1] for x, _ in curves.values())
    layers: list[Line | Band] = [
        Band(trials, -Z_95 * np.sqrt(trials), Z_95 * np.sqrt(trials), "95% envelope"),
        Line(trials[[0, -1]], np.zeros(2), "zero"),
    ]
    for name, group in groups.items():
        if spans := _unseen_spans(group):
            layers.append(_unseen(spans, *curves[name]))
    layers += [Line(x, y, name=name) for name, (x, y) in curves.items()]
    caption = (
        "The cases joined end to end, in the order given. The envelope, Z = ±1.96, holds for one "
        "length fixed in advance: a curve of pure chance often leaves it on the way."
    )
    title = "Cumulative deviation of the study"
    return alone(Chart(title, "trials", "cumulative deviation (SD of a trial)", layers, caption))


def network(found: Network, cases: Sequence[Case]) -> ChartSet | None:
    source = next((case.source for case in cases if case.file in found.files), None)
    subject = found.files[0].name if found.files else ""
    return alone(network_chart(found.result, Zone.of(source)), subject)


def _unseen_spans(cases: Sequence[Case]) -> list[tuple[int, int]]:
    """Where nobody could see the feedback, on the axis of the cases' trials joined end to end."""
    spans, before = [], 0
    for case in cases:
        if case.run and case.run.unseen:
            spans += [(before + first - 1, before + last) for first, last in case.run.unseen]
        before += case.trials or 0
    return spans


def _unseen(spans: Sequence[tuple[int, int]], x: Floats, y: Floats) -> Line:
    """The parts of a curve within these spans of x."""
    parts = [[start, *x[(start < x) & (x < end)], end, np.nan] for start, end in spans]
    places = np.concatenate(parts)
    return Line(places, np.interp(places, x, y), "highlight", line_styles.UNSEEN_NAME)


def _joined(cases: Sequence[Case]) -> tuple[Floats, Floats]:
    steps = [
        (np.diff(case.trace.trials), np.diff(case.trace.deviation) / math.sqrt(case.null.variance))
        for case in cases
        if case.trace and case.null
    ]
    trials, sums = (np.concatenate([[0], *parts]).cumsum() for parts in zip(*steps, strict=True))
    places = evenly(len(trials), MOST_POINTS)
    return trials[places], sums[places]
