"""A histogram's bars, each a whole number of characters wide so that all look alike."""

import math

import numpy as np
from numpy.typing import NDArray

from streammon.core.charts import max_abs
from streammon.tui.plot.chart import BarChart, Chart
from streammon.tui.plot.dots import BRAILLE, DOWN

_EIGHTHS = np.array([ord(block) for block in " ▁▂▃▄▅▆▇█"], np.uint32)
_DASHES = BRAILLE + np.array([0xC0, 0x24, 0x12, 0x09], np.uint32)

Characters = NDArray[np.uint32]


class Bars:
    """A bar chart's characters. After each bar comes a dash at its expected height."""

    def __init__(self, histogram: BarChart, width: int) -> None:
        """Where there is no room for every bar, neighbours are added up."""
        count, edges = len(histogram.observed), histogram.edges
        joined = max(1, math.ceil(count / max(1, width // 2)))
        starts = np.arange(0, count, joined)
        self._observed = np.add.reduceat(histogram.observed, starts)
        self._expected = np.add.reduceat(histogram.expected, starts)
        self._width, self._each = width, max(1, width // len(starts))
        self._top = max_abs(self._observed, self._expected, least=5)
        span = (edges[1] - edges[0]) * joined * width / self._each
        self.axes = Chart((edges[0], edges[0] + span), (0, self._top), x_name=histogram.x_name)

    def observed(self, height: int) -> Characters:
        # A bar that holds anything at all is at least a sliver.
        eighths = np.ceil(self._columns(self._observed, dashes=False) * height * 8)
        return _EIGHTHS[(eighths - 8 * _floors(height)).clip(0, 8).astype(np.intp)]

    def expected(self, height: int) -> Characters:
        shares = self._columns(self._expected, dashes=True)
        floor, dot = np.divmod(np.ceil(shares * height * DOWN).astype(np.intp) - 1, DOWN)
        return np.where(floor == _floors(height), _DASHES[dot], _EIGHTHS[0])

    def _columns(self, heights: NDArray[np.float64], dashes: bool) -> NDArray[np.float64]:
        """Each column's share of the chart's height."""
        bar, within = np.divmod(np.arange(self._width), self._each)
        drawn = (bar < len(heights)) & ((within == self._each - 1) == dashes)
        shares = np.nan_to_num(heights).clip(0, self._top) / self._top
        return np.where(drawn, shares.take(bar, mode="clip"), 0.0)


def _floors(height: int) -> NDArray[np.intp]:
    """Each row's number, counted from the bottom."""
    return np.arange(height)[::-1, None]
