"""Sweeps, and their mean on a scale of its own."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from streammon.batch.results import Case
from streammon.core.charts import Band, Chart, Line
from streammon.report.page.plots.graph import drawable, evenly
from streammon.report.page.plots.models import ChartSet
from streammon.stats.homogeneity.filters import band_limited

MOST_SWEEPS = 10
MOST_POINTS = 300


def case_sweeps(case: Case) -> ChartSet | None:
    sample = "trial" if case.trials else "sample"
    band = case.homogeneity.band if case.homogeneity else None
    found = sweeps(case.sweeps, sample, case.sweep_rate, start=case.sweep_start, band=band)
    return replace(found, subject=case.name) if found else None


def sweeps(
    rows: NDArray[np.floating] | None,
    sample: str,
    rate: float | None = None,
    of: str = "",
    start: float | None = None,
    band: tuple[float, float] | None = None,
) -> ChartSet | None:
    """PageFigure sweeps and their mean, within the `band` that was tested.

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
    x = np.asarray(1000 * (places / rate + (start or 0)) if rate else places + 1, float)
    time = "milliseconds into the sweep" if start is None else "milliseconds from the stimulus"
    label, average = time if rate else sample, Line(x, mean, name="mean")
    each = [Line(x, sweep, "other", "sweeps") for sweep in values[evenly(count, MOST_SWEEPS)]]
    errors = Band(x, mean - margin, mean + margin, "±2 standard errors")
    drawn = f"{MOST_SWEEPS} of {count:,} sweeps" if count > MOST_SWEEPS else f"{count} sweeps"
    charts = [
        Chart("Sweeps", label, drawn, [*each, average], is_small=True),
        Chart("Mean sweep", label, f"the mean of all {count:,}", [errors, average], is_small=True),
    ]
    caption = (
        f"{shown} A response that all sweeps share shows in their mean. Test A asks "
        "whether its size varies between sweeps, and test B whether it drifts."
    )
    if length > MOST_POINTS:
        caption += f" Of {length:,} {sample}s, {MOST_POINTS} evenly spaced ones are drawn."
    title = f"The sweeps and their mean ({of})" if of else "The sweeps and their mean"
    return ChartSet(title, caption, charts)
