"""What a plot is asked to show, in the data's own units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ink = Literal["blank", "data", "bar", "other", "guide", "limit", "mark", "alarm", "axis", "label"]
"""A colour, by its use. Each is styled by the component class `plot--INK`."""
Stroke = Literal["solid", "thin", "dotted"]
Ticks = Callable[[int], Sequence[tuple[float, str]]]
"""Gives up to about so many places on an axis, each with its label."""
SYMBOLS: dict[str, tuple[str, Ink]] = {
    "break": ("‖", "limit"),
    "mark": ("▲", "mark"),
    "alarm": ("!", "alarm"),
    "drift": ("~", "guide"),
}
LEFT_MARGIN = 6
"""Fixed, so that plots above one another share their x axis, and none jumps as it grows."""


@dataclass(frozen=True)
class Curve:
    """A line through points of rising `x`. It has a gap at NaN, and where it leaves the chart."""

    x: Floats
    y: Floats
    ink: Ink = "data"
    stroke: Stroke = "solid"
    label: str = ""
    """Written in the right margin, level with the curve's end."""


@dataclass(frozen=True)
class AxisMarker:
    """A moment, shown as one character on the x axis, or the start of a span along it."""

    x: float
    symbol: str
    ink: Ink
    until: float | None = None


@dataclass(frozen=True)
class Chart:
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    curves: Sequence[Curve] = ()
    """Later ones are drawn over earlier ones."""
    markers: Sequence[AxisMarker] = ()
    log_y: bool = False
    x_name: str | None = ""
    """None leaves the x axis out, for a chart that shares the one above it."""
    x_ticks: Ticks | None = None
    """In place of round numbers."""
    time_ticks: Ticks | None = None
    """For a second row of labels."""
    right_axis: tuple[str, float] | None = None
    """The name of another unit for y, and how many of it make one of y's."""
    left_margin: int = LEFT_MARGIN


@dataclass(frozen=True)
class BarChart:
    """One or more equally wide bars against what chance gives, with one more edge than bars."""

    edges: Floats
    observed: Floats
    expected: Floats
    x_name: str = ""


def mirrored(curve: Curve) -> tuple[Curve, Curve]:
    """The curve and its reflection in zero. Only the first keeps the label."""
    return curve, replace(curve, y=-curve.y, label="")
