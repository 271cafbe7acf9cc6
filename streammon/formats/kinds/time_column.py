"""The column that says when each row was taken."""

import math
import re
from dataclasses import dataclass
from operator import methodcaller

import numpy as np

from streammon.core.dates import NO_ZONE
from streammon.formats.datafile import DataFile, quote
from streammon.formats.grid import (
    ARRIVALS,
    Column,
    Floats,
    Grid,
    RowBlock,
    leading,
    leading_numbers,
)
from streammon.formats.kinds.columns import (
    TIME_NAMES,
    UNIX_TIMES,
    is_named,
    is_time,
    unit_in_name,
    unix_unit,
)
from streammon.formats.tables import dates
from streammon.formats.tables.dates import DAY, YEAR
from streammon.formats.timeline.rows import MAX_SECONDS
from streammon.formats.timeline.timing import HOUR, Timing
from streammon_drivers.counters.names import UNITS
from streammon_drivers.errors import InputError
from streammon_drivers.units import SECONDS_PER_UNIT, parse_duration

_SPREADSHEET_DAYS = (25_569, 80_000)
"""1970 to 2119, as a spreadsheet numbers the days."""


@dataclass(frozen=True, slots=True)
class TimeColumn:
    column: Column
    timing: Timing
    time_of_day: Column | None = None
    """The column of times, where the date and the time have a column each."""
    scale: float = 1.0
    offset: float = 0.0
    assumed: str = ""
    """What was taken for granted about the unit, as a clause."""

    def seconds(self, block: RowBlock) -> Floats:
        """Each row's time in seconds, or NaN where it has no possible one."""
        if self.column.holds == "dates":
            times = block.dates(self.column.index)
            if self.time_of_day:
                of_day = block.dates(self.time_of_day.index)
                times = dates.with_hour_24_settled(times + of_day, of_day // HOUR == 24)
        else:
            times = block.numbers([self.column.index])[:, 0]
        seconds = np.where(np.abs(times) < 1e19, times, math.nan) * self.scale + self.offset
        seconds[np.abs(seconds) >= MAX_SECONDS] = math.nan
        if self.timing.labels_only:
            return np.nan_to_num(seconds)
        return seconds.round() if self.offset else seconds


def time_column(grid: Grid, data: list[Column]) -> TimeColumn | None:
    """The best column of times beside the `data`: one that varies, and with dates if any does."""
    others = [column for column in grid.columns if column not in data]
    found = [_of_numbers(grid, column) for column in others if _is_numeric_time(grid, column)]
    found = [stamp_column(grid, [c for c in others if c.holds == "dates"]), *found]
    found = [one for one in found if one]

    def rank(one: TimeColumn) -> tuple[bool, ...]:
        is_sure = one.timing.zone != NO_ZONE and is_named(one.column, TIME_NAMES)
        is_constant = len(found) > 1 and not _varies(leading(grid, one.seconds))
        return (
            is_constant,
            not one.timing.zone,
            bool(one.assumed),
            not (one.timing.zone and is_sure),
        )

    return min(filter(None, found), key=rank, default=None)


def unread_time_column(grid: Grid, data: list[Column]) -> str | None:
    """Where `time_column` finds none: a clause on a column that seems to hold times even so."""
    for column in grid.columns:
        is_like_a_time = column.holds == "text" and re.search(r"\d:\d\d", column.example)
        is_timed = column.holds != "nothing" and is_time(grid, column)
        if column not in data and (is_like_a_time or is_timed or column.holds == "dates"):
            example = f", such as {quote(column.example)}," if column.example else ""
            return f"the times in {quote(str(column))}{example} are not understood"
    return None


def stamp_column(grid: Grid, columns: list[Column]) -> TimeColumn | None:
    """The times in columns of stamps, of which one may hold the date and the next the time."""
    read = {column: leading(grid, methodcaller("dates", column.index)) for column in columns}
    found = {column: dates.parts_of(column.example) for column in columns if len(read[column])}
    if any(map(_varies, read.values())):  # Of those that do not, only a bare date is of use.
        found = {c: p for c, p in found.items() if _varies(read[c]) or (p and not p["hour"])}
    days = [column for column, parts in found.items() if parts and parts["date"]]
    timed = [column for column in found if column not in days]
    if not days:
        timed = [column for column in timed if _keeps_order(read[column])]  # not a duration
        return _of_times_alone(timed[0]) if timed else None
    days.sort(key=lambda column: -len(np.unique(read[column])))
    time_of_day = timed[0] if timed and not (read[days[0]] % DAY).any() else None
    example = " ".join(column.example for column in (days[0], time_of_day) if column)
    timing = timing_of_stamp(grid.file, example)
    if timing.zone == NO_ZONE and re.search("(?i)utc|gmt", days[0].name):
        timing = Timing("UTC")
    return TimeColumn(days[0], timing, time_of_day)


def timing_of_stamp(file: DataFile, stamp: str) -> Timing:
    """What times mean that are written like this one."""
    if not (found := dates.parts_of(stamp)):
        return Timing(labels_only=True)
    if not (found["year"] or re.search(r"\d\D+\d|\d{8}", found["date"] or "")):
        return Timing(turn=YEAR if found["date"] else DAY)
    zone, east = dates.zone_of(stamp)
    if zone and east is None:
        file.warn(f"Its time zone, {zone}, is not known, so its times are read as UTC.")
    return Timing(zone or NO_ZONE, east or 0)


def _of_times_alone(column: Column) -> TimeColumn:
    if column.example.count(":") > 1 or re.search("(?i)h:mm|m$", column.name + column.example[-1:]):
        return TimeColumn(column, Timing(turn=DAY))
    if re.search("(?i)m:ss|min:s", column.name):
        return TimeColumn(column, Timing(turn=DAY / 24), scale=1 / 60)
    assumed = f"times such as {quote(column.example)} are hours and minutes"
    return TimeColumn(column, Timing(turn=DAY), assumed=assumed)


def _is_numeric_time(grid: Grid, column: Column) -> bool:
    return column.holds == ARRIVALS or (column.holds.endswith("numbers") and is_time(grid, column))


def _varies(times: Floats) -> bool:
    return len(times) > 1 and bool(np.ptp(times))


def _keeps_order(times: Floats) -> bool:
    rises, falls = np.sum(np.diff(times) > 0), np.sum(np.diff(times) < 0)
    return bool(len(times) == 1 or (rises + falls and min(rises, falls) <= 2 + len(times) / 12))


def _of_numbers(grid: Grid, column: Column) -> TimeColumn | None:
    """A column of numbers as times, if its name, its size or --unit shows the unit."""
    numbers = leading_numbers(grid, column)
    if column.holds == ARRIVALS:
        return TimeColumn(column, Timing("UTC", labels_only=True)) if len(numbers) else None
    named, unix = unit_in_name(column), unix_unit(numbers)
    if not len(numbers) or not (unix or _keeps_order(numbers)):
        return None
    if unix and SECONDS_PER_UNIT.get(named or "", unix) == unix:
        return TimeColumn(column, Timing("UTC"), scale=unix)
    if stated := stated_units(grid.file)[1]:
        unit = stated_duration(grid.file, "--unit", stated)
    else:
        unit = SECONDS_PER_UNIT.get(named or "", 0)
    if unit:
        return TimeColumn(column, Timing(turn=2**32 * unit), scale=unit)
    middle, step = np.median(numbers), np.median(np.abs(np.diff(numbers, prepend=numbers[0])))
    if _SPREADSHEET_DAYS[0] < middle < _SPREADSHEET_DAYS[1] and 0 < step < 0.045:
        return TimeColumn(column, Timing(NO_ZONE), scale=DAY, offset=-DAY * _SPREADSHEET_DAYS[0])
    if middle > UNIX_TIMES[1] or not is_named(column, TIME_NAMES):
        return None
    return TimeColumn(column, Timing(), assumed=f"the times in {quote(str(column))} are seconds")


def stated_units(file: DataFile) -> tuple[str | None, str | None]:
    """What --unit says of counts, and what it says of times."""
    words = [word.strip() for word in re.split(r",(?!\d)", file.options.unit or "")]
    of_counts = next((word.lower() for word in words if word.lower() in UNITS), None)
    return of_counts, next((word for word in words if word and word.lower() not in UNITS), None)


def stated_duration(file: DataFile, flag: str, text: str) -> float:
    """Seconds in "125ns", or in a bare unit such as "ms"."""
    try:
        seconds = SECONDS_PER_UNIT.get(text.strip().lower()) or parse_duration(text)
    except InputError as error:
        raise file.error(f"{flag}: {error}") from error
    if not 1e-12 <= seconds <= 7 * DAY:
        raise file.error(f"{flag} must lie between 0.001ns and 7d, not {text}.")
    return seconds
