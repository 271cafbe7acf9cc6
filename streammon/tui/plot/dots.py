"""Lines as braille dots, two across and four down to a character cell."""

import numpy as np
from numpy.typing import NDArray

from streammon.tui.plot.chart import Floats, Stroke

ACROSS, DOWN = 2, 4
BRAILLE = 0x2800
_DOT_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]], np.uint8)

Cells = NDArray[np.uint8]
"""The raised dots of each cell, as the offset of its character from `BRAILLE`."""


def line(x: Floats, y: Floats, stroke: Stroke, width: int, height: int) -> Cells:
    """Draw a line. `x` and `y` are fractions of the width and height, from the lower left."""
    columns = width * ACROSS
    x = x * (columns - 1)
    column = np.arange(columns)
    low = high = _at(column, x, y)
    if stroke == "solid":
        # Each column spans all that the line does within it, so that no spike is thinned away.
        edges = _at(np.arange(columns + 1) - 0.5, x, y)
        low = np.fmin(low, np.fmin(edges[:-1], edges[1:]))
        high = np.fmax(high, np.fmax(edges[:-1], edges[1:]))
        inside = (x > -0.5) & (x < columns - 0.5)
        nearest = np.rint(x[inside]).astype(np.intp)
        np.fmin.at(low, nearest, y[inside])
        np.fmax.at(high, nearest, y[inside])
    elif stroke == "dotted":
        low = np.where(column % 2, low, np.nan)
    return _fill(low, high, height)


def cell_of(share: float, cells: int, dots: int) -> int:
    """The cell along one side that holds the dot at this share of it."""
    return round(share * (cells * dots - 1)) // dots


def _at(where: NDArray[np.number], x: Floats, y: Floats) -> Floats:
    if not len(x):
        return np.full(len(where), np.nan)
    return np.asarray(np.interp(where.astype(np.float64), x, y, left=np.nan, right=np.nan))


def _fill(low: Floats, high: Floats, height: int) -> Cells:
    """Raise the dots of each column from `low` to `high`."""
    last = height * DOWN - 1
    row = np.arange(last + 1)[:, None]
    raised = (row >= np.rint((1 - high) * last)) & (row <= np.rint((1 - low) * last))
    bits = raised.reshape(height, DOWN, -1, ACROSS) * _DOT_BITS[:, None, :]
    return np.asarray(bits.sum(axis=(1, 3), dtype=np.uint8))
