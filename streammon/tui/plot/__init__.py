"""Curves in braille dots, and histograms.

A redraw holds the GIL, and textual-plot takes over five times as long for the same curves. It also
tells them apart by colour alone, where this varies their strokes and names them at their ends.
"""

from streammon.tui.plot.chart import Chart, Curve, Histogram, Pin, mirrored, reach
from streammon.tui.plot.widget import Plot

__all__ = ["Chart", "Curve", "Histogram", "Pin", "Plot", "mirrored", "reach"]
