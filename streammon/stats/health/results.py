"""What the health tests report. It is also all that a resumed session needs to go on."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

NO_CERTIFICATION = (
    "Two of SP 800-90B's ten estimators, on the device's output: no certification. The full "
    "assessment, streammon assess, may be much lower."
)

CutoffName = Literal["repetition", "proportion"]


@dataclass(frozen=True)
class HealthFailure:
    """A failure that raises an alarm."""

    test: CutoffName | Literal["fips"]
    bit: int
    """The bit that decided it, counted from 0 over the whole stream."""
    message: str


@dataclass(frozen=True)
class CutoffTest:
    """The repetition count test or the adaptive proportion test."""

    cutoff: int
    failures: int


@dataclass(frozen=True)
class Fips:
    """The FIPS 140-2 blocks and their failures, in all and by test, as `rngtest` counts them."""

    blocks: int
    failures: int
    expected: float
    """The failures that chance gives a perfect source in as many blocks."""
    excessive: bool
    """Whether failures have at any time been too frequent to be chance."""
    monobit: int
    poker: int
    runs: int
    long_run: int
    continuous: int


@dataclass(frozen=True)
class MinEntropy:
    """Estimates of the min-entropy per bit."""

    most_common_value: float
    markov: float
    caveat: str = NO_CERTIFICATION


@dataclass(frozen=True)
class Health:
    bits: int
    ones: int
    pairs: tuple[int, ...]
    """How often neighbouring bits were 00, 01, 10 and 11."""
    claimed_entropy: float
    """The min-entropy per bit from which the cutoffs are computed."""
    assumed_rate: float
    """The bits a second for which the cutoffs are computed."""
    false_alarms_per_year: float
    """The most that each of the two cutoff tests raises, at that entropy and rate."""
    repetition: CutoffTest
    proportion: CutoffTest
    fips: Fips
    min_entropy: MinEntropy
    failing: Mapping[str, int] | None = None
    """The tests whose alarm is still active, each with the bit of its latest failure."""

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        estimates: dict[str, Any] = {
            name: math.nan if value is None else value
            for name, value in data["min_entropy"].items()
        }
        parts = {
            "pairs": tuple(data["pairs"]),
            "repetition": CutoffTest(**data["repetition"]),
            "proportion": CutoffTest(**data["proportion"]),
            "fips": Fips(**data["fips"]),
            "min_entropy": MinEntropy(**estimates),
        }
        return cls(**{**data, **parts})
