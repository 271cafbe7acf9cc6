"""Everything that decides a monitor's numbers. It is recorded, so a replay repeats them."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from streammon.core.alarms import Alarm
from streammon.stats.null import Null
from streammon_drivers.errors import InputError
from streammon_drivers.readings import DEFAULT_TRIAL_BITS, Source

DEFAULT_ALPHA = 0.01
STEADY_MIN_ENTROPY = 0.5
"""The min-entropy that the health tests assume of a generator whose bias is not stated."""
SLOWEST_PACE, FASTEST_PACE = 0.01, 100
_LIMIT = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(cp[ms]|[nuµμm]sv/hr?)")
_CPM = {"cpm": 1, "cps": 60}
_MICROSIEVERTS = {"n": 1e-3, "u": 1, "µ": 1, "μ": 1, "m": 1e3}


@dataclass(frozen=True)
class Settings:
    trial_bits: int = DEFAULT_TRIAL_BITS
    p: float = 0.5
    steady: bool = False
    """Rank a generator's trials, so that only change and dependence count against it."""
    alpha: float = DEFAULT_ALPHA
    seed: int = 0
    """Breaks the ties of ranked trials."""
    dead_time: float | None = None
    tube_factor: float | None = None
    """Counts a minute per µSv/h."""
    min_entropy: float | None = None
    """The min-entropy claimed per bit, for the health tests."""
    raw: bool = False
    """Record raw bits beside the trials."""
    pace: float | None = None
    """Trials a second that are drawn from each generator."""
    participant: str | None = None
    condition: str | None = None
    limit: str | None = None
    """A counter's rate that raises an alarm, as stated. It holds for one launch alone."""

    def __post_init__(self) -> None:
        Null(self.trial_bits, self.p)
        if min(self.p, 1 - self.p) < 1e-9:
            raise InputError(f"--p must lie at least 1e-9 from both 0 and 1, unlike {self.p}.")
        if not 1e-12 <= self.alpha < 1:
            raise InputError(f"--alpha must lie between 1e-12 and 1, not {self.alpha}.")
        if self.seed < 0:
            raise InputError(f"--seed must not be negative, as {self.seed} is.")
        if self.tube_factor is not None and not 0 < self.tube_factor < math.inf:
            raise InputError("--tube-factor must be a positive number of CPM per µSv/h.")
        if self.min_entropy is not None and not 0.01 <= self.min_entropy <= 1:
            raise InputError("--min-entropy must lie between 0.01 and 1 bit per bit.")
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
        found = _LIMIT.fullmatch(str(self.limit).strip().lower())
        if not found or not 0 < (value := float(found[1])) < 1e12:
            raise InputError(
                f"--limit takes a rate above zero with its unit, such as 100cpm or 0.5uSv/h, "
                f"not {self.limit!r}."
            )
        if found[2] in _CPM:
            return value * _CPM[found[2]]
        if self.tube_factor is None:
            raise InputError(f"--limit {self.limit} needs --tube-factor. Or give the limit in cpm.")
        return value * _MICROSIEVERTS[found[2][0]] * self.tube_factor

    def null_for(self, source: Source) -> Null:
        """The null of a generator's own trials."""
        return Null(source.trial_bits or self.trial_bits, self.p)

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
