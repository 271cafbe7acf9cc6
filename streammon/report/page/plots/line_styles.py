"""The line styles of the plots. Any two in one plot differ in more than colour."""

from dataclasses import dataclass
from typing import Literal

INK, BLUE, RED, GREY, PALE = "#1c2126", "#1d4f91", "#a8321f", "#7b848d", "#e6e9ed"
MARKERS = {"dot": "o", "diamond": "D"}
"""matplotlib's names for the shapes of points."""


@dataclass(frozen=True)
class LineStyle:
    colour: str
    width: float = 1.0
    dashes: tuple[float, ...] = ()
    """The dash pattern, in line widths."""
    shape: Literal["line", "area", "dot", "diamond"] = "line"


DATA = LineStyle(BLUE, 1.5)
POINTS = LineStyle(BLUE, 1.3, shape="dot")
TOTAL = LineStyle(INK, 1.9, shape="diamond")
FAINT = LineStyle("#949ea8", 0.6)
RULE = LineStyle(GREY, 0.6)
BAND = LineStyle(PALE, shape="area")
BARS = LineStyle("#a9c0de", shape="area")
CHANCE = LineStyle(INK, 1.1, (4, 2.5))
MARK = LineStyle(GREY, 1.0, (1, 2.5))
ALARM = LineStyle(RED, 1.2, (7, 2, 1.5, 2))
ALARM_SPAN = LineStyle("#f7e0db", shape="area")
UNSEEN = LineStyle("#f2d492", 7.0)
UNSEEN_NAME = "feedback that nobody could see"
BREAK = LineStyle(INK, 0.8, (5, 3))
TREND = LineStyle(BLUE, 1.1)
SERIES = (
    DATA,
    LineStyle(RED, 1.5, (4, 1.5)),
    LineStyle(INK, 1.5, (1, 1.2)),
    LineStyle("#2a7358", 1.5, (6, 1.5, 1, 1.5)),
)
"""The styles of curves that are told apart by name."""
