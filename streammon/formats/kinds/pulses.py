"""Pulse times and intervals, as whole nanoseconds."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from streammon.formats.breaks import GARBLED, merge_breaks
from streammon.formats.contents import Series, Stream
from streammon.formats.datafile import DataFile
from streammon.formats.grid import Column, Flags, Grid, Integers, leading_numbers
from streammon.formats.kinds.columns import (
    TIME_NAMES,
    CellRule,
    CellValidator,
    choose,
    describe,
    is_named,
    series_name,
    stated,
    unit_in_name,
    unix_unit,
)
from streammon.formats.kinds.count_scheme import SLOWEST_PULSES
from streammon.formats.kinds.time_column import (
    TimeColumn,
    stamp_column,
    stated_duration,
    time_column,
)
from streammon.formats.tables.dates import DAY, parts_of
from streammon.formats.timeline.order import note_clock_changes, put_in_order
from streammon.formats.timeline.rows import (
    MAX_SECONDS,
    NO_TIME,
    SECOND,
    Rows,
    RowStore,
    chunked,
    rows_of,
    with_steps,
)
from streammon.formats.timeline.timing import CLOCK_CHANGE, HOUR, RESTART, Timing, readings_of
from streammon_drivers.readings import Pulses, Reading, Source
from streammon_drivers.units import format_duration


def read_pulses(grid: Grid) -> tuple[list[str], list[Series]]:
    """Read pulse times or intervals."""
    file, are_intervals = grid.file, grid.file.options.kind == "intervals"
    chosen = _chosen(grid, are_intervals)
    series: list[Series] = []
    for column in chosen:
        name = series_name(grid, column, chosen)
        if column.holds == "dates":
            if are_intervals or not (clock := stamp_column(grid, _with_other_half(grid, column))):
                raise file.error(f"{column} holds no possible times; choose another --column.")
            store = ordered_pulses(file, _stamped_rows(grid, clock), clock.timing)
            series.append(pulse_stream(file, name, store, clock.timing))
            continue
        unit, host = _unit(grid, column, are_intervals), host_clock(grid, column)
        parts = pulse_rows(grid, column, unit, host, are_intervals)
        if are_intervals:
            store, timing = RowStore(file, _added_up(file, parts)), Timing()
        else:
            timing = timing_of(grid, column, unit)
            store = ordered_pulses(file, parts, timing)
        cause = GARBLED if are_intervals else RESTART
        series.append(pulse_stream(file, name, store, timing, host, cause))
    return [describe(grid, chosen)], series


def host_clock(grid: Grid, column: Column) -> TimeColumn | None:
    """The computer's stamps beside a device's own times, if they have a date."""
    clock = time_column(grid, [column])
    return clock if clock and clock.timing.zone else None


def timing_of(grid: Grid, column: Column, unit: float) -> Timing:
    numbers = leading_numbers(grid, column)
    if unix_unit(numbers) == unit:
        return Timing("UTC")
    return Timing(turn=DAY if unit == 1 else 2**32 * unit)


def pulse_rows(
    grid: Grid,
    column: Column,
    unit: float,
    host: TimeColumn | None = None,
    are_intervals: bool = False,
    also: tuple[int, ...] = (),
) -> Iterator[Rows]:
    """Each row's time. Its values are the `host`'s time, if any, and then the columns `also`."""
    limit = min(MAX_SECONDS / unit, 2.0**62)
    noun = "an interval" if are_intervals else "a time"
    rule = CellRule(f"{noun} in this unit (see --unit)", 0 if are_intervals else -limit, limit)
    validator = CellValidator(grid.file, rule, grid.file.skipped)
    tick = Fraction(f"{unit * 1e9:.12g}")

    def parts() -> Iterator[Rows]:
        for block in grid.blocks():
            whole, fraction = block.exact(column.index)
            checked = validator.check(block, [column.index], (whole + fraction)[:, None])
            good = ~np.isnan(checked[:, 0])
            whole, fraction = whole * good, np.where(good, fraction, 0)
            rest = np.rint(whole * float(tick % 1) + fraction * float(tick)).astype(np.int64)
            values = np.column_stack(
                [host.seconds(block) if host else checked[:, :0], block.numbers(also)]
            )
            times = np.where(good, whole * int(tick) + rest, NO_TIME)
            yield Rows(block.lines, times, values, np.zeros(len(times), bool))
        validator.finish()

    for rows in chunked(parts()):
        _round_float_error(rows.times, grid.precision)
        yield rows


def ordered_pulses(file: DataFile, parts: Iterable[Rows], timing: Timing) -> RowStore:
    unordered = file.refusal(
        "its times are not in rising order",
        "use --as intervals if they are the gaps between pulses, or else sort them",
        [{"kind": "intervals"}],
    )
    return put_in_order(file, RowStore(file, parts), timing, unordered)


def pulse_stream(
    file: DataFile,
    name: str,
    store: RowStore,
    timing: Timing,
    host: TimeColumn | None = None,
    cause: str = RESTART,
    **known: Any,
) -> Stream:
    """A stream of pulses, with a break for `cause` at each restart. `known` is for its `Source`."""
    size, resolution, usual = _survey(store)
    # Where pulses are rare, an hour without one is no sign that the clock was changed.
    longest = min(max(30 * usual, 30), HOUR / 2) if usual < HOUR / 20 else np.inf
    if timing.zone:
        note_clock_changes(file, with_steps(store), timing, longest)

    def readings() -> Iterator[Reading]:
        for rows, steps in with_steps(store):
            changes = timing.clock_changes(rows.times, steps, longest)
            unix = timing.unix(rows.times)
            if host and unix is None:
                unix = np.where(rows.values[:, 0] > 0, rows.values[:, 0], np.nan)

            def why(row: int, changes: Flags = changes) -> str:
                return CLOCK_CHANGE if changes[row] else cause

            gaps = rows.restarts | changes | (steps < 0)
            yield from readings_of(Pulses, rows.times, ~rows.dated, gaps, unix, why)

    details = (host.timing if host and not timing.zone else timing).details
    source = Source("pulses", name, resolution=resolution, details=details, **known)
    return Stream(name, source, lambda: merge_breaks(readings()), size)


def _chosen(grid: Grid, are_intervals: bool) -> list[Column]:
    stamps = [column for column in grid.columns if column.holds == "dates"]
    if stamps and not (are_intervals or stated(grid)):
        # A device's own clock is finer than the stamps beside it, but a pulse height is no clock.
        numeric = (leading_numbers(grid, c) for c in grid.columns if c.holds == "numbers")
        if not any(np.sum(np.diff(numbers) > 0) > 0.85 * (len(numbers) - 1) for numbers in numeric):
            clock = stamp_column(grid, stamps)
            return [clock.column if clock else stamps[0]]
    usual = "intervals?|delta|dt|gap" if are_intervals else f"{TIME_NAMES}|pulses?(time)?"
    # Beside a source's name, a time is that of arrival, as in an exported session.
    arrived = any(is_named(column, "source") for column in grid.columns)
    return choose(grid, *(("value", usual) if arrived else (usual, "value")))


def _with_other_half(grid: Grid, column: Column) -> list[Column]:
    """A column of stamps, with the one beside it if the date and the time have a column each."""
    found = parts_of(column.example)
    if found and found["date"] and found["hour"]:
        return [column]
    return [c for c in grid.columns if c.holds == "dates" and abs(c.index - column.index) <= 1]


def _unit(grid: Grid, column: Column, are_intervals: bool) -> float:
    """Seconds in one unit of the column's numbers."""
    file, numbers = grid.file, leading_numbers(grid, column)
    if text := file.options.unit or unit_in_name(column):
        unit = stated_duration(file, "--unit", text)
        file.note(f"in units of {format_duration(unit)}")
        return unit
    between = numbers if are_intervals else np.abs(np.diff(numbers))
    usual = float(np.median(between)) / np.log(2) if len(between) else 0
    is_of_its_kind = are_intervals == (0.1 < np.mean(np.diff(np.append([0, 0], numbers)) < 0) < 0.8)
    is_whole = is_of_its_kind and not (numbers % 1).any()
    if is_whole and (usual > SLOWEST_PULSES or (unix_unit(numbers) or 1) < 1):
        units = {"ms": 1e-3, "us": 1e-6, "ns": 1e-9}
        possible = [n for n, unit in units.items() if usual * unit <= SLOWEST_PULSES]
        likely = (
            [n for n, unit in units.items() if unit == unix_unit(numbers)] or possible or ["ns"]
        )
        raise file.refusal(
            f"its whole numbers are about {usual:,.0f} apart, which as seconds would be less than "
            "a pulse in five minutes",
            f"give their unit: --unit {' or '.join(likely)}, or a tick",
            [{"unit": unit} for unit in likely],
        )
    if are_intervals or unix_unit(numbers) != 1:
        file.note("in units of 1 s (assumed; see --unit)")
        file.warn("The rate assumes that its numbers are seconds. If not, add --unit.")
    return 1.0


