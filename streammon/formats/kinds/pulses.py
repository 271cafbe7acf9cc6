"""Pulse times and intervals, as whole nanoseconds."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from streammon.formats.breaks import GARBLED, merge_breaks, with_breaks
from streammon.formats.contents import Series, Stream
from streammon.formats.datafile import DataFile
from streammon.formats.grid import Column, Flags, Grid, Integers
from streammon.formats.kinds.columns import (
    TIME_NAMES,
    CellRule,
    CellValidator,
    choose,
    describe,
    is_named,
    series_name,
    unit_in_name,
)
from streammon.formats.kinds.time_column import OUT_OF_ORDER, out_of_order, stated_duration
from streammon.formats.tables.dates import DAY
from streammon_drivers.readings import Pulses, Reading, Source
from streammon_drivers.units import format_duration

MAX_SECONDS = 4.6e9
"""The latest time, about 146 years, so that a difference fits in 64 bits of nanoseconds."""
ABSENT = np.iinfo(np.int64).min
"""The marker for a time that was skipped."""
RESTART = "the clock started again"


def read_pulses(grid: Grid) -> tuple[list[str], list[Series]]:
    """Read pulse times or intervals."""
    file, are_intervals = grid.file, grid.file.options.kind == "intervals"
    usual = "intervals?|delta|dt|gap" if are_intervals else f"{TIME_NAMES}|micros|pulses?(time)?"
    # Beside a source's name, a time is that of arrival, as in an exported session.
    arrived = any(is_named(column, "source") for column in grid.columns)
    chosen = choose(grid, *(("value", usual) if arrived else (usual, "value")))
    how = {describe(grid, chosen): None}
    series: list[Series] = []
    for column in chosen:
        text = file.options.unit or unit_in_name(column)
        unit = stated_duration(file, "--unit", text) if text and column.holds != "dates" else 1.0
        assumed = "" if text or column.holds == "dates" else " (assumed; see --unit)"
        how[f"in units of {format_duration(unit)}{assumed}"] = None
        lines, times = load_nanoseconds(grid, column, unit, are_intervals)
        name = series_name(grid, column, chosen)
        if are_intervals:
            series.append(_interval_stream(file, name, times))
        else:
            series.append(pulse_stream(name, times, put_in_order(file, lines, times, unit)))
    return list(how), series


def load_nanoseconds(
    grid: Grid, column: Column, unit: float, are_intervals: bool = False
) -> tuple[Integers, Integers]:
    """Each row's line and its time, or `ABSENT`."""
    limit = min(MAX_SECONDS / unit, 2.0**62)
    noun = "an interval" if are_intervals else "a time"
    rule = CellRule(f"{noun} in this unit (see --unit)", 0 if are_intervals else -limit, limit)
    validator = CellValidator(grid.file, rule, grid.file.skipped)
    tick = Fraction(f"{unit * 1e9:.12g}")
    lines, times, total = [], [], 0
    for block in grid.blocks():
        total += len(block.lines)
        grid.file.check_size(total)
        if column.holds == "dates":
            seconds = np.nan_to_num(block.dates(column.index), nan=-1e30)
            whole = np.floor(seconds).clip(-(2.0**62), None).astype(np.int64)
            fraction = (seconds % 1).round(6)
        else:
            whole, fraction = block.exact(column.index)
        good = ~np.isnan(validator.check(block, [column.index], (whole + fraction)[:, None])[:, 0])
        whole, fraction = whole * good, np.where(good, fraction, 0)
        rest = np.rint(whole * float(tick % 1) + fraction * float(tick)).astype(np.int64)
        times.append(np.where(good, whole * int(tick) + rest, ABSENT))
        lines.append(block.lines)
    validator.finish()
    nanoseconds = np.concatenate(times)
    _round_float_error(nanoseconds, grid.precision)
    return np.concatenate(lines), nanoseconds


