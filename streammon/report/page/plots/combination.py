"""Ehm's criterion C against m, for all cases and for each condition."""

from collections.abc import Mapping

import numpy as np

from streammon.batch.results import ALL, Study
from streammon.core.notation import counted
from streammon.report.page.plots import line_styles
from streammon.report.page.plots.graph import HALF, Floats, Graph, PageFigure, shortened
from streammon.stats.combination import CONSPICUOUS_LEVEL, LARGEST_M

MOST_GROUPS = 8
NAMED = 4
FLOOR = 1e-12
_LINE = 0.085
"""The height of a label, as a share of the panel's."""
_WIDTH, _HEIGHT = 200, 170


def criteria(study: Study) -> PageFigure | None:
    groups = {
        name: {
            f"{family} {test}": np.log10(np.clip(C, FLOOR, 1))
            for family, tests in families.items()
            for test, C in tests.items()
            if np.isfinite(C).sum() > 1
        }
        for name, families in list(study.combined.items())[:MOST_GROUPS]
    }
    groups = {name: curves for name, curves in groups.items() if curves}
    if not groups:
        return None
    lowest = min(-3, *(np.nanmin([*curves.values()]) - 0.1 for curves in groups.values()))
    panels = []
    for name, curves in groups.items():
        group = study.groups[name]
        marked = {(label := f"{c.family} {c.test}"): curves[label] for c in group.conspicuous}
        panel = _panel(curves, marked, lowest)
        heading = "all" if name == ALL else shortened(name, 30)
        panel.y_scale(f"Cₘ: {heading}, {counted(group.cases, 'case')}", decades=True)
        panels.append(panel.svg(f"C against m for {name}"))
    caption = (
        "A curve for each family and test. Cₘ is the chance that the m smallest p of the cases sum "
        f"to so little. A curve is conspicuous if it is at or below {CONSPICUOUS_LEVEL} at m = 3, "
        "4 and 5. By chance about 3% are: one or so in each panel of five cases or more."
    )
    if lowest < np.log10(FLOOR):
        caption += f" Values below {FLOOR:g} are drawn at that level."
    if len(study.combined) > MOST_GROUPS:
        caption += f" Only the first {MOST_GROUPS - 1} conditions are drawn."
    key = {
        f"conspicuous (the lowest {NAMED} are named)": line_styles.DATA,
        "the others": line_styles.FAINT,
    }
    return PageFigure(
        "C against m", caption, panels, key | {f"{CONSPICUOUS_LEVEL}": line_styles.CHANCE}
    )


def _panel(curves: Mapping[str, Floats], marked: Mapping[str, Floats], lowest: float) -> Graph:
    panel = Graph(HALF, _HEIGHT, right=HALF - 48 - _WIDTH)
    panel.axes.set(xlim=(1, LARGEST_M), ylim=(lowest, 0))
    m = np.arange(1, LARGEST_M + 1)
    panel.lines(m, [*curves.values()], line_styles.FAINT)
    panel.line((1, LARGEST_M), [np.log10(CONSPICUOUS_LEVEL)] * 2, line_styles.CHANCE)
    if marked:
        panel.lines(m, [*marked.values()], line_styles.DATA)
    ends = sorted((curve[np.isfinite(curve)][-1], name) for name, curve in marked.items())[:NAMED]
    share = -_LINE
    for place, (end, name) in enumerate(ends):
        share = min(max(1 - end / lowest, share + _LINE), 1 - _LINE * (len(ends) - 1 - place))
        panel.write(_WIDTH + 5, share * _HEIGHT - 4, name, color=line_styles.BLUE)
    panel.x_scale("m", whole=True, steps=LARGEST_M)
    return panel
