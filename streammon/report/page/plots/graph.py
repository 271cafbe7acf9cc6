"""One pair of axes in the page's style, and the captioned figure that such graphs make up."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib import style
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray

from streammon.core.charts import TimeAxis
from streammon.core.dates import Tick
from streammon.core.printable import printable
from streammon.report.page.plots.line_styles import GREY, INK, MARKERS, LineStyle
from streammon.report.page.plots.svg import inline_svg

WIDE, HALF = 720, 350
"""Widths in pixels. Narrow graphs stand side by side, and on a phone one below the other."""
CHARACTER = 6.4
"""The width to allow for one character."""
TIME_ROWS = 48
"""The height of a time axis below that of the trials."""
LARGEST = 1e150
"""The largest value that is drawn. Beyond it, matplotlib's arithmetic overflows."""

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "streammon",
    "pdf.fonttype": 42,
    "text.parse_math": False,
    "text.color": INK,
    "font.size": 11,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.xmargin": 0,
    "path.simplify_threshold": 0.25,
}

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class PageFigure:
    title: str
    caption: str
    panels: Sequence[Markup]
    key: Mapping[str, LineStyle]


@contextmanager
def house_style() -> Iterator[None]:
    """Draw in the page's style, whatever matplotlibrc says. The browser supplies the glyphs."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        yield


class Graph:
    """One pair of axes, with fixed margins and plain-text scales: matplotlib's own are slow."""

    weight = 1.0
    """The width that is drawn for a style's width of 1."""

    def __init__(
        self,
        width: float,
        height: float,
        left: float = 0,
        right: float = 0,
        times: TimeAxis | None = None,
    ) -> None:
        """With `times`, an x axis of trials gets a row of times below it."""
        self._times = times
        top, bottom = 24, 38 + (TIME_ROWS if times else 0)
        left, right = left or 56, right or 22
        self.width = width
        self._size = width - left - right, height
        self._left = left
        total = height + top + bottom
        self._figure = Figure((width / 72, total / 72), dpi=72)
        box = (left / width, bottom / total, self._size[0] / width, height / total)
        self.axes = self._figure.add_axes(box)
        self.axes.xaxis.set_visible(False)
        self.axes.yaxis.set_visible(False)

    def line(self, x: ArrayLike, y: ArrayLike, style: LineStyle) -> None:
        """Draw a line, or separate points if the style has a shape."""
        look = stroke(style, self.weight)
        if marker := MARKERS.get(style.shape):
            look |= {"marker": marker, "ms": 3.6 * look["lw"], "mew": 0, "ls": "", "clip_on": False}
        self.axes.plot(drawable(x), drawable(y), **look)

    def lines(self, x: ArrayLike, y: ArrayLike, style: LineStyle) -> None:
        """A line for each row, all as one path."""
        rows = np.broadcast_arrays(drawable(x), drawable(y))
        x, y = (np.pad(r, ((0, 0), (0, 1)), constant_values=np.nan).ravel() for r in rows)
        self.axes.plot(x, y, **stroke(style, self.weight))

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, style: LineStyle) -> None:
        self.axes.fill_between(drawable(x), drawable(low), drawable(high), color=style.colour, lw=0)

    def uprights(self, places: Sequence[float], style: LineStyle) -> None:
        """Draw vertical lines over the whole height. Call it once all else is drawn."""
        limits = self.axes.get_ylim()
        self.axes.set_ylim(limits)
        self.lines(np.reshape(places, (-1, 1)), limits, style)

    def write(self, x: float, y: float, text: str, align: str = "left", **look: Any) -> None:
        """Write text at (x, y) pixels from the lower left corner of the axes."""
        width, height = self._size
        look |= {"transform": self.axes.transAxes, "ha": align, "va": "baseline"}
        self.axes.text(x / width, y / height, printable(text), **look)

    def heading(self, text: str, **look: Any) -> None:
        self.write(-self._left + 1, self._size[1] + 12, text, **look)

    def write_above(self, share: float, text: str) -> None:
        self.write(share * self._size[0], self._size[1] + 2, text, "center")

    def x_scale(
        self, label: str, whole: bool = False, steps: int = 5, ticks: Sequence[Tick] | None = None
    ) -> None:
        """Draw the x axis, with round numbers unless `ticks` are given."""
        low, high = self.axes.get_xlim()
        ticks = self._apart(ticks or round_ticks(low, high, steps, whole), self._size[0])
        shares = (np.array([at for at, _ in ticks]) - low) / (high - low)
        self._ticks(shares[:, np.newaxis], np.array([0, -3 / self._size[1]]))
        for share, (_, text) in zip(shares, ticks, strict=True):
            self.write(share * self._size[0], -15, text, "center")
        self.write(self._size[0] / 2, -32, label, "center")
        if self._times:
            self._time_scale(self._times, -44)

    def right_scale(self, label: str, factor: float, decades: bool) -> None:
        """Draw the y axis again on the right, in a unit of which `factor` make one."""
        (width, height), (low, high) = self._size, self.axes.get_ylim()
        ticks = self._right_ticks(factor, decades)
        shares = (np.array([at for at, _ in ticks]) - low) / (high - low)
        self.axes.spines["right"].set_visible(True)
        self._ticks(np.array([1, 1 + 3 / width]), shares[:, np.newaxis])
        for share, (_, text) in zip(shares, ticks, strict=True):
            self.write(width + 6, share * height - 4, text)
        self.write(width + 6, height + 12, label)

    def y_scale(self, label: str, decades: bool = False) -> None:
        """Draw the y axis. With `decades`, the values drawn are logarithms of those to show."""
        low, high = self.axes.get_ylim()
        ticks = round_ticks(low, high, decades=decades)
        shares = (np.array([at for at, _ in ticks]) - low) / (high - low)
        self._ticks(np.array([0, -3 / self._size[0]]), shares[:, np.newaxis])
        for value, text in ticks:
            self.label_row(value, text)
        self.heading(label)

    def named_rows(self, label: str, rows: Sequence[Tick]) -> None:
        """Draw names in place of the y axis."""
        for height, name in rows:
            self.label_row(height, name)
        self.heading(label, weight="bold")

    def label_row(self, y: float, text: str, **look: Any) -> None:
        low, high = self.axes.get_ylim()
        self.write(-6, (y - low) / (high - low) * self._size[1] - 4, text, "right", **look)

    def svg(self, description: str, css_class: str = "") -> Markup:
        return inline_svg(self._figure, printable(description), css_class)

    def _apart(self, ticks: Sequence[Tick], pixels: float) -> list[Tick]:
        """The ticks of an x axis of this length whose labels have room. Of two, the later stays."""
        low, high = self.axes.get_xlim()
        kept, free = [], math.inf
        for at, text in reversed(ticks):
            x, half = (at - low) / (high - low) * pixels, CHARACTER * (len(text) + 1) / 2
            if -0.5 <= x <= pixels + 0.5 and x + half < free:
                kept.append((at, text))
                free = x - half
        return kept[::-1]

    def _right_ticks(self, factor: float, decades: bool) -> list[Tick]:
        """Round values of the other unit, at their places on the y axis."""
        low, high = self.axes.get_ylim()
        if decades:
            shift = math.log10(factor)
            ticks = round_ticks(low + shift, high + shift, decades=True)
            return [(at - shift, text) for at, text in ticks]
        return [(at / factor, text) for at, text in round_ticks(low * factor, high * factor)]

    def _time_scale(self, times: TimeAxis, y: float) -> None:
        """A second x axis, `y` pixels above the first, with each round time at its trial."""
        (low, high), (width, height) = self.axes.get_xlim(), self._size
        ticks = self._apart(times.trial_ticks(int(width / 75), high), width)
        shares = [(trial - low) / (high - low) for trial, _ in ticks]
        for share, (_, text) in zip(shares, ticks, strict=True):
            self.write(share * width, y - 16, text, "center")
        self._ticks(np.array([[0.0, 1.0]]), np.array([y / height]))
        self._ticks(np.reshape(shares, (-1, 1)), np.array([y, y - 3]) / height)
        self.write(width / 2, y - 34, f"time ({times.zone_name})", "center")

    def _ticks(self, x: Floats, y: Floats) -> None:
        ends = (np.insert(a, 2, np.nan, axis=1).ravel() for a in np.broadcast_arrays(x, y))
        self.axes.plot(*ends, color=GREY, lw=0.6, transform=self.axes.transAxes, clip_on=False)


