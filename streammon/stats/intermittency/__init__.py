"""Spikes and holes at every scale, by scaled factorial moments (Peterson, 2004)."""

from streammon.stats.intermittency.factorial import factorial_moment, moment_curve
from streammon.stats.intermittency.result import Curve, Intermittency, PublishedIntermittency
from streammon.stats.intermittency.times import (
    CountIntermittency,
    PulseIntermittency,
    SlotIntermittency,
)
from streammon.stats.intermittency.values import hole_and_spike, value_intermittency

__all__ = [
    "CountIntermittency",
    "Curve",
    "Intermittency",
    "PublishedIntermittency",
    "PulseIntermittency",
    "SlotIntermittency",
    "factorial_moment",
    "hole_and_spike",
    "moment_curve",
    "value_intermittency",
]
