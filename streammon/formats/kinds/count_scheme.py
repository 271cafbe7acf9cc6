"""How a column's values relate to counts, with a note of all that this rests on."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from streammon.formats.datafile import DataFile, quote
from streammon.formats.grid import Column, Floats, Grid, leading_numbers
from streammon.formats.kinds.columns import is_named, unit_in_name
from streammon.formats.kinds.time_column import (
    TimeColumn,
    stated_duration,
    stated_units,
    unread_time_column,
)
from streammon.formats.timeline.rows import Rows
from streammon.formats.timeline.spacing import Spacing
from streammon_drivers.counters.names import SECONDS_OF_RATE, TOTAL, rate_seconds
from streammon_drivers.counters.recovery import Scheme, identify
from streammon_drivers.errors import InputError
from streammon_drivers.units import SECONDS_PER_UNIT, format_duration

SLOWEST_PULSES = 300
"""Seconds. Whole-number times that would put pulses further apart than this are no seconds."""


def scheme_of(
    grid: Grid,
    column: Column,
    clock: TimeColumn | None,
    durations: Column | None,
    chunks: Iterator[tuple[Rows, Floats]],
    spacing: Spacing,
) -> Scheme:
    file = grid.file
    filled = ((rows.values[:, 0], steps) for rows, steps in chunks if (rows.values >= 0).any())
    values, steps = next(filled, (np.zeros(2), np.zeros(2)))
    period, why, spread = None, "as stated", 0.0
    if file.options.period:
        period = stated_duration(file, "--period", file.options.period)
    elif durations:
        (period, spread), why = _mean_duration(grid, durations), f"by {quote(str(durations))}"
    apart = None if period and clock and clock.assumed else spacing.seconds
    scheme = _identified(file, column, values, apart, period)
    per = SECONDS_OF_RATE.get(stated_units(file)[0] or "") or rate_seconds(column.name)

    # Uneven durations add to the scatter, and must not be taken for the counter's doing.
    if np.nanmean(values) * spread**2 * math.sqrt(len(values) / 2) > 1 and not scheme.how:
        scheme = replace(scheme, rate_only=True, how="the rows were counted for uneven times")
    if _is_uneven(spacing) and scheme.is_total and not period:
        mean = float(steps[(steps > 0) & (steps <= 5 * spacing.longest)].mean())
        how = "the values are a running total, read at uneven times"
        scheme, spacing = replace(scheme, period=mean, rate_only=True, how=how), Spacing(mean)
    needs_times = not period and (not per or scheme.rate_only)
    if len(values) > 1 and (clock or not durations):
        _check_times(grid, column, clock, spacing, scheme, needs_times)
    if clock and clock.assumed and not period:
        _check_unit(grid, clock, values, scheme, spacing)
        file.warn(f"The rate assumes that {clock.assumed}. If not, add --period.")

    if "covers" in scheme.assumed:
        file.warn(f"The rate assumes that {scheme.assumed}. If not, add --period.")
        why = "assumed; see --period"
    elif scheme.assumed:
        remedy = "--unit counts, --unit cpm, --unit cps or --period"
        file.warn(f"The rate assumes that {scheme.assumed}. If not, add {remedy}.")
    if "covers" not in scheme.assumed and period != scheme.period:
        reasons = {spacing.seconds: "by the times", per: "by its name"}
        why = (
            "by the times"
            if scheme.is_total and apart
            else reasons.get(scheme.period, "by the values")
        )
    file.note(scheme.how)
    file.note(f"each count covers {format_duration(scheme.period)} ({why})")
    return scheme


def _identified(
    file: DataFile, column: Column, values: Floats, apart: float | None, period: float | None
) -> Scheme:
    """The scheme under what the user states, which is doubted if the values show another."""
    unit, per = stated_units(file)[0], rate_seconds(column.name)
    is_total = bool(is_named(column, TOTAL) and np.mean(np.diff(values) < 0) < 0.1)
    try:
        scheme = identify(values, apart, per, period, is_total, unit)
    except InputError as error:
        if "whole numbers" not in str(error):
            raise file.error(str(error)) from None
        raise file.refusal(
            "its values are not whole numbers, so they are no counts",
            "if they are a rate, add --unit cpm or --unit cps",
            [{"unit": "cpm"}, {"unit": "cps"}, {"kind": "values"}],
        ) from None
    if (unit or period) and not scheme.rate_only:
        with suppress(InputError):
            evident = identify(values, apart, SECONDS_OF_RATE.get(unit or "", per), None, is_total)
            is_coarser = evident.scale < 0.9 * scheme.scale or evident.is_total > scheme.is_total
            if is_coarser and not evident.rate_only:
                file.doubt(f"its numbers suggest that {evident.how}")
    return scheme


def _mean_duration(grid: Grid, column: Column) -> tuple[float, float]:
    """The mean of a column of durations in seconds, and their spread as a share of it."""
    numbers = np.concatenate([block.numbers([column.index])[:, 0] for block in grid.blocks()])
    numbers = numbers[(numbers > 0) & (numbers < 1e12)]
    mean = float(numbers.mean())
    return mean * SECONDS_PER_UNIT[unit_in_name(column) or "s"], float(numbers.std()) / mean


def _is_uneven(spacing: Spacing) -> bool:
    return bool(spacing.seconds) and not (spacing.is_regular or spacing.shares_stamps)


def _check_times(
    grid: Grid,
    column: Column,
    clock: TimeColumn | None,
    spacing: Spacing,
    scheme: Scheme,
    are_needed: bool,
) -> None:
    """Refuse times that show no spacing if the rate needs one, and otherwise warn of them."""
    file, unread = grid.file, None
    if not clock:
        unread = unread_time_column(grid, [column])
    elif not spacing.seconds and not clock.timing.labels_only:
        unread = f"the times in {str(clock.column)!r} are too coarse to show how far apart rows are"
    elif _is_uneven(spacing) and are_needed and not scheme.how:
        unread = "its rows come at uneven times"
    if spacing.shares_stamps and are_needed and spacing.seconds:
        file.warn(
            f"Its rows share their stamps, so the rate assumes that each covers "
            f"{format_duration(spacing.seconds)}. If not, add --period."
        )
    if unread and are_needed:
        advice = "say how long a row counts, as in --period 10s"
        raise file.refusal(unread, advice, [{"period": "10s"}])
    if unread:
        file.warn(f"{unread[0].upper()}{unread[1:]}, so gaps and repeated rows go unnoticed.")


def _check_unit(
    grid: Grid, clock: TimeColumn, values: Floats, scheme: Scheme, spacing: Spacing
) -> None:
    """Refuse whole-number times that make no sense as seconds."""
    pulses = np.nanmean(np.abs(np.diff(values)) if scheme.is_total else values) * scheme.scale
    is_whole = clock.column.holds != "dates" and not (leading_numbers(grid, clock.column) % 1).any()
    is_slow = scheme.period > SLOWEST_PULSES * pulses > 0
    if is_whole and (is_slow or spacing.seconds in (1000, 5000, 10_000, 60_000)):
        of_counts = stated_units(grid.file)[0]
        units = ("ms", "us") if (spacing.seconds or 0) >= 1e5 else ("ms",)
        raise grid.file.refusal(
            f"its times rise by {spacing.seconds:,g} a row, which is unlikely to be seconds",
            "add --unit ms, or the unit that they have",
            [{"unit": f"{of_counts},{unit}" if of_counts else unit} for unit in units],
        )
