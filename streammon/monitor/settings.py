"""Everything that decides a monitor's numbers. It is recorded, so a replay repeats them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from streammon.stats.null import Null
from streammon_drivers.errors import InputError
from streammon_drivers.readings import DEFAULT_TRIAL_BITS, Source

DEFAULT_ALPHA = 0.01
STEADY_MIN_ENTROPY = 0.5
"""The min-entropy that the health tests assume of a generator whose bias is not stated."""
SLOWEST_PACE, FASTEST_PACE = 0.01, 100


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

    @classmethod
    def from_json(cls, recorded: Mapping[str, Any]) -> Self:
        """Read a session's recorded settings, passing over those that the monitor does not need."""
        return cls(**{f.name: recorded[f.name] for f in fields(cls) if f.name in recorded})

    def null_for(self, source: Source) -> Null:
        """The null of a generator's own trials."""
        return Null(source.trial_bits or self.trial_bits, self.p)

    def dead_time_of(self, source: Source) -> float | None:
        return source.dead_time if self.dead_time is None else self.dead_time

    @property
    def presumes_fair(self) -> bool:
        """Whether a steady bias is a fault of the hardware."""
        return self.p == 0.5 and not self.steady

    @property
    def claimed_entropy(self) -> float:
        if self.min_entropy is not None:
            return self.min_entropy
        return STEADY_MIN_ENTROPY if self.steady else -math.log2(max(self.p, 1 - self.p))
