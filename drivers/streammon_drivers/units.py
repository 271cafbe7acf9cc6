"""Durations as people write and read them."""

import re
from decimal import Decimal

from streammon_drivers.errors import InputError

SECONDS_PER_UNIT = {
    "ns": 1e-9,
    "us": 1e-6,
    "µs": 1e-6,
    "μs": 1e-6,
    "ms": 1e-3,
    "s": 1.0,
    "m": 60.0,
    "min": 60.0,
    "h": 3600.0,
    "d": 86_400.0,
    "w": 604_800.0,
}
_TERM = re.compile(r"\s*(\d{1,15}(?:\.\d*)?|\.\d+)\s*(min|[nuµμm]?s|[mhdw])")


def parse_duration(text: str) -> float:
    """Seconds in "190us", "72h" or "1h30m". Only zero may go without a unit."""
    rest = text.strip().lower()
    if rest == "0":
        return 0.0
    if not rest or _TERM.sub("", rest):
        raise InputError(
            f"{text!r} is not a duration: give a number and its unit, such as 190us, 30s, "
            "10min or 72h."
        )
    # In decimal, so that 190us is 0.00019 and not 0.00018999999999999998.
    terms = _TERM.findall(rest)
    return float(sum(Decimal(size) * Decimal(repr(SECONDS_PER_UNIT[unit])) for size, unit in terms))


def format_duration(seconds: float) -> str:
    """Three significant digits in the unit that suits: "190 µs", "2.5 h"."""
    for unit in ("d", "h", "min", "s", "ms", "µs", "ns"):
        amount = seconds / SECONDS_PER_UNIT[unit]
        if abs(amount) >= (2 if SECONDS_PER_UNIT[unit] > 1 else 0.9995):
            return f"{amount:.0f} {unit}" if abs(amount) >= 100 else f"{amount:.3g} {unit}"
    return f"{seconds:.3g} s"
