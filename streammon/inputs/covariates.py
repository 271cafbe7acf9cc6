"""What `--covariate` names, and its value for each of a series' values."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Self

import numpy as np

from streammon.core.dates import EARLIEST, HOUR, LATEST, NO_ZONE, Zone
from streammon.formats.covariates import LoggedColumn, read_column
from streammon.formats.grid import Floats, Integers
from streammon.formats.options import ReadOptions
from streammon.recording.session import is_session
from streammon_drivers.errors import InputError

GAP_STEPS = 10
"""Nothing is interpolated across a gap of over so many usual steps."""
MOST_COVARIATES = 20


@dataclass(frozen=True)
class Covariate:
    column: LoggedColumn
    is_own: bool
    """Whether it is a column of the data's own table."""

    def at_lines(self, lines: Integers) -> Floats:
        """Its value in each of these rows of its table, or NaN."""
        own = self.column.lines
        places = np.minimum(np.searchsorted(own, lines), len(own) - 1)
        return np.where(own[places] == lines, self.column.values[places], np.nan)


@dataclass(frozen=True, eq=False)
class TimedCovariate:
    """A covariate on the clock of the data. Rows that share a time are averaged."""

    times: Floats
    values: Floats
    longest_step: float
    remark: str | None
    """What was assumed about the two clocks."""

    @classmethod
    def of(cls, column: LoggedColumn, zone: Zone) -> Self:
        """`zone`: that of the data."""
        dated = (column.times > EARLIEST) & (column.times < LATEST)
        if not dated.any():
            raise InputError(
                f"{column.path} has no dates and times by which to join {column.name} to the "
                "data. Add them, or put that column in the data's own table."
            )
        times, remark = column.times[dated], None
        if zone.stated and column.timing.zone == NO_ZONE:
            times = _from_wall_clock(times, zone)
            remark = (
                f"The times of {column.path.name} state no zone, and are taken in that of the "
                f"data, {zone.name(float(times[0]))}."
            )
        elif not zone.stated and column.timing.zone != NO_ZONE:
            times = times + column.timing.utc_offset
            remark = (
                f"The data's times state no zone, and are taken in that of {column.path.name}, "
                f"{Zone(column.timing.utc_offset).name()}."
            )
        times, rows = np.unique(times, return_inverse=True)
        values = np.bincount(rows, column.values[dated]) / np.bincount(rows)
        usual = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
        return cls(times, values, GAP_STEPS * usual, remark)

    def at(self, times: Floats) -> Floats:
        """Its value at these times, linear between its rows, or NaN."""
        values = np.interp(times, self.times, self.values, left=np.nan, right=np.nan)
        after = np.minimum(np.searchsorted(self.times, times), len(self.times) - 1)
        steps = self.times[after] - self.times[np.maximum(0, after - 1)]
        return np.where((steps > self.longest_step) & (self.times[after] != times), np.nan, values)


def read_covariates(named: Sequence[str], data: Path, read: ReadOptions) -> list[Covariate]:
    """Each `COLUMN` of the file `data`, or `FILE:COLUMN`."""
    if len(named) > MOST_COVARIATES:
        raise InputError(f"Name at most {MOST_COVARIATES} covariates.")
    covariates: dict[str, Covariate] = {}
    for text in dict.fromkeys(named):
        path, wanted = file_and_part(text) or (data, text)
        is_own, missing = path.samefile(data), text.rpartition(":")[0]
        if path is data and Path(missing).suffix[1:].isalpha():
            raise InputError(f"There is no file {missing}, which --covariate names.")
        if is_own and (data.is_dir() or is_session(data)):
            raise InputError(
                f"{data} is a session, which has no column {wanted}. Name a table with times, as "
                "in --covariate FILE:COLUMN."
            )
        column = read_column(path, wanted, read if is_own else ReadOptions())
        if column.name in covariates:
            raise InputError(f"Two covariates are called {column.name}. Rename one's column.")
        covariates[column.name] = Covariate(column, is_own)
    return list(covariates.values())


def file_and_part(text: str) -> tuple[Path, str] | None:
    """`FILE:PART`, if that file exists. Either may hold colons of its own."""
    for place, letter in enumerate(text):
        if letter == ":" and os.path.isfile(text[:place]):  # noqa: PTH113 (never raises)
            return Path(text[:place]), text[place + 1 :]
    return None


def _from_wall_clock(times: Floats, zone: Zone) -> Floats:
    hours, rows = np.unique(times // HOUR * HOUR, return_inverse=True)
    moments = (datetime(1970, 1, 1) + timedelta(seconds=hour) for hour in hours.tolist())
    shifts = np.array([zone.unix_time(moment) for moment in moments]) - hours
    return np.asarray(times + shifts[rows])
