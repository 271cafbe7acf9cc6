"""Sweeps, and their mean on a scale of its own."""

import math

import numpy as np
from numpy.typing import NDArray

from streammon.report.page.plots import line_styles
from streammon.report.page.plots.panel import HALF, Panel, Plot, drawable, evenly
from streammon.stats.homogeneity.filters import band_limited

MOST_SWEEPS = 10
MOST_POINTS = 300


def sweeps(
    rows: NDArray[np.floating] | None,
    sample: str,
    rate: float | None = None,
    of: str = "",
    start: float | None = None,
    band: tuple[float, float] | None = None,
) -> Plot | None:
    """Plot sweeps and their mean, within the `band` that was tested.

    `sample` names a column, and `rate` is their number a second. `start` is the seconds from the
    marker to the first.
    """
    if rows is None or len(rows) < 2 or rows.shape[1] < 2:
        return None
    count, length = rows.shape
    shown = "Before any filter."
    if band and rate:
        rows = band_limited(np.nan_to_num(drawable(rows)), band, rate)
        shown = f"In the band that was tested, {band[0]:g} to {band[1]:g} Hz, without prewhitening."
    places = evenly(length, MOST_POINTS)
    values = drawable(rows[:, places])
    mean, margin = values.mean(axis=0), 2 * values.std(axis=0, ddof=1) / math.sqrt(count)
    if not np.isfinite(mean).any():
        return None
    x = 1000 * (places / rate + (start or 0)) if rate else places + 1
    time = "milliseconds into the sweep" if start is None else "milliseconds from the stimulus"
    each, together = Panel(HALF, 170), Panel(HALF, 170)
    each.lines(x, values[evenly(count, MOST_SWEEPS)], line_styles.FAINT)
    together.band(x, mean - margin, mean + margin, line_styles.BAND)
    drawn = f"{MOST_SWEEPS} of {count:,} sweeps" if count > MOST_SWEEPS else f"{count} sweeps"
    panels = []
    for panel, heading in ((each, drawn), (together, f"the mean of all {count:,}")):
        panel.line(x, mean, line_styles.DATA)
        panel.x_scale(time if rate else sample, whole=not rate)
        panel.y_scale(heading)
        panels.append(panel.svg(heading))
    caption = (
        f"{shown} A response that all sweeps share shows in their mean. Test A asks "
        "whether its size varies between sweeps, and test B whether it drifts."
    )
    if length > MOST_POINTS:
        caption += f" Of {length:,} {sample}s, {MOST_POINTS} evenly spaced ones are drawn."
    key = {
        "sweeps": line_styles.FAINT,
        "mean": line_styles.DATA,
        "±2 standard errors": line_styles.BAND,
    }
    title = f"The sweeps and their mean ({of})" if of else "The sweeps and their mean"
    return Plot(title, caption, panels, key)
