"""Loading of whole columns: as arrays, or as rows in the order of their times."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from streammon.core.dates import NO_ZONE, Zone
from streammon.core.notation import figure
from streammon.formats.contents import Series, Values
from streammon.formats.datafile import DataFile
from streammon.formats.grid import Column, Grid, RowBlock
from streammon.formats.kinds.columns import CellRule, CellValidator, choose, describe, series_name
from streammon.formats.kinds.time_column import TimeColumn, time_column
from streammon.formats.timeline.order import put_in_order
from streammon.formats.timeline.rows import Rows, RowStore, join, rows_of
from streammon.formats.timeline.timing import Timing
from streammon_drivers.counters.names import dose_unit

NUMBER = CellRule("a number between -1e150 and 1e150")


def table_rows(
    grid: Grid,
    columns: Sequence[Column],
    rule: CellRule,
    clock: TimeColumn | None,
    blocks: Iterable[RowBlock] | None = None,
) -> Iterator[Rows]:
    """The columns' values, checked. `blocks` are the grid's own, if the caller must see them."""
    validator = CellValidator(grid.file, rule, grid.file.skipped)
    indices = [column.index for column in columns]
    for block in grid.blocks() if blocks is None else blocks:
        seconds = clock.seconds(block) if clock else None
        values = validator.check(block, indices, block.numbers(indices), seconds)
        yield rows_of(block.lines, seconds, values).without(block.broken)
    validator.finish()


def load(
    grid: Grid,
    columns: Sequence[Column],
    clock: TimeColumn | None = None,
    blocks: Iterable[RowBlock] | None = None,
) -> Rows:
    """All rows of measured values at once, in the file's order."""
    parts, total = [], 0
    for rows in table_rows(grid, columns, NUMBER, clock, blocks):
        grid.file.check_size(total := total + rows.values.size)
        parts.append(rows)
    return join(parts)


def in_order(file: DataFile, parts: Iterable[Rows], timing: Timing) -> RowStore:
    unordered = file.error("its times are in no order; sort the rows, or remove their column.")
    return put_in_order(file, RowStore(file, parts), timing, unordered)


def read_values(grid: Grid) -> tuple[list[str], list[Series]]:
    chosen = choose(grid, "values?")
    series: list[Series] = []
    clock = time_column(grid, chosen)
    rows = load(grid, chosen, clock)
    rows = join(list(in_order(grid.file, [rows], clock.timing))) if clock else rows
    timing = clock.timing if clock else Timing()
    for column, values in zip(chosen, rows.values.T, strict=True):
        if np.isnan(values).all():
            raise grid.file.error(f"{column} holds no numbers; leave it out of --column.")
        name, known = series_name(grid, column, chosen), ~np.isnan(values)
        times = timing.unix(rows.times[known])
        zone = Zone(timing.utc_offset, timing.zone != NO_ZONE)
        if unit := dose_unit(column.name):
            mean = figure(float(np.nanmean(values)))
            grid.file.warn(f"The mean of {series_name(grid, column, chosen)} is {mean} {unit}.")
        series.append(Values(name, values[known], lines=rows.lines[known], times=times, zone=zone))
    return [describe(grid, chosen)], series
