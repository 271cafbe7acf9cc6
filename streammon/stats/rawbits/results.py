"""What the raw-bit tests report. It is also all that a resumed session needs to go on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

FALSE_ALARM_PROBABILITY = 1e-4
"""That a healthy source ever raises an alarm, in any channel."""
SMALLEST_P = 1e-10
"""The probability that a confidence interval on which the tests rely ever misses."""


@dataclass(frozen=True)
class Picture:
    """The plot that makes a fault plain."""

    title: str
    x_label: str
    y_label: str
    x: tuple[float, ...]
    y: tuple[float, ...]
    expected: float | None = None
    """Where a healthy source's values lie."""
    bars: bool = False

    def __post_init__(self) -> None:
        if not 0 < len(self.x) == len(self.y):
            raise ValueError("A picture needs as many x as y.")


@dataclass(frozen=True)
class Fault:
    channel: str
    cause: str
    """A short name for programs, such as `line_ends`, or `unknown` if no check confirms one."""
    message: str
    """What was seen, and then what may cause it."""
    byte: int
    """How many bytes had been tested when it raised its alarm."""
    picture: Picture | None = None


@dataclass(frozen=True)
class RawBits:
    bytes: int
    looks: int
    """How often the evidence has been weighed."""
    p: float
    """The least of the channels'."""
    channels: Mapping[str, float]
    """Each channel's p-value, valid at any stopping time and adjusted for all the channels."""
    faults: tuple[Fault, ...] = ()
    """The first fault of each cause, and each channel's first of an unknown one."""
    false_alarm_probability: float = FALSE_ALARM_PROBABILITY
    quiet_needed: Mapping[str, int] = field(default_factory=dict)
    """For each channel whose alarm is open, the bytes without the fault that end it."""

    @property
    def dependent(self) -> bool:
        """Whether the bits were found to be anything but independent with one probability."""
        return any(fault.channel != "bias" for fault in self.faults)

    def without_pictures(self) -> Self:
        return replace(self, faults=tuple(replace(fault, picture=None) for fault in self.faults))

    def without_bias(self) -> Self:
        """The result under a null that allows a steady bias."""
        channels = {name: p for name, p in self.channels.items() if name != "bias"}
        faults = tuple(fault for fault in self.faults if fault.channel != "bias")
        return replace(
            self, p=min(channels.values(), default=1.0), channels=channels, faults=faults
        )

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        faults = tuple(
            Fault(**{**fault, "picture": _picture(**fault["picture"])}) for fault in data["faults"]
        )
        return cls(**{**data, "faults": faults})


def _picture(x: list[float], y: list[float], **labels: Any) -> Picture:
    return Picture(x=tuple(x), y=tuple(y), **labels)
