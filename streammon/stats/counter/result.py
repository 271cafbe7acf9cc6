"""A counter's rate, as measured and as corrected for its dead time."""

import math
from dataclasses import dataclass

from streammon.stats.counter.dispersion import LONGEST_DEAD_TIME
from streammon.stats.counter.level import Level
from streammon.stats.counter.outliers import WildRow
from streammon.stats.events.checks import check_positive
from streammon.stats.events.deadtime import DeadTime
from streammon_drivers.units import format_duration

FAULT_LEVEL = 1e-10
"""The p below which a fault is named: so small that the faults can be read continuously."""
MOST_DEAD_SHARE = 0.5
"""An estimated dead time corrects nothing if it would fill more of the time than this."""
MOST_UNUSUAL_SHARE = 0.1
"""The same, for one that is longer than any tube's own, as a slow logger's can be."""


@dataclass(frozen=True)
class Counter:
    """A counter's results, per second and in seconds, with 95% confidence intervals."""

    pulses: int
    """The pulses within `seconds`. A timed pulse that starts or ends a span is not counted."""
    seconds: float
    rate: float
    rate_interval: tuple[float, float]
    cpm: float
    dead_time: float
    """NaN where it is not stated and the data cannot yet tell it from 0."""
    dead_time_stated: bool
    dead_time_interval: tuple[float, float] | None
    """An estimate's confidence interval. Its upper end holds even while `dead_time` is NaN."""
    corrected_rate: float
    """What a counter without dead time would measure. The same as `rate` while that is unknown."""
    corrected_interval: tuple[float, float]
    faults: tuple[str, ...]
    """A sentence for each sign of faulty hardware or of misread data."""
    resolution: float | None = None
    """Pulses: the clock's step, as stated or, if that is coarser, as the intervals show it."""
    shortest: float | None = None
    """Pulses: the shortest interval."""
    dispersion: float | None = None
    """Counts: their variance over their mean. Decay gives 1, and dead time a little less."""
    dispersion_p: float | None = None
    """Counts: the two-sided p of a dispersion outside the healthy band, without wild rows."""
    outlier_p: float | None = None
    """Counts: the p of the most extreme count, allowing for the number of rows."""
    wild_rows: tuple[WildRow, ...] | None = None
    """Counts: the rows far from all the others, if they are few."""
    cpm_without_wild_rows: float | None = None

    def dose_rate(self, cpm_per_usv_h: float) -> tuple[float, tuple[float, float]]:
        """µSv/h from the corrected rate, and its interval, which takes the factor as exact."""
        check_positive("tube's factor", cpm_per_usv_h)
        per_rate = 60 / cpm_per_usv_h
        low, high = self.corrected_interval
        return self.corrected_rate * per_rate, (low * per_rate, high * per_rate)


def summarise(
    pulses: int, seconds: float, stated: float | None, estimate: DeadTime, faults: list[str]
) -> Counter:
    rate = pulses / seconds if seconds else math.nan
    low, high = Level(pulses, seconds).interval
    most_dead = MOST_UNUSUAL_SHARE if estimate.value > LONGEST_DEAD_TIME else MOST_DEAD_SHARE
    if rate * estimate.value > most_dead:
        estimate = estimate.as_limit()
    dead_time = estimate.value if stated is None else stated
    known = 0.0 if math.isnan(dead_time) else dead_time
    if rate * known >= 1:
        faults = [*faults, _too_long(rate, known)]
    # Dead time evens the counts out: their sd is Poisson's times the share of time that is live.
    live = max(0.0, 1 - rate * known)
    low, high = rate + (low - rate) * live, rate + (high - rate) * live
    least, most = (known, known) if stated is not None or not known else estimate.interval
    return Counter(
        pulses=pulses,
        seconds=seconds,
        rate=rate,
        rate_interval=(low, high),
        cpm=60 * rate,
        dead_time=dead_time,
        dead_time_stated=stated is not None,
        dead_time_interval=estimate.interval if stated is None else None,
        corrected_rate=_corrected(rate, known),
        corrected_interval=(_corrected(low, least), _corrected(high, most)),
        faults=tuple(faults),
    )


def _corrected(rate: float, dead_time: float) -> float:
    """The true rate by the non-paralysable model, where a pulse prolongs no dead time."""
    return rate / (1 - rate * dead_time) if rate * dead_time < 1 else math.nan


def _too_long(rate: float, dead_time: float) -> str:
    return (
        f"A counter with a dead time of {format_duration(dead_time)} cannot count {rate:,.1f} "
        "pulses a second. Check the stated dead time, and the unit of the data."
    )
