"""Each case's effect size with its interval, a panel for each condition."""

from collections.abc import Sequence

import numpy as np

from streammon.batch.across.groups import grouped
from streammon.batch.results import ALL, Case
from streammon.core.charts import Chart, Intervals, Line
from streammon.core.notation import counted
from streammon.methods.method import Finding
from streammon.methods.moments import mean_shift
from streammon.report.page.plots.graph import shortened
from streammon.report.page.plots.models import ChartSet

MOST_ROWS = 50
MOST_PANELS = 12
_LONG_LABEL = 22
_POOLED = "pooled"

Rows = list[tuple[str, Finding]]


def forest(cases: Sequence[Case]) -> ChartSet | None:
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
    charts = [
        _chart(f"{shortened(name, 22)}, {counted(len(groups[name]), 'case')}", rows, reach)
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
    return ChartSet("Effect sizes", caption, charts)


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
    assert pooled, "each of the cases has a shift"
    return [*(rows[i] for i in sorted(notable)), (_POOLED, pooled)]


def _chart(heading: str, rows: Rows, reach: float) -> Chart:
    """The last row is the pooled one, which stands a little apart."""
    heights = np.append(np.arange(len(rows) - 1, 0, -1) + 0.5, 0)
    values, low, high = np.array([(shift.value, *shift.interval) for _, shift in rows]).T
    y_range = -0.8, len(rows) + 0.2
    return Chart(
        f"Effect sizes: {heading}",
        "effect size",
        heading,
        [Line(np.zeros(2), np.array(y_range), "zero")],
        x_range=(-reach, reach),
        y_range=y_range,
        is_small=True,
        intervals=[
            Intervals(heights[:-1], values[:-1], low[:-1], high[:-1], "a case"),
            Intervals(heights[-1:], values[-1:], low[-1:], high[-1:], _POOLED, is_total=True),
        ],
        rows=[(height, label) for height, (label, _) in zip(heights, rows, strict=True)],
    )
