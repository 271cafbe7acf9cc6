"""A counter's trend in figures: the changes of its rate, and its pulses by day."""

from dataclasses import dataclass
from typing import Literal

from streammon.core.dates import DAY, MINUTE
from streammon.monitor.curves.time_bins import EVEN_WIDTHS, FIRST, LAST, merged
from streammon.monitor.curves.trend import Trend
from streammon.stats.counter.level import Level

LARGE_FACTOR = 2.5
"""A jump or a drop is a change by so much, which weather does not cause."""

ChangeKind = Literal["rise", "fall", "jump", "drop", "stop"]


@dataclass(frozen=True)
class RateChange:
    """A stretch in which the rate lay clearly above or below the baseline."""

    onset: float
    level: Level
    kind: ChangeKind
    from_the_start: bool
    to_the_end: bool


def rate_changes(trend: Trend) -> list[RateChange]:
    bins, changes = trend.bins, []
    _, seconds = trend.pulses_and_seconds(bins)
    for start, stop, level in trend.course.excursions:
        onset, is_silent, factor = bins[start, FIRST], not level.pulses, level.cpm / trend.usual
        if trend.stream.kind.is_timed:
            # An interval has the time of its end, so a silence lies in the bin of the next pulse.
            onset = bins[start, LAST] - seconds[start]
            is_silent = factor < 1 and seconds[start:stop].max() > 0.9 * level.seconds
        kind = "stop" if is_silent and level.seconds >= MINUTE else _kind(factor)
        changes.append(RateChange(float(onset), level, kind, start == 0, stop == len(bins)))
    return changes


def _kind(factor: float) -> ChangeKind:
    if factor > 1:
        return "jump" if factor >= LARGE_FACTOR else "rise"
    return "drop" if factor <= 1 / LARGE_FACTOR else "fall"


def by_date(trend: Trend, form: str = "%Y-%m-%d") -> dict[str, Level]:
    """The pulses and the time counted on each date with data, from a report's trend.

    Without a clock, the dates are the days of the data's own length.
    """
    bins = merged(trend.bins, max(EVEN_WIDTHS))
    times = bins[:, FIRST].tolist()
    if zone := trend.zone:
        dates = [zone.text(time, form) for time in times]
    else:
        dates = [f"day {time // DAY + 1:.0f}" for time in times]
    pulses, seconds = trend.pulses_and_seconds(bins)
    levels: dict[str, Level] = {}
    for date, counted, lasted in zip(dates, pulses.tolist(), seconds.tolist(), strict=True):
        before = levels.get(date, Level(0, 0.0))
        levels[date] = Level(before.pulses + round(counted), before.seconds + lasted)
    return levels
