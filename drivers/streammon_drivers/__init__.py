"""Drivers for random number generators and Geiger counters, and the readings they make."""

from streammon_drivers.errors import DeviceError, InputError, StreammonError
from streammon_drivers.readings import (
    Bits,
    Break,
    Counts,
    Note,
    Pulses,
    Reading,
    Samples,
    Source,
    Trials,
)

__all__ = [
    "Bits",
    "Break",
    "Counts",
    "DeviceError",
    "InputError",
    "Note",
    "Pulses",
    "Reading",
    "Samples",
    "Source",
    "StreammonError",
    "Trials",
]
