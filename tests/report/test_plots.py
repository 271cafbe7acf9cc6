"""What is drawn, read back from the SVG by the plot's own scales."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from streammon.batch.results import Run
from streammon.methods.gaps import gaps_chart
from streammon.report.page import plots
from streammon.report.page.plots import line_styles
from streammon.report.page.plots.graph import house_style

BASELINE = 4
"""Pixels by which a label of the y scale stands below its value."""


@pytest.fixture(autouse=True)
def style():
    with house_style():
        yield


def drawn(figure):
    return plots.for_page(figure).panels[0]


def scale(svg, anchor, coordinate):
    labels = []
    for text in svg.iter("text"):
        figures = text.text.replace("−", "-").replace(",", "")
        if anchor in text.get("style") and figures.lstrip("-").replace(".", "").isdigit():
            labels.append((float(text.get(coordinate)), float(figures)))
    return np.poly1d(np.polyfit(*zip(*labels, strict=True), 1))


def pixels(svg, style):
    """The points of the last line that this style drew."""
    stroke = f"stroke: {style.colour}; stroke-width: {style.width}"
    lines = (p for p in svg.iter("path") if not p.get("transform"))
    *_, path = (p for p in lines if stroke in p.get("style"))
    return np.array(path.get("d").replace("M", "").split(), float).reshape(-1, 2).T


def curve(panel, style):
    svg = ElementTree.fromstring(panel)
    x, y = pixels(svg, style)
    return scale(svg, "middle", "x")(x), scale(svg, "end", "y")(y + BASELINE)


def test_the_deviation_is_the_running_sum(single):
    sums = np.cumsum(np.random.default_rng(1).binomial(200, 0.5, 10_000) - 100)
    x, y = curve(drawn(plots.deviation(single.cases[0])), line_styles.DATA)
    assert (x[0], x[-1]) == pytest.approx((0, 10_000), abs=5)
    places = (np.round(x[1:] / 32) * 32).astype(int).clip(max=10_000)
    assert y[1:] == pytest.approx(sums[places - 1], abs=8)


def test_a_conditions_curve_ends_at_its_summed_deviation(study):
    panel = drawn(plots.by_condition(study.cases))
    for condition, style in zip(("HI", "LO"), line_styles.SERIES, strict=False):
        x, y = curve(panel, style)
        total = sum(case.deviation for case in study.cases if case.condition == condition)
        assert (x[-1], y[-1]) == pytest.approx((30_000, total / 50**0.5), abs=12)


def test_the_forest_has_each_cases_interval(study):
    svg = ElementTree.fromstring(drawn(plots.forest(study.cases)))
    ends = scale(svg, "middle", "x")(pixels(svg, line_styles.POINTS)[0])
    intervals = [case.mean.interval for case in study.cases if case.condition == "HI"]
    assert ends == pytest.approx((np.ravel(intervals) - 100) / 50**0.5, abs=5e-4)


def test_the_expected_gaps(single):
    bars = single.cases[0].gaps.histogram
    x, y = curve(
        drawn(plots.alone(gaps_chart(single.cases[0].gaps, single.cases[0]))), line_styles.CHANCE
    )
    assert (x[0], y[0], y[-1]) == pytest.approx((0.5, bars.expected[0], bars.expected[-1]), abs=0.3)


def test_a_runs_alarm_stands_at_its_place_within_the_run(study):
    case = study.cases[2]
    later = replace(case.alarms[0], trial=case.alarms[0].trial + 50_000)
    run = replace(case, run=Run(2, False, 50_000, {}), alarms=(later,))
    x, _ = curve(drawn(plots.deviation(run)), line_styles.ALARM)
    assert x == pytest.approx([case.alarms[0].trial] * 2, abs=5)
