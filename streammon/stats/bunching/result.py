"""What a bunching test finds, in one run and over several."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from math import nan
from typing import Literal

from streammon.stats.bunching.null import skewed_p


@dataclass(frozen=True)
class Bunching:
    events: int
    """N, the events whose pairs make up Pot."""
    range: float
    """R, in `unit`."""
    unit: Literal["slots", "seconds", "periods"]
    scale: float
    """S: the range over the mean distance between the events."""
    pot: float
    mean: float = nan
    sd: float = nan
    z: float = nan
    """Pot's z, given N. Positive where events bunch, negative where they keep apart."""
    p: float = nan
    """The two-sided p, which allows for Pot's skewness."""
    skewness: float = nan
    """Pot's skewness under the null: simulated where p is, otherwise to first order in R/M."""
    draws: int | None = None
    """How many series were simulated for p, if any."""
    count_z: float = nan
    """The z of N itself, where the events' probability or rate is known."""
    count_p: float = nan
    """Its exact two-sided p, where the events' probability is known."""
    guard: float | None = None
    """Pulses: the seconds taken off each interval to be rid of dead time and rounding."""
    left_out: int | None = None
    """Pulses: the intervals that were no longer than the guard."""
    baseline: int | None = None
    """Counts: what was taken off every count."""
    reason: str | None = None
    """Why there is no p."""


@dataclass(frozen=True)
class CombinedBunching:
    runs: int
    """The number of runs that have a z."""
    z: float
    p: float
    count_z: float


def combine_bunching(runs: Iterable[Bunching]) -> CombinedBunching:
    """Stouffer's sum of z over independent runs. Its p allows for the skewness that remains."""
    runs = list(runs)
    counted = [run.count_z for run in runs if not math.isnan(run.count_z)]
    tested = [run for run in runs if not math.isnan(run.z)]
    z = _stouffer([run.z for run in tested])
    if len(tested) > 1:
        p = skewed_p(z, sum(run.skewness for run in tested) / len(tested) ** 1.5)
    else:
        p = tested[0].p if tested else nan
    return CombinedBunching(len(tested), z, p, _stouffer(counted))


def _stouffer(scores: list[float]) -> float:
    return math.fsum(scores) / math.sqrt(len(scores)) if scores else nan
