"""How things are drawn. Any two pens of one plot differ in more than colour."""

from dataclasses import dataclass
from typing import Literal

INK, BLUE, RED, GREY, PALE = "#1c2126", "#1d4f91", "#a8321f", "#7b848d", "#e6e9ed"


@dataclass(frozen=True)
class Pen:
    colour: str
    width: float = 1.0
    dashes: tuple[float, ...] = ()
    """In line widths."""
    shape: Literal["line", "area", "dot", "diamond"] = "line"


DATA = Pen(BLUE, 1.5)
POINTS = Pen(BLUE, 1.3, shape="dot")
TOTAL = Pen(INK, 1.9, shape="diamond")
FAINT = Pen("#949ea8", 0.6)
RULE = Pen(GREY, 0.6)
BAND = Pen(PALE, shape="area")
BARS = Pen("#a9c0de", shape="area")
CHANCE = Pen(INK, 1.1, (4, 2.5))
MARK = Pen(GREY, 1.0, (1, 2.5))
ALARM = Pen(RED, 1.2, (7, 2, 1.5, 2))
SERIES = (
    DATA,
    Pen(RED, 1.5, (4, 1.5)),
    Pen(INK, 1.5, (1, 1.2)),
    Pen("#2a7358", 1.5, (6, 1.5, 1, 1.5)),
)
"""For curves that are told apart by name."""
