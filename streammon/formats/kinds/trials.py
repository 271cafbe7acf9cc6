"""Trials and bits from columns, a block at a time."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.formats.breaks import with_breaks
from streammon.formats.contents import MISSING, Series, Skipped, Stream
from streammon.formats.datafile import MAX_LOADED
from streammon.formats.grid import Column, Flags, Floats, Grid, leading_numbers
from streammon.formats.kinds.columns import CellRule, CellValidator, choose, describe, series_name
from streammon.formats.kinds.time_column import TimeColumn, steps, time_column
from streammon.formats.packing import bit_readings, stated_width
from streammon_drivers.readings import DEFAULT_TRIAL_BITS, Reading, Source, Trials

_TRIAL_NAMES = "value|ones|(trial)?(sum|value)"


def trial_rule(bits: int) -> CellRule:
    return CellRule(f"a count of ones among {bits:,} bits (see --trial-bits)", 0, bits, whole=True)


def read_trials(grid: Grid) -> tuple[list[str], list[Series]]:
    chosen = choose(grid, _TRIAL_NAMES)
    bits = grid.file.options.trial_bits or DEFAULT_TRIAL_BITS
    for column in chosen:
        _check_size(grid, column, bits)
    clock = time_column(grid, chosen) if any(c.holds == "dates" for c in grid.columns) else None
    streams: list[Series] = [
        trial_stream(grid, column, series_name(grid, column, chosen), bits, clock)
        for column in chosen
    ]
    return [describe(grid, chosen), f"trials of {bits:,} bits"], streams


def side_by_side(grid: Grid) -> NDArray[np.int16] | None:
    """The trials of the chosen columns, row by row, unless they are too many to hold."""
    columns = [column.index for column in choose(grid, _TRIAL_NAMES)]
    rule = trial_rule(grid.file.options.trial_bits or DEFAULT_TRIAL_BITS)
    parts, total = [], 0
    for block in grid.blocks():
        values = block.numbers(columns)
        if (total := total + values.size) > MAX_LOADED:
            return None
        good = rule.allows(values) & ~block.broken[:, None]
        parts.append(np.where(good, values, MISSING).astype(np.int16))
    return np.concatenate(parts)


def trial_stream(
    grid: Grid,
    column: Column,
    name: str,
    bits: int,
    clock: TimeColumn | None = None,
    longest_step: float = math.inf,
) -> Stream:
    """A stream of trials. With times, a step over `longest_step` seconds is a break."""

    def read(skipped: Skipped) -> Iterator[Reading]:
        validator, latest = CellValidator(grid.file, trial_rule(bits), skipped), math.nan
        for block in grid.blocks():
            times = clock.seconds(block) if clock else None
            values = validator.column(block, column, times)
            after_gap = None
            if times is not None and len(times):
                after_gap = np.abs(steps(np.append(latest, times))) > longest_step
                latest = times[-1]
            yield from trial_readings(values, np.isnan(values), after_gap, times)
        validator.finish()

    source = Source("trials", name, trial_bits=bits)
    return grid.file.stream(name, source, read)


def trial_readings(
    values: NDArray[Any], absent: Flags, gaps: Flags | None, times: Floats | None
) -> Iterator[Reading]:
    return with_breaks(
        lambda rows, time: Trials(values[rows].astype(np.uint16), time), absent, gaps, times
    )


def read_bits(grid: Grid) -> tuple[list[str], list[Series]]:
    """Read bits, bytes or samples that are written out as numbers."""
    chosen = choose(grid, "value|bits?|bytes?|events?|hit")
    kind = grid.file.options.kind
    stated = stated_width(grid.file)
    width = 8 if kind == "bytes" else stated or 1
    hint = " (see --dtype)" * (kind == "samples")
    noun = f"a whole number from 0 to {2**width - 1}" if width > 1 else "0 or 1"
    rule = CellRule(noun + hint, 0, 2**width - 1, whole=True)

    def read(column: Column, skipped: Skipped) -> Iterator[Reading]:
        validator = CellValidator(grid.file, rule, skipped)
        for block in grid.blocks():
            values = validator.column(block, column)
            yield from bit_readings(values, np.isnan(values), width)
        validator.finish()

    streams: list[Series] = []
    for column in chosen:
        if width == 8 and not stated and _are_single_bits(leading_numbers(grid, column)):
            raise grid.file.error("its numbers are all 0 or 1, so they are bits: use --as bits.")
        name, reader = series_name(grid, column, chosen), partial(read, column)
        streams.append(grid.file.stream(name, Source("bits", name), reader))
    return [describe(grid, chosen), f"{width} bits to a number" * (width > 1)], streams


def _are_single_bits(values: Floats) -> bool:
    return len(values) >= 16 and set(values.tolist()) == {0, 1}


def _check_size(grid: Grid, column: Column, bits: int) -> None:
    """Refuse trials of another size, which would read as a generator that is wildly off."""
    values = leading_numbers(grid, column)
    if grid.file.options.trial_bits or len(values) < 16:
        return
    if _are_single_bits(values):
        raise grid.file.error(
            "its numbers are all 0 or 1: use --as bits or --as events, or give --trial-bits."
        )
    middle = float(np.median(values))
    if np.ptp(np.quantile(values, [0.25, 0.75])) > 0 and not bits / 4 < middle < 3 * bits / 4:
        raise grid.file.error(
            f"its numbers lie around {middle:g}, far from the {bits // 2} of {bits}-bit trials: "
            "give their size with --trial-bits, or check --as and --column."
        )
