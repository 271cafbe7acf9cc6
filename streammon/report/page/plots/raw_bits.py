"""The picture that makes a fault in the raw bits plain."""

import numpy as np

from streammon.report.page.plots import line_styles
from streammon.report.page.plots.panel import WIDE, Panel, Plot
from streammon.stats.rawbits.results import Fault


def raw_bit_fault(fault: Fault) -> Plot | None:
    if (picture := fault.picture) is None:
        return None
    x, y, panel = np.array(picture.x, float), np.array(picture.y, float), Panel(WIDE, 170)
    if picture.bars:
        ends = np.column_stack([np.full(len(y), picture.expected or 0), y])
        panel.lines(x[:, np.newaxis], ends, line_styles.DATA)
    if picture.bars and len(x) <= 64:
        panel.line(x, y, line_styles.POINTS)
    if not picture.bars:
        panel.line(x, y, line_styles.DATA)
    key = {"observed": line_styles.DATA}
    if picture.expected is not None:
        panel.line([x.min(), x.max()], [picture.expected] * 2, line_styles.CHANCE)
        key["expected"] = line_styles.CHANCE
    panel.axes.set_xmargin(0.01)
    panel.x_scale(picture.x_label, whole=bool((x % 1 == 0).all()))
    panel.y_scale(picture.y_label)
    return Plot(picture.title, fault.message, [panel.svg(picture.title)], key)
