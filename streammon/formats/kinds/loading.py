"""Columns that are held in memory whole."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from streammon.formats.contents import Series, Values
from streammon.formats.grid import Block, Column, Floats, Grid, Integers
from streammon.formats.kinds.columns import CellRule, CellValidator, choose, describe, series_name
from streammon.formats.kinds.time_column import TimeColumn

NUMBER = CellRule("a number between -1e150 and 1e150")


@dataclass(frozen=True, slots=True)
class Loaded:
    lines: Integers
    values: Floats
    """The chosen columns, with NaN for what was skipped."""
    times: Floats | None


def load(
    grid: Grid,
    columns: Sequence[Column],
    rule: CellRule,
    clock: TimeColumn | None = None,
    blocks: Iterable[Block] | None = None,
) -> Loaded:
    """Read whole columns. `blocks` are the grid's own, if the caller wants to see them pass."""
    validator = CellValidator(grid.file, rule, grid.file.skipped)
    indices = [column.index for column in columns]
    lines, values, times, total = [], [], [], 0
    for block in grid.blocks() if blocks is None else blocks:
        total += len(block.lines) * len(indices)
        grid.file.check_size(total)
        seconds = clock.seconds(block) if clock else None
        values.append(validator.check(block, indices, block.numbers(indices), seconds))
        lines.append(block.lines)
        if seconds is not None:
            times.append(seconds)
    validator.finish()
    return Loaded(
        np.concatenate(lines), np.concatenate(values), np.concatenate(times) if clock else None
    )


def read_values(grid: Grid) -> tuple[list[str], list[Series]]:
    chosen = choose(grid, "values?")
    series: list[Series] = []
    for column, values in zip(chosen, load(grid, chosen, NUMBER).values.T, strict=True):
        if np.isnan(values).all():
            raise grid.file.error(f"{column} holds no numbers; leave it out of --column.")
        series.append(Values(series_name(grid, column, chosen), values[~np.isnan(values)]))
    return [describe(grid, chosen)], series
