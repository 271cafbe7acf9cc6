"""Counts per period, with a break wherever the log has a hole."""

from collections.abc import Iterable, Iterator

import numpy as np

from streammon.formats.breaks import merge_breaks, with_breaks
from streammon.formats.contents import Series, Stream
from streammon.formats.datafile import DataFile
from streammon.formats.grid import Block, Column, Flags, Floats, Grid
from streammon.formats.kinds.columns import CellRule, choose, describe, is_named, series_name
from streammon.formats.kinds.loading import Loaded, load
from streammon.formats.kinds.time_column import (
    OUT_OF_ORDER,
    out_of_order,
    stated_duration,
    steps,
    time_column,
)
from streammon_drivers.readings import Counts, Reading, Source
from streammon_drivers.units import format_duration

COUNT = CellRule("a count", 0, 2**32 - 1, whole=True)
PER_SECOND = r"cps(1st|2nd|3rd)?|countspersec(ond)?"
PER_MINUTE = r"cpm(1st|2nd|3rd)?|countspermin(ute)?"


def read_counts(grid: Grid) -> tuple[list[str], list[Series]]:
    chosen = choose(grid, "cps", PER_SECOND, "counts?|value", "cpm", PER_MINUTE)
    loaded = load_counts(grid, chosen)
    spacing = _row_spacing(grid.file, loaded.times)
    how: dict[str, None] = {describe(grid, chosen): None}
    series: list[Series] = []
    for column, values in zip(chosen, loaded.values.T, strict=True):
        period, why = _period(grid.file, column, spacing)
        how[f"each count covers {format_duration(period)} ({why})"] = None
        name = series_name(grid, column, chosen)
        series.append(count_stream(grid.file, name, values, loaded.times, period))
    return list(how), series


def load_counts(grid: Grid, chosen: list[Column], blocks: Iterable[Block] | None = None) -> Loaded:
    loaded = load(grid, chosen, COUNT, time_column(grid, chosen), blocks)
    if loaded.times is not None:
        dated = np.flatnonzero(~np.isnan(loaded.times))
        times = loaded.times[dated]
        strays = dated[out_of_order(np.cumsum(np.append(0, steps(times))))]
        grid.file.skipped.add_each(loaded.lines[strays], OUT_OF_ORDER)
        loaded.values[strays] = loaded.times[strays] = np.nan
    return loaded


def _row_spacing(file: DataFile, times: Floats | None) -> float | None:
    """The usual seconds from row to row, or None if the times do not show it."""
    between = np.empty(0) if times is None else steps(times[~np.isnan(times)])
    usual = float(np.median(between)) if len(between) else 0.0
    if tick := _stamp_resolution(between):
        first, last = np.flatnonzero(between > 0)[[0, -1]]
        whole_ticks = between[first:last]
        whole_ticks = whole_ticks[(whole_ticks >= 0) & (whole_ticks <= 2 * tick)]
        usual = float(whole_ticks.mean()) if len(whole_ticks) else 0.0
    if usual == 0:
        return None
    if usual < 0:
        raise file.error("its times run backwards; sort it with the oldest row first.")
    # A computer's stamps wander around the counter's round period.
    rounded = float(f"{usual:.2g}") if usual < 10 else round(usual)
    return rounded if abs(rounded - usual) < 0.03 * usual else usual


def count_stream(
    file: DataFile,
    name: str,
    values: Floats,
    times: Floats | None,
    period: float,
    restarts: Flags | None = None,
) -> Stream:
    """A stream of counts, with a break at each NaN, gap in the times and row of `restarts`."""
    absent = np.isnan(values)
    _check_independent(file, values[~absent])
    after_gap = np.zeros(len(values), bool) if restarts is None else restarts.copy()
    if times is not None:
        between = steps(times)
        after_gap[1:] |= (between > 1.5 * max(period, _stamp_resolution(between))) | (between < 0)

    def readings() -> Iterator[Reading]:
        return with_breaks(
            lambda rows, time: Counts(values[rows].astype(np.uint32), time),
            absent,
            after_gap,
            times,
        )

    source = Source("counts", name, period=period)
    return Stream(name, source, lambda: merge_breaks(readings()), int((~absent).sum()))


def _stamp_resolution(between: Floats) -> float:
    """The step of stamps that many rows share with the row before, as when seconds are cut off."""
    moving = between[between > 0]
    return float(moving.min()) if 0 < len(moving) <= 8 * np.sum(between == 0) else 0.0


def _period(file: DataFile, column: Column, spacing: float | None) -> tuple[float, str]:
    stated = stated_duration(file, "--period", file.options.period) if file.options.period else None
    named = 1.0 if is_named(column, PER_SECOND) else 60.0 if is_named(column, PER_MINUTE) else None
    period = stated or named or spacing or 1.0
    if named == 60 and (spacing or stated or 0) < 57:
        raise file.error(
            "its CPM is a rolling sum whose minutes overlap, so the rows are not independent "
            "counts. Read a CPS column, or add --period 1min if the rows are a minute apart."
        )
    if spacing and spacing < 0.9 * period:
        raise file.error(
            f"its rows are {format_duration(spacing)} apart, so counts of "
            f"{format_duration(period)} would overlap; check --period and --column."
        )
    if stated or named:
        return period, "as stated" if stated else "by its name"
    return period, "by the times" if spacing else "assumed; see --period"


def _check_independent(file: DataFile, counts: Floats) -> None:
    """Refuse rates and rolling sums, which would make any tube look faulty."""
    if not len(counts):
        raise file.error("a column holds no counts; leave it out of --column.")
    if len(counts) < 30 or not np.ptp(counts):
        return
    # The squared step between independent counts is twice their mean; in a rolling minute, 1/30.
    jumps = float(np.mean(np.diff(counts) ** 2))
    if jumps < (0.25 if len(counts) < 200 else 0.8) * counts.mean() and jumps < 0.8 * counts.var():
        raise file.error(
            "each count nearly repeats the one before, as in a rolling CPM or a running total, so "
            "they are not independent counts; read a column of counts per second instead."
        )
    factor = int(np.gcd.reduce(counts.astype(np.int64)))
    if factor >= 6 and np.count_nonzero(counts) >= 10 and len(np.unique(counts)) > 2:
        raise file.error(
            f"every count is a multiple of {factor}, so they are scaled rates; divide them by "
            f"{factor} first."
        )