def put_in_order(file: DataFile, lines: Integers, times: Integers, unit: float) -> Flags:
    """Unwrap a 32-bit clock and skip lone strays, in place. Returns where the clock restarts."""
    rows = np.flatnonzero(times != ABSENT)
    known = times[rows]
    if np.sum(np.diff(known) < 0) > max(2, 0.1 * len(known)):
        raise file.error(
            "its times are not in rising order: use --as intervals if they are the gaps between "
            "pulses, or else sort them."
        )
    _unwrap(known, unit)
    times[rows] = known
    strays = out_of_order(known)
    file.skipped.add_each(lines[rows[strays]], OUT_OF_ORDER)
    times[rows[strays]] = ABSENT
    rows = rows[~strays]
    restarts = np.zeros(len(times), bool)
    restarts[rows[1:]] = np.diff(times[rows]) < 0
    return restarts


def pulse_stream(
    name: str, times: Integers, restarts: Flags, cause: str = RESTART, **known: Any
) -> Stream:
    """A stream of pulses, with a break for `cause` at each restart. `known` is for its `Source`."""
    absent = times == ABSENT

    def readings() -> Iterator[Reading]:
        return with_breaks(
            lambda rows, time: Pulses(times[rows].copy(), time), absent, restarts, cause=cause
        )

    source = Source("pulses", name, resolution=_resolution(times[~absent]), **known)
    return Stream(name, source, lambda: merge_breaks(readings()), int((~absent).sum()))


def _interval_stream(file: DataFile, name: str, intervals: Integers) -> Stream:
    """Intervals as pulses: one at zero, then one at the end of each. A lost one is a break."""
    absent = intervals == ABSENT
    known = intervals[~absent]
    if len(known) >= 12 and known[0] < known[-1] and np.mean(np.diff(known) < 0) < 0.05:
        raise file.error("its numbers keep rising, so they are times: use --as pulses.")
    if known.sum(dtype=float) > MAX_SECONDS * 1e9:
        raise file.error("its intervals add up to more than a century; check --unit and --dtype.")
    times = np.append(0, np.cumsum(np.where(absent, 0, intervals)))
    # The pulse that ends a lost interval begins the next, unless that is lost too.
    times[np.append(True, absent) & np.append(absent, True)] = ABSENT
    return pulse_stream(name, times, np.append(False, absent), cause=GARBLED)


def _unwrap(times: Integers, unit: float) -> None:
    """Undo the wraps of a 32-bit clock, or of a time of day at midnight, in place."""
    between = np.diff(times)
    if not (between < 0).any() or times.min() < 0:
        return
    for turn in (DAY * 10**9 if unit == 1 else 0, round(2**32 * unit * 1e9)):
        if times.max() < turn < 2**58:
            usual = min(turn / 8, max(turn / 1e4, 50 * float(np.quantile(between, 0.75))))
            times[1:] += turn * np.cumsum((between < 0) & (between + turn <= usual))
            return


def _round_float_error(times: Integers, precision: float) -> None:
    """Restore the round values of times that a float could not hold exactly, in place."""
    known = times != ABSENT
    values = times[known]
    error = float(np.abs(values).max()) * precision / 2
    for step in (10**power for power in range(9, 0, -1)):
        if error < 0.5 or step < 4 * error or len(values) < 10:
            return
        rounded = (values[:100] + step // 2) // step * step
        if np.abs(rounded - values[:100]).max() <= error + 1:
            rounded = (values + step // 2) // step * step
            if np.abs(rounded - values).max() <= error + 1:
                times[known] = rounded
                return


def _resolution(times: Integers) -> float | None:
    """The step that all the times share. Of a few times, only a power of ten is believed."""
    between = np.diff(times)
    step = int(np.gcd.reduce(between))
    if step and (len(between) < 30 or not np.ptp(between)):
        step = max(10**power for power in range(10) if step % 10**power == 0)
    return step / 1e9 if step > 1 else None
