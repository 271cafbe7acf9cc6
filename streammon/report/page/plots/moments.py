"""Scaled factorial moments against the number of bins."""

import numpy as np

from streammon.batch.results import Case
from streammon.report.page.plots import line_styles
from streammon.report.page.plots.graph import HALF, Graph, PageFigure, drawable
from streammon.stats.intermittency.histograms import FactorialMoments

_SUBSCRIPT = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_AVERAGES = ("single_event", "horizontal", "vertical", "mixed")


def intermittency(case: Case) -> PageFigure | None:
    curve = case.intermittency.curve if case.intermittency else None
    if not (curve and np.isfinite(curve.data).sum() > 1):
        return None
    panel = Graph(HALF, 170, left=58)
    panel.band(curve.ln_bins, curve.null_low, curve.null_high, line_styles.BAND)
    panel.line(curve.ln_bins, curve.null, line_styles.CHANCE)
    panel.line(curve.ln_bins, curve.data, line_styles.DATA)
    panel.x_scale("ln M, for M bins")
    panel.y_scale("ln F₂")
    caption = (
        "F₂ measures how unevenly the bins are filled. Spikes or holes lift it above the null: "
        "narrow ones only where the bins are fine, to the right. Leaving the band here and there "
        "is ordinary."
    )
    key = {"data": line_styles.DATA, "null": line_styles.CHANCE, "95% of nulls": line_styles.BAND}
    return PageFigure("ln F₂ against ln M", caption, [panel.svg("ln F₂ against ln M")], key)


def factorial_moments(moments: FactorialMoments | None) -> PageFigure | None:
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
    panel = Graph(HALF, 170, left=58)
    key = dict(zip(curves, line_styles.SERIES, strict=False))
    for name, style in key.items():
        panel.line(np.log(moments.bins), curves[name], style)
    quantity = f"ln F{str(moments.order).translate(_SUBSCRIPT)}"
    panel.x_scale("ln M, for M bins")
    panel.y_scale(quantity)
    caption = "A curve that keeps climbing to the right means spikes or holes. This is no test."
    if moments.cases > 1:
        caption = (
            f"Over {moments.cases:,} cases, with counts scaled by the mean of their case "
            f"(horizontal), of their bin (vertical) or of all (mixed). {caption}"
        )
    title = f"{quantity} against ln M"
    return PageFigure(title, caption, [panel.svg(title)], key)
