"""Each case's effect size with its interval, a panel for each condition."""

from collections.abc import Sequence

import numpy as np
from markupsafe import Markup

from streammon.batch.across.groups import grouped
from streammon.batch.results import ALL, Case
from streammon.core.notation import counted
from streammon.methods.method import Finding
from streammon.methods.moments import mean_shift
from streammon.report.page.plots import line_styles
from streammon.report.page.plots.panel import CHARACTER, HALF, THIRD, Panel, Plot, shortened

MOST_ROWS = 50
MOST_PANELS = 12
ROW = 15
_SHORT_LABEL, _LONG_LABEL = 8, 26
_POOLED = "pooled"

Rows = list[tuple[str, Finding]]


def forest(cases: Sequence[Case]) -> Plot | None:
    measured = [case for case in cases if mean_shift([case])]
    if len(measured) < 2:
        return None
    groups = grouped(measured)
    if 1 < len(groups) <= MOST_PANELS + 1:
        groups["no condition"] = [case for case in groups.pop(ALL) if not case.condition]
    else:
        groups = {ALL: groups[ALL] or measured}
    tables = {name: _rows(group) for name, group in groups.items() if group}
    everything = [row for rows in tables.values() for row in rows]
    reach = 1.05 * max(abs(end) for _, shift in everything for end in shift.interval) or 1
    longest = max(len(label) for label, _ in everything)
    width = THIRD if len(tables) % 3 == 0 and longest <= _SHORT_LABEL else HALF
    width += 130 * (len(tables) == 1)
    panels = [
        _panel(f"{shortened(name, 22)}, {counted(len(groups[name]), 'case')}", rows, width, reach)
        for name, rows in tables.items()
    ]
    caption = (
        "The mean trial less its expected value, in standard deviations of one trial, with its 95% "
        "interval. By chance one interval in twenty misses zero. Pooling weights every trial alike."
    )
    if any(case.normal_scores for case in measured):
        caption += " Ranked runs have no expected value: each is set against its session's others."
    if any(len(group) > MOST_ROWS for group in groups.values()):
        caption += (
            f" A panel draws only its {MOST_ROWS} cases with the largest |z|, which look "
            "unusual even by chance. It pools them all."
        )
    key = {"a case": line_styles.POINTS, _POOLED: line_styles.TOTAL}
    return Plot("Effect sizes", caption, panels, key)


def _rows(cases: Sequence[Case]) -> Rows:
    people = [case.participant for case in cases]
    by_person = all(people) and len(set(people)) == len(cases)
    rows = [
        (shortened(case.participant or "" if by_person else case.name, _LONG_LABEL), shift)
        for case in cases
        if (shift := mean_shift([case]))
    ]
    notable = sorted(range(len(rows)), key=lambda i: -abs(rows[i][1].z))[:MOST_ROWS]
    pooled = mean_shift(cases)
    return [rows[i] for i in sorted(notable)] + ([(_POOLED, pooled)] if pooled else [])


def _panel(heading: str, rows: Rows, width: float, reach: float) -> Markup:
    left = 10 + CHARACTER * max(len(label) for label, _ in rows)
    panel = Panel(width, ROW * (len(rows) + 1), left)
    panel.axes.set(
        xlim=(-reach, reach), ylim=(-0.8, len(rows) + 0.2 + (rows[-1][0] is not _POOLED))
    )
    panel.axes.spines["left"].set_visible(False)
    panel.uprights([0], line_styles.RULE)
    cases = len(rows) - (rows[-1][0] is _POOLED)
    heights = np.append(np.arange(cases, 0, -1) + 0.5, 0)[: len(rows)]
    for part, style in (
        (slice(cases), line_styles.POINTS),
        (slice(cases, None), line_styles.TOTAL),
    ):
        if shifts := [shift for _, shift in rows[part]]:
            panel.lines([shift.interval for shift in shifts], heights[part, np.newaxis], style)
            panel.line([shift.value for shift in shifts], heights[part], style)
    for height, (label, _) in zip(heights, rows, strict=True):
        panel.label_row(height, label)
    panel.heading(heading, weight="bold")
    panel.x_scale("effect size", steps=6 if width > HALF else 4)
    return panel.svg(f"Effect sizes: {heading}")
