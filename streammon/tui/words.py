"""Numbers and times as the screen writes them: short, and with a real minus sign."""

import math
import time

from streammon.core.notation import UNDEFINED, style_for
from streammon_drivers.units import format_duration


def number(value: float | None, form: str = ",.0f") -> str:
    """A dash stands for an undefined number."""
    if value is None or math.isnan(value):
        return UNDEFINED
    text = format(value, form if abs(value) < 1e15 else ".2e")
    return text.replace("-", "−")


def figure(value: float | None, digits: int = 3) -> str:
    """At least this many significant digits, without an exponent in the everyday range."""
    if not value or not math.isfinite(value):
        return number(value)
    decimals = digits - 1 - math.floor(math.log10(abs(value)))
    return number(value, f",.{max(0, decimals)}f" if decimals <= digits + 3 else f".{digits - 1}e")


def score(z: float) -> str:
    return number(z, "+z.2f" if abs(z) < 99 else "+.0f")


def signed(amount: float) -> str:
    """In at most eight characters."""
    if abs(amount) >= 999_999:
        return number(amount, "+.2e").replace("e+0", "e").replace("e+", "e")
    return number(amount, "+.1f" if amount % 1 and abs(amount) < 1000 else "+,.0f")


def probability(p: float) -> str:
    return "<1e−99" if p < 1e-99 else number(p, ".0e") if p < 1e-3 else figure(p, 2)


def interval(ends: tuple[float, float]) -> str:
    form = style_for(ends)
    return f"{number(ends[0], form)} to {number(ends[1], form)}" if form else UNDEFINED


def clock(seconds: float) -> str:
    """The local date and time, or nothing for data that has none."""
    try:
        return time.strftime("%b %d %H:%M:%S", time.localtime(seconds))
    except (ValueError, OverflowError, OSError):
        return ""


def duration(seconds: float | None) -> str:
    return UNDEFINED if seconds is None or math.isnan(seconds) else format_duration(seconds)
