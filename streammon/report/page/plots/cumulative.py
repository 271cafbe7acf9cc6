"""Sums that grow with the data: a study's deviation, and the network variance."""

import math
from collections.abc import Sequence

import numpy as np

from streammon.batch.across.groups import grouped
from streammon.batch.results import ALL, Case, Network
from streammon.core.dates import Zone
from streammon.monitor.group.chart import network_chart
from streammon.report.page.plots import line_styles
from streammon.report.page.plots.models import chart, parts_within, unseen_spans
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
    else:
        groups = {"all cases": groups[ALL]}
    curves = {name: _joined(group) for name, group in groups.items()}
    panel = Panel(WIDE, 210)
    trials = np.linspace(0, 1, 80) ** 2 * max(x[-1] for x, _ in curves.values())
    panel.band(trials, -Z_95 * np.sqrt(trials), Z_95 * np.sqrt(trials), line_styles.BAND)
    panel.line(trials[[0, -1]], (0, 0), line_styles.RULE)
    key = dict(zip(curves, line_styles.SERIES, strict=False))
    unseen = {name: spans for name in groups if (spans := unseen_spans(groups[name]))}
    for name, spans in unseen.items():
        panel.line(*parts_within(spans, *curves[name]), line_styles.UNSEEN)
    for name, style in key.items():
        panel.line(*curves[name], style)
    if unseen:
        key[line_styles.UNSEEN_NAME] = line_styles.UNSEEN
    panel.x_scale("trials", whole=True)
    panel.y_scale("cumulative deviation, in standard deviations of a trial")
    caption = (
        "The cases joined end to end, in the order given. The envelope, Z = ±1.96, holds for one "
        "length fixed in advance: a curve of pure chance often leaves it on the way."
    )
    title = "Cumulative deviation of the study"
    return Plot(title, caption, [panel.svg(title)], key | {_ENVELOPE: line_styles.BAND})


def network(found: Network, cases: Sequence[Case]) -> Plot | None:
    source = next((case.source for case in cases if case.file in found.files), None)
    return chart(network_chart(found.result, Zone.of(source)), height=180)


def _joined(cases: Sequence[Case]) -> tuple[Floats, Floats]:
    steps = [
        (np.diff(case.trace.trials), np.diff(case.trace.deviation) / math.sqrt(case.null.variance))
        for case in cases
        if case.trace and case.null
    ]
    trials, sums = (np.concatenate([[0], *parts]).cumsum() for parts in zip(*steps, strict=True))
    places = evenly(len(trials), MOST_POINTS)
    return trials[places], sums[places]
