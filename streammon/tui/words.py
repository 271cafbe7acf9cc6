"""The screen's choice from `core.notation`: the short forms, with a real minus sign."""

import math
from collections.abc import Callable
from functools import partial
from typing import ParamSpec

from streammon.core import notation
from streammon.core.dates import Zone
from streammon.core.notation import UNDEFINED
from streammon_drivers.readings import Source
from streammon_drivers.units import format_duration

P = ParamSpec("P")


def _with_minus_sign(write: Callable[P, str]) -> Callable[P, str]:
    return lambda *values, **options: write(*values, **options).replace("-", "−")


@_with_minus_sign
def number(value: float | None, style: str = ",.0f") -> str:
    return notation.number(value, style)


figure = _with_minus_sign(notation.figure)
signed = _with_minus_sign(notation.signed)
interval = _with_minus_sign(notation.interval)
score = _with_minus_sign(partial(notation.z_value, short=True))
probability = _with_minus_sign(partial(notation.p_value, short=True))


def clock(seconds: float | None, source: Source | None) -> str:
    """The date and time in the source's zone, or nothing for data that has none."""
    return Zone.of(source).text(seconds, "%b %d %H:%M:%S")


def duration(seconds: float | None) -> str:
    return UNDEFINED if seconds is None or math.isnan(seconds) else format_duration(seconds)
