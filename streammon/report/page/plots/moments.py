"""Scaled factorial moments against the number of bins."""

import numpy as np

from streammon.batch.results import Case
from streammon.core.charts import Band, Chart, Line
from streammon.report.page.plots.graph import drawable
from streammon.report.page.plots.models import ChartSet, alone
from streammon.stats.intermittency.histograms import FactorialMoments

_SUBSCRIPT = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_X_LABEL = "ln M, for M bins"
_AVERAGES = ("single_event", "horizontal", "vertical", "mixed")


def intermittency(case: Case) -> ChartSet | None:
    curve = case.intermittency.curve if case.intermittency else None
    if not (curve and np.isfinite(curve.data).sum() > 1):
        return None
    x = np.array(curve.ln_bins)
    layers: list[Line | Band] = [
        Band(x, np.array(curve.null_low), np.array(curve.null_high), "95% of nulls"),
        Line(x, np.array(curve.null), "expected", "null"),
        Line(x, np.array(curve.data), name="data"),
    ]
    caption = (
        "F₂ measures how unevenly the bins are filled. Spikes or holes lift it above the null: "
        "narrow ones only where the bins are fine, to the right. Leaving the band here and there "
        "is ordinary."
    )
    chart = Chart("ln F₂ against ln M", _X_LABEL, "ln F₂", layers, caption, is_small=True)
    return alone(chart, case.name)


def factorial_moments(moments: FactorialMoments | None) -> ChartSet | None:
    if moments is None:
        return None
    with np.errstate(divide="ignore"):
        curves = {
            name.replace("_", " "): drawable(np.log(values))
            for name in _AVERAGES
            if (values := getattr(moments, name)) is not None
        }
    if not any(np.isfinite(curve).sum() > 1 for curve in curves.values()):
        return None
    lines = [Line(np.log(moments.bins), curve, name=name) for name, curve in curves.items()]
    quantity = f"ln F{str(moments.order).translate(_SUBSCRIPT)}"
    caption = "A curve that keeps climbing to the right means spikes or holes. This is no test."
    if moments.cases > 1:
        caption = (
            f"Over {moments.cases:,} cases, with counts scaled by the mean of their case "
            f"(horizontal), of their bin (vertical) or of all (mixed). {caption}"
        )
    return alone(
        Chart(f"{quantity} against ln M", _X_LABEL, quantity, lines, caption, is_small=True)
    )
