"""The column that says when each row was taken."""

import math
from dataclasses import dataclass
from operator import methodcaller

import numpy as np

from streammon.formats.datafile import DataFile
from streammon.formats.grid import (
    Block,
    Column,
    Flags,
    Floats,
    Grid,
    Integers,
    leading,
    leading_numbers,
)
from streammon.formats.kinds.columns import TIME_NAMES, is_named, unit_in_name
from streammon.formats.tables.dates import DAY
from streammon_drivers.errors import InputError
from streammon_drivers.units import SECONDS_PER_UNIT, parse_duration

OUT_OF_ORDER = "its time is out of order"
_SPREADSHEET_DAYS = (25_569, 80_000)
"""1970 to 2119, as a spreadsheet numbers the days."""
UNIX_TIMES = (8e8, 4.2e9)
"""1995 to 2103."""


@dataclass(frozen=True, slots=True)
class TimeColumn:
    column: Column
    time_of_day: Column | None = None
    """The column of times, where the date and the time have a column each."""
    scale: float = 1.0
    offset: float = 0.0

    def seconds(self, block: Block) -> Floats:
        """Each row's time in seconds, or NaN where it has no possible one."""
        if self.column.holds == "dates":
            seconds = block.dates(self.column.index)
            return seconds + block.dates(self.time_of_day.index) if self.time_of_day else seconds
        numbers = block.numbers([self.column.index])[:, 0]
        seconds = np.where(np.abs(numbers) < 1e19, numbers, math.nan) * self.scale + self.offset
        return seconds.round() if self.offset else seconds


def time_column(grid: Grid, data: list[Column]) -> TimeColumn | None:
    others = [column for column in grid.columns if column not in data]
    if dated := [column for column in others if column.holds == "dates"]:
        latest = {c: leading(grid, methodcaller("dates", c.index)).max(initial=0) for c in dated}
        timed = [column for column in dated if latest[column] < DAY]
        days = [column for column in dated if column not in timed]
        if days and timed and latest[days[0]] % DAY == 0:
            return TimeColumn(days[0], timed[0])
        return TimeColumn((days or timed)[0])
    for column in others:
        if column.holds.endswith("numbers") and (
            is_named(column, TIME_NAMES) or (column.index < 2 and _is_unix_time(grid, column))
        ):
            return _numeric_time_column(grid, column)
    return None


def _is_unix_time(grid: Grid, column: Column) -> bool:
    numbers = leading_numbers(grid, column)
    if len(numbers) < 2 or np.mean(np.diff(numbers) < 0) > 0.1:
        return False
    return any(UNIX_TIMES[0] < np.median(numbers) / scale < UNIX_TIMES[1] for scale in (1, 1000))


def _numeric_time_column(grid: Grid, column: Column) -> TimeColumn:
    """A column of numbers as times: seconds, unless its name or size shows another unit."""
    if unit := unit_in_name(column):
        return TimeColumn(column, scale=SECONDS_PER_UNIT[unit])
    if len(numbers := leading_numbers(grid, column)) > 1:
        middle, step = np.median(numbers), np.median(np.diff(numbers))
        if UNIX_TIMES[0] < middle / 1000 < UNIX_TIMES[1]:
            return TimeColumn(column, scale=1e-3)
        if _SPREADSHEET_DAYS[0] < middle < _SPREADSHEET_DAYS[1] and step < 0.0009:
            return TimeColumn(column, scale=DAY, offset=-DAY * _SPREADSHEET_DAYS[0])
    return TimeColumn(column)


def steps(times: Floats) -> Floats:
    """Seconds from each row to the next. A bare time of day starts again at midnight."""
    between = np.diff(times)
    at_midnight = (between < -0.9 * DAY) & (times[:-1] < DAY) & (times[1:] >= 0)
    return np.asarray(between + DAY * at_midnight)


def out_of_order(times: Floats | Integers) -> Flags:
    """Which times break the order, while their two neighbours keep it."""
    strays = np.zeros(len(times), bool)
    falls = np.flatnonzero(np.diff(times) < 0) + 1
    inner = falls[falls + 1 < len(times)]
    too_low = inner[times[inner + 1] >= times[inner - 1]]
    inner = np.setdiff1d(falls[falls >= 2], too_low)
    too_high = inner[times[inner] >= times[inner - 2]] - 1
    strays[too_low] = strays[too_high] = True
    # A last line that was cut short reads as a small number.
    if len(falls) and falls[-1] == len(times) - 1 and not strays[-2]:
        strays[-1] = True
    return strays


def stated_duration(file: DataFile, flag: str, text: str) -> float:
    """Seconds in "125ns", or in a bare unit such as "ms"."""
    try:
        seconds = SECONDS_PER_UNIT.get(text.strip().lower()) or parse_duration(text)
    except InputError as error:
        raise file.error(f"{flag}: {error}") from error
    if not 1e-12 <= seconds <= 7 * DAY:
        raise file.error(f"{flag} must lie between 0.001ns and 7d, not {text}.")
    return seconds