def drawable(values: ArrayLike) -> Floats:
    floats = np.asarray(values, np.float64)
    return np.where(np.abs(floats) < LARGEST, floats, np.nan)


def evenly(count: int, most: int) -> NDArray[np.intp]:
    """At most `most` of `count` places, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def shortened(name: str, most: int) -> str:
    """Shorten a name, keeping its end, where names mostly differ."""
    name = printable(name)
    return name if len(name) <= most else f"…{name[1 - most :]}"


def with_minus(figures: str) -> str:
    return figures.replace("-", "−")


def stroke(style: LineStyle, weight: float) -> dict[str, Any]:
    dashes = (0, style.dashes) if style.dashes else "-"
    width = weight * style.width
    return {"color": style.colour, "lw": width, "ls": dashes, "solid_capstyle": "butt"}


def round_ticks(
    low: float, high: float, steps: int = 5, whole: bool = False, decades: bool = False
) -> list[Tick]:
    """Round values and their numerals. With `decades`, the values are exponents of ten."""
    locator = MaxNLocator(steps, steps=[1, 2, 5, 10], integer=whole or decades, min_n_ticks=1)
    values = np.asarray(locator.tick_values(low, high), np.float64)
    slack = 1e-9 * (high - low)
    values = values[(low - slack <= values) & (values <= high + slack)]
    texts = [_power(value) for value in values] if decades else _numerals(values)
    return list(zip(values.tolist(), texts, strict=True))


def _numerals(values: Floats) -> list[str]:
    largest = np.abs(values).max(initial=0)
    step = values[1] - values[0] if len(values) > 1 else largest
    if not step:
        return ["0"] * len(values)
    last = math.floor(math.log10(step * 1.001))
    digits = max(1, math.floor(math.log10(largest)) - last + 1)
    style = f"z,.{max(0, -last)}f" if last >= -5 and largest < 1e6 else f"z.{digits}g"
    texts = [format(round(float(value), -last), style) for value in values]
    return [with_minus(text.replace("e+0", "e").replace("e-0", "e-")) for text in texts]


def _power(exponent: float) -> str:
    if abs(exponent) <= 3 or exponent % 1:
        return f"{float(f'{10.0**exponent:.3g}'):,g}"
    return f"10{str(int(exponent)).translate(_SUPERSCRIPT)}"
