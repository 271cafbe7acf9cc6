"""A chart as its statistic describes it. The screen, the page and the report only draw it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from streammon.core.dates import Tick

Floats = NDArray[np.float64]
Role = Literal["data", "points", "other", "expected", "boundary", "limit", "zero", "highlight"]
MarkerKind = Literal["alarm", "drift", "break", "mark"]


@dataclass(frozen=True)
class Line:
    """A line through points of rising `x`, with a gap at NaN."""

    x: Floats
    y: Floats
    role: Role = "data"
    name: str = ""
    """For the key. A line without one is not listed there."""
    end_label: str = ""
    """At most eight characters, for a view that names a line at its end."""


@dataclass(frozen=True)
class Band:
    """The range within which chance keeps the data."""

    x: Floats
    low: Floats
    high: Floats
    name: str = ""
    end_label: str = ""


@dataclass(frozen=True)
class Histogram:
    """Equally wide bars against what chance gives, with one more edge than bars."""

    edges: Floats
    observed: Floats
    expected: Floats


@dataclass(frozen=True)
class Intervals:
    """Values with their intervals: upright at `places` along x, or else lying in a chart's rows."""

    places: Floats
    values: Floats
    """NaN where there is only the interval."""
    low: Floats
    high: Floats
    name: str = ""
    is_total: bool = False


@dataclass(frozen=True)
class Marker:
    """A moment on the x axis, or the start of a span along it."""

    kind: MarkerKind
    x: float
    until: float | None = None
    text: str = ""
    """A user's own, so never markup."""


class TimeAxis(Protocol):
    """Labels an x axis with times."""

    @property
    def zone_name(self) -> str: ...

    def ticks(self, start: float, end: float, most: int) -> list[Tick]:
        """Up to about `most` round times, for an axis of times."""

    def trial_ticks(self, most: int, last: float = ...) -> list[Tick]:
        """The same for an axis of trials, each time at the trial that came then."""


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    layers: Sequence[Line | Band | Histogram]
    """Later ones are drawn over earlier ones. A histogram stands alone."""
    caption: str = ""
    """How to read it, in full sentences."""
    hint: str = ""
    """The same in a few words, for a screen."""
    markers: Sequence[Marker] = ()
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    """Where a range is left out, it is that of the layers."""
    log_y: bool = False
    is_small: bool = False
    """Whether a page puts it beside another, as it does a histogram."""
    heading: str = ""
    """For a view that shows no caption, if the title alone would say too little."""
    x_unit: str = ""
    """At most eight characters, for a view that has no room for `x_label`."""
    times: TimeAxis | None = None
    """The times of the x axis: its own if `x_is_time`, or else those of its trials."""
    x_is_time: bool = False
    right_axis: tuple[str, float] | None = None
    """The name of another unit for y, and how many of it make one of y's."""
    intervals: Sequence[Intervals] = ()
    """Drawn over the layers, by the report alone."""
    rows: Sequence[Tick] = ()
    """Names for places along y, in place of its scale."""

    def ranges(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The ranges of x and y: as stated, or else wide enough for every layer."""
        xs, ys = [], []
        for layer in self.layers:
            match layer:
                case Line(x, y):
                    xs.append(x)
                    ys.append(y)
                case Band(x, low, high):
                    xs.append(x)
                    ys += [low, high]
                case Histogram(edges, observed, expected):
                    xs.append(edges)
                    ys += [np.zeros(1), observed, expected]
        for each in self.intervals:
            along, across = (ys, xs) if self.rows else (xs, ys)
            along.append(each.places)
            across += [each.low, each.high]
        return self.x_range or _extent(xs), self.y_range or _extent(ys, self.log_y)


def max_abs(*arrays: Floats, least: float = 1.0) -> float:
    """The largest finite magnitude among the arrays, for a range that holds them all."""
    return max(float(np.abs(a[np.isfinite(a)]).max(initial=least)) for a in arrays)


def _extent(arrays: list[Floats], positive: bool = False) -> tuple[float, float]:
    values = np.concatenate([np.empty(0), *arrays])
    values = values[np.isfinite(values) & (values > (0 if positive else -np.inf))]
    if not len(values):
        return 1.0, 2.0
    low, high = float(values.min()), float(values.max())
    return low, high if high > low else low + 1
