"""The picture that makes a fault in the raw bits plain."""

import numpy as np

from streammon.core.charts import Chart, Intervals, Line
from streammon.report.page.plots.models import ChartSet
from streammon.stats.rawbits.results import Fault

MOST_DOTS = 64


def raw_bit_fault(fault: Fault, subject: str) -> ChartSet | None:
    if (picture := fault.picture) is None:
        return None
    x, y = np.array(picture.x, float), np.array(picture.y, float)
    layers, bars = [], []
    if picture.bars:
        dots = y if len(x) <= MOST_DOTS else np.full(len(y), np.nan)
        bars.append(Intervals(x, dots, np.full(len(y), picture.expected or 0.0), y, "observed"))
    else:
        layers.append(Line(x, y, name="observed"))
    if picture.expected is not None:
        ends = np.array([x.min(), x.max()])
        layers.append(Line(ends, np.full(2, picture.expected), "expected", "expected"))
    chart = Chart(picture.title, picture.x_label, picture.y_label, layers, intervals=bars)
    return ChartSet(picture.title, fault.message, [chart], subject)
