"""One pair of axes in the page's style, and the captioned figure that panels make up."""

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
from streammon.report.page.plots.line_styles import GREY, INK, LineStyle
from streammon.report.page.plots.svg import inline_svg

WIDE, HALF, THIRD = 720, 350, 228
"""Widths in pixels. Narrow panels stand side by side, and on a phone one below the other."""
CHARACTER = 6.4
"""The width to allow for one character."""
TIME_ROWS = 48
"""The height of a time axis below that of the trials."""
LARGEST = 1e150
"""The largest value that is drawn. Beyond it, matplotlib's arithmetic overflows."""

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_STYLE = {
    "svg.fonttype": "none",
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
class Plot:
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


class Panel:
    """One pair of axes, with fixed margins and plain-text scales: matplotlib's own are slow."""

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
        # A wide panel shrinks on a phone while its lettering does not, so it needs more margin.
        self._wide = width == WIDE
        top, bottom = (30, 46) if self._wide else (24, 38)
        if times:
            bottom += TIME_ROWS
        left, right = left or (72 if self._wide else 48), right or (32 if self._wide else 18)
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
        look = _stroke(style)
        if marker := {"dot": "o", "diamond": "D"}.get(style.shape):
            look |= {"marker": marker, "ms": 3.6 * style.width, "mew": 0, "ls": ""}
        self.axes.plot(drawable(x), drawable(y), **look)

    def lines(self, x: ArrayLike, y: ArrayLike, style: LineStyle) -> None:
        """A line for each row, all as one path."""
        rows = np.broadcast_arrays(drawable(x), drawable(y))
        x, y = (np.pad(r, ((0, 0), (0, 1)), constant_values=np.nan).ravel() for r in rows)
        self.axes.plot(x, y, **_stroke(style))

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
        values = (
            np.array([at for at, _ in ticks]) if ticks else _round_values(low, high, steps, whole)
        )
        texts = [text for _, text in ticks] if ticks else _numerals(values)
        shares = (values - low) / (high - low)
        self._ticks(shares[:, np.newaxis], np.array([0, -3 / self._size[1]]))
        for share, text in zip(shares, texts, strict=True):
            self.write(share * self._size[0], -19 if self._wide else -15, text, "center")
        self.write(self._size[0] / 2, -40 if self._wide else -32, label, "center")
        if self._times:
            self._time_scale(self._times, -54 if self._wide else -44)

    def right_scale(self, label: str, factor: float, decades: bool) -> None:
        """Draw the y axis again on the right, in a unit of which `factor` make one."""
        (width, height), limits = self._size, np.array(self.axes.get_ylim())
        low, high = limits + math.log10(factor) if decades else limits * factor
        values = _round_values(low, high, 5, decades)
        texts = [_power(int(value)) for value in values] if decades else _numerals(values)
        shares = (values - low) / (high - low)
        self.axes.spines["right"].set_visible(True)
        self._ticks(np.array([1, 1 + 3 / width]), shares[:, np.newaxis])
        for share, text in zip(shares, texts, strict=True):
            self.write(width + 6, share * height - 4, text)
        self.write(width + 6, height + 12, label)

    def y_scale(self, label: str, decades: bool = False) -> None:
        """Draw the y axis. With `decades`, the values drawn are logarithms of those to show."""
        low, high = self.axes.get_ylim()
        values = _round_values(low, high, 5, decades)
        texts = [_power(int(value)) for value in values] if decades else _numerals(values)
        shares = (values - low) / (high - low)
        self._ticks(np.array([0, -3 / self._size[0]]), shares[:, np.newaxis])
        for value, text in zip(values, texts, strict=True):
            self.label_row(value, text)
        self.heading(label)

    def label_row(self, y: float, text: str, **look: Any) -> None:
        low, high = self.axes.get_ylim()
        self.write(-6, (y - low) / (high - low) * self._size[1] - 4, text, "right", **look)

    def svg(self, description: str) -> Markup:
        return inline_svg(self._figure, printable(description))

    def _time_scale(self, times: TimeAxis, y: float) -> None:
        """A second x axis, `y` pixels above the first, with each round time at its trial."""
        (low, high), (width, height) = self.axes.get_xlim(), self._size
        shares, free = [], math.inf
        # Of labels that would touch, as they do across a break, the last is written.
        for trial, text in reversed(times.trial_ticks(int(width / 75), high)):
            x, half = (trial - low) / (high - low) * width, CHARACTER * (len(text) + 2) / 2
            if x <= width and x + half < free:
                self.write(x, y - 16, text, "center")
                shares.append(x / width)
                free = x - half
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


def _stroke(style: LineStyle) -> dict[str, Any]:
    dashes = (0, style.dashes) if style.dashes else "-"
    return {"color": style.colour, "lw": style.width, "ls": dashes, "solid_capstyle": "butt"}


def _round_values(low: float, high: float, steps: int, whole: bool) -> Floats:
    locator = MaxNLocator(steps, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1)
    values = np.asarray(locator.tick_values(low, high), np.float64)
    slack = 1e-9 * (high - low)
    return values[(low - slack <= values) & (values <= high + slack)]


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


def _power(exponent: int) -> str:
    if abs(exponent) <= 3:
        return f"{10.0**exponent:,g}"
    return f"10{str(exponent).translate(_SUPERSCRIPT)}"
