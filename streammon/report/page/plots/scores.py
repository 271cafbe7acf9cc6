"""Ehm's score processes: Z against time, a strip for each family of patterns."""

import math
from dataclasses import replace

import numpy as np
from markupsafe import Markup

from streammon.batch.results import Case
from streammon.core.notation import z_value
from streammon.methods.patterns import TestedFamily
from streammon.monitor.curves.history import Trace
from streammon.report.page.plots import line_styles
from streammon.report.page.plots.graph import (
    HALF,
    Floats,
    Graph,
    PageFigure,
    drawable,
    evenly,
    with_minus,
)

FINE, COARSE = 200, 48
"""Points on a curve."""
STRIP = 80
"""A strip's height in pixels. The curves take `_REACH` on either side of zero."""
_REACH = 29
_LEAST_LIMIT = 4
_LEADER = replace(line_styles.DATA, width=1.2)


def scores(case: Case, fine: bool = True) -> PageFigure | None:
    if not (case.trace and any(np.isfinite(Z).any() for Z in case.trace.Z.values())):
        return None
    names = list(case.trace.Z)
    half = math.ceil(len(names) / 2)
    points = FINE if fine else COARSE
    panels = [_strips(case, case.trace, part, points) for part in (names[:half], names[half:])]
    caption = (
        "Each curve is one pattern's count less its expectation, in standard deviations. Passing "
        "±2 is ordinary: most curves of a perfect source do so at some time, and a rare pattern "
        "leaps whenever it occurs. A fault shows as a curve that keeps moving away. Only the ends "
        "are tested. A strip spans the range at its left; early values beyond it are not drawn."
    )
    key = {"the pattern that ends furthest out": _LEADER, "the others": line_styles.FAINT}
    return PageFigure("Zₜ by family", caption, panels, key | {"Z within ±2": line_styles.BAND})


def _strips(case: Case, trace: Trace, names: list[str], points: int) -> Markup:
    places = evenly(len(trace.trials), points)
    trials, height = trace.trials[places], STRIP * len(names)
    times = case.trend if case.trend and case.trend.spans_time else None
    panel = Graph(HALF, height - 12, left=42, times=times)
    panel.axes.set(ylim=(0, height - 12), xlim=(0, trials[-1]))
    panel.axes.spines["left"].set_visible(False)
    others, leaders, spines = [], [], []
    for row, name in enumerate(names):
        middle = height - STRIP * (row + 1) + _REACH + 5
        Z = drawable(trace.Z[name][places].T)
        limit = _limit(Z)
        curves = np.where(np.abs(Z) <= limit, middle + Z * _REACH / limit, np.nan)
        two = 2 * _REACH / limit
        panel.axes.axhspan(middle - two, middle + two, color=line_styles.PALE, lw=0)
        panel.label_row(middle, f"±{limit:g}")
        spines.append((middle - _REACH, middle + _REACH))
        leader = int(np.nan_to_num(np.abs(Z[:, -1]), nan=-1).argmax())
        leaders.append(curves[leader])
        others.append(np.delete(curves, leader, axis=0))
        panel.write(2, middle + _REACH + 4, name, weight="bold")
        family = (case.patterns or {}).get(name)
        if isinstance(family, TestedFamily) and math.isfinite(z := family.Z[leader]):
            ending = f"{family.labels[leader]}: Z = {with_minus(z_value(z))}"
            panel.write(HALF - 60, middle + _REACH + 4, ending, "right")
    panel.lines(0, spines, line_styles.RULE)
    panel.lines(trials, np.vstack(others), line_styles.FAINT)
    panel.lines(trials, leaders, _LEADER)
    panel.x_scale("trials", whole=True, steps=4)
    return panel.svg(f"Z against trials for {', '.join(names)}")


def _limit(Z: Floats) -> float:
    """A round number that holds all but the first quarter of every curve."""
    largest = max(_LEAST_LIMIT, float(np.nan_to_num(np.abs(Z[:, Z.shape[1] // 4 :])).max()))
    unit = 10.0 ** math.floor(math.log10(largest))
    return math.ceil(largest / unit) * unit
