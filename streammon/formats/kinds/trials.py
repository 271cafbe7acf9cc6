"""Trials and bits from columns, a block at a time."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from streammon.formats.breaks import merge_breaks
from streammon.formats.contents import MISSING, Series, Skipped, Stream
from streammon.formats.datafile import MAX_LOADED
from streammon.formats.grid import Column, Floats, Grid, Integers, leading_numbers
from streammon.formats.kinds.columns import (
    CellRule,
    CellValidator,
    choose,
    describe,
    measurements,
    option_for,
    series_name,
)
from streammon.formats.kinds.loading import in_order, table_rows
from streammon.formats.kinds.time_column import time_column, unread_time_column
from streammon.formats.packing import bit_readings, stated_width
from streammon.formats.timeline.order import note_clock_changes
from streammon.formats.timeline.rows import with_steps
from streammon.formats.timeline.spacing import spacing_of
from streammon.formats.timeline.timing import cut_at_gaps, readings_of
from streammon_drivers.readings import (
    BITS_OF_SAMPLES,
    DEFAULT_TRIAL_BITS,
    MAX_TRIAL_BITS,
    Reading,
    Source,
    Trials,
)

_TRIAL_NAMES = "value|ones|(trial)?(sum|value)"


def trial_rule(bits: int) -> CellRule:
    return CellRule(f"a count of ones among {bits:,} bits (see --trial-bits)", 0, bits, whole=True)


def read_trials(grid: Grid) -> tuple[list[str], list[Series]]:
    chosen = choose(grid, _TRIAL_NAMES)
    bits = grid.file.options.trial_bits or DEFAULT_TRIAL_BITS
    for column in chosen:
        _check_size(grid, column, bits)
    return [describe(grid, chosen), f"trials of {bits:,} bits"], trial_streams(grid, chosen, bits)


def side_by_side(grid: Grid) -> NDArray[np.int16] | None:
    """The trials of the chosen columns, row by row, unless they are too many to hold."""
    chosen = choose(grid, _TRIAL_NAMES)
    rule = trial_rule(grid.file.options.trial_bits or DEFAULT_TRIAL_BITS)
    counted, grid.file.skipped = grid.file.skipped, Skipped()  # The streams count the faults.
    clock = time_column(grid, chosen)
    chunks = table_rows(grid, chosen, rule, clock)
    parts, total = [], 0
    for rows in in_order(grid.file, chunks, clock.timing) if clock else chunks:
        if (total := total + rows.values.size) > MAX_LOADED:
            break
        parts.append(np.nan_to_num(rows.values, nan=MISSING).astype(np.int16))
    grid.file.skipped = counted
    return np.concatenate(parts) if total <= MAX_LOADED else None


def trial_streams(
    grid: Grid, chosen: list[Column], bits: int, longest: float | None = None
) -> list[Series]:
    """A stream for each column. A step in time over `longest`, or over the usual, is a break."""
    file, names = grid.file, [series_name(grid, column, chosen) for column in chosen]
    if not (clock := time_column(grid, chosen)):
        if unread := unread_time_column(grid, chosen):
            file.warn(f"{unread[0].upper()}{unread[1:]}, so gaps and repeated rows go unnoticed.")
        return [_untimed(grid, *named, bits) for named in zip(chosen, names, strict=True)]
    timing = clock.timing
    store = in_order(file, table_rows(grid, chosen, trial_rule(bits), clock), timing)
    step = longest or _longest_step(next(with_steps(store))[1])
    note_clock_changes(file, with_steps(store.column(0)), timing, step)

    def readings(index: int) -> Iterator[Reading]:
        return merge_breaks(cut_at_gaps(Trials, with_steps(store.column(index)), timing, step))

    def lines(index: int) -> Iterator[Integers]:
        return (rows.lines[rows.values[:, 0] >= 0] for rows in store.column(index))

    streams: list[Series] = []
    for index, name in enumerate(names):
        if not (size := sum(int(np.sum(rows.values >= 0)) for rows in store.column(index))):
            raise file.error(f"{chosen[index]} holds no trials; leave it out of --column.")
        source = Source("trials", name, trial_bits=bits, details=timing.details)
        streams.append(Stream(name, source, partial(readings, index), size, partial(lines, index)))
    return streams


def _untimed(grid: Grid, column: Column, name: str, bits: int) -> Stream:
    """A stream that is read from the file as it goes, in constant memory."""

    def read(skipped: Skipped) -> Iterator[Reading]:
        validator = CellValidator(grid.file, trial_rule(bits), skipped)
        for block in grid.blocks():
            values = validator.column(block, column)
            yield from readings_of(Trials, values, np.isnan(values), None, None)
        validator.finish()

    def lines() -> Iterator[Integers]:
        validator = CellValidator(grid.file, trial_rule(bits), Skipped())
        return (block.lines[validator.column(block, column) >= 0] for block in grid.blocks())

    stream = grid.file.stream(name, Source("trials", name, trial_bits=bits), read)
    return replace(stream, lines=lines)


def _longest_step(steps: Floats) -> float:
    """Trials may come in bursts, or at a person's pace, so only a rare long step is a gap."""
    spacing, moving = spacing_of(steps), steps[steps > 0]
    if len(moving) < 2 or np.mean(moving <= spacing.longest) >= 0.9:
        return spacing.longest
    return 10 * float(np.quantile(moving, 0.9))


def read_bits(grid: Grid) -> tuple[list[str], list[Series]]:
    """Read bits, bytes or samples that are written out as numbers."""
    chosen = choose(grid, "value|bits?|bytes?|events?|hit")
    kind = grid.file.options.kind
    stated = stated_width(grid.file)
    width = 8 if kind == "bytes" else stated or 1
    hint = " (see --dtype)" if kind == "samples" else ""
    noun = f"a whole number from 0 to {2**width - 1}" if width > 1 else "0 or 1"
    rule = CellRule(noun + hint, 0, 2**width - 1, whole=True)
    clock = time_column(grid, chosen)
    store = clock and in_order(grid.file, table_rows(grid, chosen, rule, clock), clock.timing)

    def read(column: Column, skipped: Skipped) -> Iterator[Reading]:
        if store:
            for rows in store.column(chosen.index(column)):
                yield from bit_readings(rows.values[:, 0], np.isnan(rows.values[:, 0]), width)
            return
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
        details = {BITS_OF_SAMPLES: str(width)} if kind == "samples" and width > 1 else {}
        streams.append(grid.file.stream(name, Source("bits", name, details=details), reader))
    return [describe(grid, chosen), f"{width} bits to a number" if width > 1 else ""], streams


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
        sizes = {2 ** round(math.log2(max(1, 2 * middle))), round(float(f"{2 * middle:.1g}"))}
        others = [{"column": option_for(grid, c)} for c in measurements(grid) if c != column]
        raise grid.file.refusal(
            f"its numbers lie around {middle:g}, far from the {bits // 2} of {bits}-bit trials",
            "give their size with --trial-bits, or check --as and --column",
            [*({"trial_bits": n} for n in sorted(sizes) if 8 <= n <= MAX_TRIAL_BITS), *others],
        )
