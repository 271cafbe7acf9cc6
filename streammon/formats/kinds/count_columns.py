"""Which column holds a counter's data, and how its values relate to counts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from streammon.formats.grid import Column, Floats, Grid, leading_numbers
from streammon.formats.kinds.columns import (
    choose,
    is_named,
)
from streammon.formats.kinds.time_column import (
    TimeColumn,
    stated_duration,
    unread_time_column,
)
from streammon.formats.timeline.rows import Rows
from streammon.formats.timeline.spacing import Spacing
from streammon_drivers.counters.names import COUNT, SECONDS_OF_RATE, TOTAL, rate_seconds
from streammon_drivers.counters.recovery import Scheme, identify
from streammon_drivers.errors import InputError
from streammon_drivers.units import format_duration

SLOWEST_PULSES = 300
"""Seconds. Whole-number times that would put pulses further apart than this are no seconds."""
_COUNT_NAMES = f"{COUNT}|value"


def best_column(grid: Grid) -> list[Column]:
    """Whole counts per second, else counts, else a total, else a rate, else the only numbers."""
    numeric = [c for c in grid.columns if c.holds.endswith("numbers")]
    per_second = [column for column in numeric if rate_seconds(column.name) == 1]
    whole = [column for column in per_second if not (leading_numbers(grid, column) % 1).any()]
    for candidates in (
        [column for column in whole if is_named(column, "cps")] or whole,
        [
            column
            for column in numeric
            if is_named(column, _COUNT_NAMES) and not rate_seconds(column.name)
        ],
        [column for column in numeric if is_named(column, TOTAL)],
        [column for column in numeric if is_named(column, "cpm")],
        [column for column in numeric if rate_seconds(column.name) == 60],
        per_second,
    ):
        if len(candidates) == 1:
            return candidates
    return choose(grid, _COUNT_NAMES)


def scheme_of(
    grid: Grid,
    column: Column,
    clock: TimeColumn | None,
    chunks: Iterator[tuple[Rows, Floats]],
    spacing: Spacing,
) -> Scheme:
    """How the column's values relate to counts, with a note of all that this rests on."""
    file = grid.file
    period = stated_duration(file, "--period", file.options.period) if file.options.period else None
    per = rate_seconds(column.name) or SECONDS_OF_RATE.get((file.options.unit or "").lower())
    filled = ((rows.values[:, 0], steps) for rows, steps in chunks if (rows.values >= 0).any())
    values, steps = next(filled, (np.zeros(2), np.zeros(2)))
    is_total = is_named(column, TOTAL) and np.mean(np.diff(values) < 0) < 0.1
    try:
        apart = None if period and clock and clock.assumed else spacing.seconds
        scheme = identify(values, apart, per, period, bool(is_total))
    except InputError as error:
        raise file.error(str(error)) from None

    needs_times = not period and (not per or scheme.rate_only)
    unread = None if clock else unread_time_column(grid, [column])
    if clock and not spacing.seconds and not clock.timing.labels_only and len(values) > 1:
        unread = f"the times in {str(clock.column)!r} are too coarse to show how far apart rows are"
    is_uneven = spacing.seconds and not (spacing.is_regular or spacing.shares_stamps)
    if is_uneven and scheme.is_total and not period:
        mean = float(steps[(steps > 0) & (steps <= 5 * spacing.longest)].mean())
        how = "the values are a running total, read at uneven times"
        scheme, spacing = replace(scheme, period=mean, rate_only=True, how=how), Spacing(mean)
    elif is_uneven and needs_times and not scheme.how:
        unread = "its rows come at uneven times"
    if spacing.shares_stamps and needs_times and spacing.seconds:
        file.warn(
            f"Its rows share their stamps, so the rate assumes that each covers "
            f"{format_duration(spacing.seconds)}. If not, add --period."
        )
    if unread and needs_times:
        raise file.error(f"{unread}. Say how long a row counts, as in --period 10s.")
    if unread:
        file.warn(f"{unread[0].upper()}{unread[1:]}, so gaps and repeated rows go unnoticed.")
    if clock and clock.assumed and not period:
        _check_unit(grid, clock, values, scheme, spacing)
        file.warn(f"The rate assumes that {clock.assumed}. If not, add --period.")
    if scheme.assumed:
        remedy = "--period" if "covers" in scheme.assumed else "--unit cpm, --unit cps or --period"
        file.warn(f"The rate assumes that {scheme.assumed}. If not, add {remedy}.")
    why = "as stated" if period == scheme.period else "by its name" if per == scheme.period else ""
    why = why or ("by the times" if spacing.seconds == scheme.period else "by the values")
    file.note(scheme.how)
    why = "assumed; see --period" if "covers" in scheme.assumed else why
    file.note(f"each count covers {format_duration(scheme.period)} ({why})")
    return scheme


def _check_unit(
    grid: Grid, clock: TimeColumn, values: Floats, scheme: Scheme, spacing: Spacing
) -> None:
    """Refuse whole-number times that make no sense as seconds."""
    pulses = np.nanmean(np.abs(np.diff(values)) if scheme.is_total else values) * scheme.scale
    is_whole = clock.column.holds != "dates" and not (leading_numbers(grid, clock.column) % 1).any()
    is_slow = scheme.period > SLOWEST_PULSES * pulses > 0
    if is_whole and (is_slow or spacing.seconds in (1000, 5000, 10_000, 60_000)):
        raise grid.file.error(
            f"its times rise by {spacing.seconds:,g} a row, which is unlikely to be seconds: add "
            "--unit ms, or the unit that they have."
        )