def _stamped_rows(grid: Grid, clock: TimeColumn) -> Iterator[Rows]:
    validator = CellValidator(grid.file, CellRule("a time"), grid.file.skipped)
    for block in grid.blocks():
        seconds = clock.seconds(block)
        checked = validator.check(block, [clock.column.index], seconds[:, None], seconds)
        yield rows_of(block.lines, checked[:, 0], checked[:, :0])
    validator.finish()


def _added_up(file: DataFile, chunks: Iterator[Rows]) -> Iterator[Rows]:
    """Intervals as pulses: one at zero, then one at the end of each. A lost one is a break."""
    total, follows_a_loss = 0, True
    for number, rows in enumerate(chunks):
        known = rows.times[rows.dated]
        rises = len(known) >= 12 and known[0] < known[-1] and np.mean(np.diff(known) < 0) < 0.05
        if rises and number == 0:
            cause = "its numbers keep rising, so they are times"
            raise file.refusal(cause, "use --as pulses", [{"kind": "pulses"}])
        if total + known.sum(dtype=float) > MAX_SECONDS * SECOND:
            raise file.error(
                "its intervals add up to more than a century; check --unit and --dtype."
            )
        ends = total + np.cumsum(rows.times * rows.dated)
        opens = rows.dated & np.append(follows_a_loss, ~rows.dated[:-1])
        # An interval after a loss gives two pulses, since none marks its start yet.
        both = np.repeat(np.arange(len(rows)), rows.dated.astype(int) + opens)
        is_start = np.append(both[1:] == both[:-1], False)[: len(both)]
        yield replace(rows[both], times=ends[both] - rows.times[both] * is_start, restarts=is_start)
        total, follows_a_loss = int(ends[-1]), not rows.dated[-1]


def _round_float_error(times: Integers, precision: float) -> None:
    """Restore the round values of times that a float could not hold exactly, in place."""
    known = times != NO_TIME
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


def _survey(store: RowStore) -> tuple[int, float | None, float]:
    """The number of pulses, the step that all their times share, and their usual interval."""
    size, step, usual, is_varied = 0, 0, np.inf, False
    for rows in store:
        between = np.diff(rows.times[rows.dated])
        size += int(rows.dated.sum())
        step = int(np.gcd.reduce(between, initial=step))
        if len(between) and usual == np.inf:
            usual, is_varied = float(np.quantile(between, 0.63)) / SECOND, bool(np.ptp(between))
    if step and (size <= 30 or not is_varied):  # Of a few times, only a power of ten is believed.
        step = max(10**power for power in range(10) if step % 10**power == 0)
    return size, step / SECOND if step > 1 else None, usual
