"""Sweeps, and their mean on a scale of its own."""

import math

import numpy as np
from numpy.typing import NDArray

from streammon.report.page.plots import line_styles
from streammon.report.page.plots.panel import HALF, Panel, Plot, drawable, evenly

MOST_SWEEPS = 10
MOST_POINTS = 300


def sweeps(
    rows: NDArray[np.float32] | None, sample: str, rate: float | None = None, of: str = ""
) -> Plot | None:
    """Plot sweeps and their mean. `sample` names a column; `rate` is their number a second."""
    if rows is None or len(rows) < 2 or rows.shape[1] < 2:
        return None
    count, length = rows.shape
    places = evenly(length, MOST_POINTS)
    values = drawable(rows[:, places])
    mean, margin = values.mean(axis=0), 2 * values.std(axis=0, ddof=1) / math.sqrt(count)
    if not np.isfinite(mean).any():
        return None
    x = places * 1000 / rate if rate else places + 1
    each, together = Panel(HALF, 170), Panel(HALF, 170)
    each.lines(x, values[evenly(count, MOST_SWEEPS)], line_styles.FAINT)
    together.band(x, mean - margin, mean + margin, line_styles.BAND)
    drawn = f"{MOST_SWEEPS} of " * (count > MOST_SWEEPS) + f"{count:,} sweeps"
    panels = []
    for panel, heading in ((each, drawn), (together, f"the mean of all {count:,}")):
        panel.line(x, mean, line_styles.DATA)
        panel.x_scale("milliseconds into the sweep" if rate else sample, whole=not rate)
        panel.y_scale(heading)
        panels.append(panel.svg(heading))
    caption = (
        "Before any filter. A response that all sweeps share shows in their mean. Test A asks "
        "whether its size varies between sweeps, and test B whether it drifts."
    )
    if length > MOST_POINTS:
        caption += f" Of {length:,} {sample}s, {MOST_POINTS} evenly spaced ones are drawn."
    key = {
        "sweeps": line_styles.FAINT,
        "mean": line_styles.DATA,
        "±2 standard errors": line_styles.BAND,
    }
    return Plot("The sweeps and their mean" + f" ({of})" * bool(of), caption, panels, key)
