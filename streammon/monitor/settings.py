"""Everything that decides a monitor's numbers. It is recorded, so a replay repeats them."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Self

from streammon.core import option_values as values
from streammon.core.alarms import Alarm
from streammon.core.options import (
    Group,
    Heading,
    option,
)
from streammon_drivers.errors import InputError
from streammon_drivers.readings import DEFAULT_TRIAL_BITS, MAX_SAMPLE_BITS, Source

if TYPE_CHECKING:
    from streammon.stats.null import Null

DEFAULT_ALPHA = 0.01
STEADY_MIN_ENTROPY = 0.5
"""The min-entropy that the health tests assume of a generator whose bias is not stated."""
MIN_ENTROPY_RANGE = (
    "--min-entropy must lie between 0.01 and 1 bit per bit, or for samples their width."
)
SLOWEST_PACE, FASTEST_PACE = 0.01, 100
_LIMIT = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(cp[ms]|[nuµμm]sv/hr?)")
_CPM = {"cpm": 1, "cps": 60}
_MICROSIEVERTS = {"n": 1e-3, "u": 1, "µ": 1, "μ": 1, "m": 1e3}

_NULL = {"group": Group.NULL, "heading": Heading.NULL}
_COUNTERS = {"group": Group.NULL, "heading": Heading.COUNTERS, "applies_to": ("counter",)}
_RECORDING = {"group": Group.SESSION, "heading": Heading.RECORDING}


@dataclass(frozen=True)
class Settings:
    trial_bits: int = option(
        DEFAULT_TRIAL_BITS,
        values.WHOLE,
        "N",
        "Bits in a trial, up to 16384.  [default: 200]",
        applies_to=("generator",),
        **_NULL,
    )
    p: float = option(
        0.5,
        values.NUMBER,
        "P",
        "Probability of a one under the null.  [default: 0.5]",
        applies_to=("generator", "events"),
        **_NULL,
    )
    steady: bool = option(
        False,
        values.IS_STEADY,
        None,
        "steady accepts any bias, and tests only for change.",
        applies_to=("generator",),
        keyword="null",
        takes_field_name=True,
        **_NULL,
    )
    alpha: float = option(
        DEFAULT_ALPHA,
        values.NUMBER,
        "P",
        "False-alarm rate of a whole run.  [default: 0.01]",
        **_NULL,
    )
    seed: int = option(
        0, values.WHOLE, "N", "Seed that breaks ties in ranks.  [default: random]", Group.SESSION
    )
    dead_time: float | None = option(
        None,
        values.SECONDS,
        "DURATION",
        "A counter's dead time: 190us.  [default: estimated]",
        **_COUNTERS,
    )
    tube_factor: float | None = option(
        None, values.NUMBER, "CPM", "CPM per µSv/h, to show a dose rate.", **_COUNTERS
    )
    min_entropy: float | None = option(
        None,
        values.NUMBER,
        "BITS",
        "Min-entropy claimed per bit or sample, for the health tests.",
        Group.SESSION,
        Heading.NULL,
    )
    pace: float | None = option(
        None,
        values.NUMBER,
        "N",
        "Make N trials a second, each of bits that follow its tick.",
        **_RECORDING,
    )
    raw: bool = option(False, values.SWITCH, None, "Record the raw bits too.", **_RECORDING)
    participant: str | None = option(
        None, values.TEXT, "NAME", "Label the session with this participant.", **_RECORDING
    )
    condition: str | None = option(
        None, values.TEXT, "NAME", "Label the session with this condition.", **_RECORDING
    )
    limit: str | None = option(
        None,
        values.TEXT,
        "RATE",
        "Raise an alarm while a counter is above 100cpm or 0.5uSv/h.",
        Group.LIVE,
        Heading.COUNTERS,
    )
    """It holds for one launch alone."""

    def __post_init__(self) -> None:
        self._null(self.trial_bits)
        if min(self.p, 1 - self.p) < 1e-9:
            raise InputError(f"--p must lie at least 1e-9 from both 0 and 1, unlike {self.p}.")
        if not 1e-12 <= self.alpha < 1:
            raise InputError(f"--alpha must lie between 1e-12 and 1, not {self.alpha}.")
        if self.seed < 0:
            raise InputError(f"--seed must not be negative, as {self.seed} is.")
        if self.tube_factor is not None and not 0 < self.tube_factor < math.inf:
            raise InputError("--tube-factor must be a positive number of CPM per µSv/h.")
        if self.min_entropy is not None and not 0.01 <= self.min_entropy <= MAX_SAMPLE_BITS:
            raise InputError(MIN_ENTROPY_RANGE)
        if self.pace is not None and not SLOWEST_PACE <= self.pace <= FASTEST_PACE:
            raise InputError(f"--pace takes {SLOWEST_PACE} to {FASTEST_PACE} trials a second.")
        self.limit_cpm()

    @classmethod
    def from_json(cls, recorded: Mapping[str, Any]) -> Self:
        """Read a session's recorded settings, passing over those that the monitor does not need."""
        names = {field.name for field in fields(cls)} - {"limit"}
        return cls(**{name: recorded[name] for name in names & recorded.keys()})

    def limit_cpm(self) -> float | None:
        if self.limit is None:
            return None
        return rate_in_cpm("--limit", self.limit, self.tube_factor)

    def null_for(self, source: Source) -> "Null":
        """The null of a generator's own trials."""
        return self._null(source.trial_bits or self.trial_bits)

    def _null(self, bits: int) -> "Null":
        from streammon.stats.null import Null  # slow to import

        return Null(bits, self.p)

    def dead_time_of(self, source: Source) -> float | None:
        return source.dead_time if self.dead_time is None else self.dead_time

    @property
    def presumes_fair(self) -> bool:
        """Whether a steady bias is a fault of the hardware."""
        return self.p == 0.5 and not self.steady

    def counts(self, alarm: Alarm) -> bool:
        """Whether an alarm counts under this null, which may allow for a steady bias."""
        return self.presumes_fair or not alarm.traits.presumes_fair

    @property
    def claimed_entropy(self) -> float:
        if self.min_entropy is not None:
            return self.min_entropy
        return STEADY_MIN_ENTROPY if self.steady else -math.log2(max(self.p, 1 - self.p))


def rate_in_cpm(flag: str, text: str, tube_factor: float | None) -> float:
    """A rate or a dose rate, as the user stated it."""
    found = _LIMIT.fullmatch(str(text).strip().lower())
    if not found or not 0 < (value := float(found[1])) < 1e12:
        raise InputError(
            f"{flag} takes a rate above zero with its unit, such as 100cpm or 0.5uSv/h, "
            f"not {text!r}."
        )
    if found[2] in _CPM:
        return value * _CPM[found[2]]
    if tube_factor is None:
        raise InputError(f"{flag} {text} needs --tube-factor. Or give the rate in cpm.")
    return value * _MICROSIEVERTS[found[2][0]] * tube_factor
