"""An alarm, its ending, and the table of the channels on which alarms are raised."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

AlarmKind = Literal["statistical", "health", "limit"]
Severity = Literal["low", "high"]
ONSET, END = "{onset}", "{end}"
"""In a detector's sentence, the log writes that moment here: as a clock time, or else a trial."""


@dataclass(frozen=True)
class Channel:
    """What all alarms of one channel have in common."""

    ends: bool = True
    """Whether an alarm is an episode. One failure of a health test is only a moment."""
    concerns_the_data: bool = True
    """Whether it says anything about chance, and so enters a verdict."""
    passes_blinding: bool = False
    fails_calibration: bool = True
    presumes_fair: bool = False
    """Whether a steady bias sets it off, so that it does not count under a null that allows one."""
    false_alarm_rate: float | None = None
    """The chance that a healthy source ever raises it. None for the run's α."""
    names_a_fault: bool = False
    """Whether its sentence says more than a p can, so that an answer quotes it."""
    counted_in: str = "trial"
    """What an alarm's `trial`, `onset` and `end` count."""


_CONTINUOUS_TEST = Channel(ends=False, false_alarm_rate=1e-6, names_a_fault=True)
_FLOW = Channel(concerns_the_data=False, passes_blinding=True)
CHANNELS = {
    "jump": Channel(false_alarm_rate=1e-4, names_a_fault=True),
    "stuck": Channel(false_alarm_rate=1e-6),
    "repetition": _CONTINUOUS_TEST,
    "proportion": _CONTINUOUS_TEST,
    "fips": Channel(ends=False, presumes_fair=True, false_alarm_rate=1e-6, names_a_fault=True),
    "bias": Channel(presumes_fair=True, false_alarm_rate=1e-4, names_a_fault=True),
    "network": Channel(fails_calibration=False, counted_in="second"),
    "silence": _FLOW,
    "rate": _FLOW,
    "limit": Channel(concerns_the_data=False, fails_calibration=False),
}
"""The channels that differ from the usual one of their kind of alarm."""
_USUAL = {
    "statistical": Channel(),  # the mean, variance, correlation and pattern families
    "health": Channel(false_alarm_rate=1e-4, names_a_fault=True),  # the tests of the raw bits
}


@dataclass(frozen=True)
class Alarm:
    trial: int
    channel: str
    """mean, variance, correlation, a pattern family, jump or limit; for health alarms, the test."""
    kind: AlarmKind
    message: str
    onset: int | None = None
    """About the trial at which the change began."""
    count: int | None = None
    """How many separate glitches it stands for, if several."""
    end: int | None = None
    """The last trial of the episode, once it is over."""
    ending: str | None = None
    """How it ended, as a sentence."""
    time: float | None = None
    """When the alarm was raised. Times are Unix seconds, and None where the data have no clock."""
    onset_time: float | None = None
    end_time: float | None = None
    severity: Severity = "high"
    """Low only for a counter's drift, as radon and weather cause. It changes no verdict."""

    @property
    def traits(self) -> Channel:
        return CHANNELS.get(self.channel) or _USUAL.get(self.kind, _USUAL["health"])

    @property
    def shown_as(self) -> Literal["alarm", "drift"]:
        """What a view calls it. A drift is never drawn in red."""
        return "alarm" if self.severity == "high" else "drift"

    @property
    def is_over(self) -> bool:
        return self.end is not None

    @property
    def is_episode(self) -> bool:
        return self.traits.ends

    @property
    def concerns_the_data(self) -> bool:
        return self.traits.concerns_the_data

    @property
    def account(self) -> str:
        """The message, and how the episode ended if it has."""
        return f"{self.message} {self.ending}" if self.ending else self.message


@dataclass(frozen=True)
class Ending:
    """A detector's word that the episode on a channel is over."""

    trial: int
    """The episode's last."""
    channel: str
    sentence: str
    raised: int | None = None
    """The trial of the alarm that ends, if not all that are open on the channel do."""
    time: float | None = None
    """When it ended, if not at the time of its trial."""


Change = Alarm | Ending
"""What detectors say: that an episode began, or that one ended."""


@dataclass(frozen=True)
class Revision:
    """An open alarm's sentence, with the size that its whole episode has shown so far."""

    raised: int
    channel: str
    message: str
    severity: Severity = "high"


def any_severe(alarms: Iterable[Alarm]) -> bool:
    """Whether a source with these active alarms is alarmed."""
    return any(alarm.severity == "high" for alarm in alarms)
