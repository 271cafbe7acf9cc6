"""What a comparison finds. Field names are the JSON keys, and None means "does not apply"."""

from collections.abc import Mapping
from dataclasses import dataclass

from streammon.stats.comparison.differences import Difference

DIFFER, ALIKE, UNCOMPARED = "they differ", "no difference shown", "not testable"


@dataclass(frozen=True)
class Side:
    """A, or B."""

    name: str
    cases: int
    values: int
    """Its trials, counts, intervals or values."""
    wanders: bool
    trial_bits: int | None = None
    pulses: int | None = None
    minutes: float | None = None
    """The live time: less the dead time, if that is stated."""


@dataclass(frozen=True)
class TimeToCount:
    """How long it takes to show an excess. A time is NaN if none will do."""

    excess: float
    """In CPM."""
    stated: bool
    """Otherwise it is the observed one."""
    minutes: float
    """Of the sample, against the background as it was counted."""
    minutes_each: float
    """Of the sample and of the background, if both are counted for as long."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison:
    answer: str = ""
    """The verdict as a sentence."""
    p: float
    """The overall p: Bonferroni's over the differences, or for counters that of the rate."""
    verdict: str
    differences: Mapping[str, Difference]
    a: Side
    b: Side
    decision_threshold: float | None = None
    detection_limit: float | None = None
    """ISO 11929's, in CPM, with B as the background."""
    time_to_count: TimeToCount | None = None
    remarks: tuple[str, ...] = ()
