"""Curves in braille dots, and histograms.

A redraw holds the GIL, and textual-plot takes over five times as long for the same curves. It also
tells them apart by colour alone, where this varies their strokes and names them at their ends.
"""

from streammon.tui.plot.chart import AxisMarker, BarChart, Chart, Curve, mirrored
from streammon.tui.plot.widget import Plot

__all__ = ["AxisMarker", "BarChart", "Chart", "Curve", "Plot", "mirrored"]
