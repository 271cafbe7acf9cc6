"""Which column holds a counter's data, and in what unit."""

import re
from dataclasses import replace
from statistics import mode

import numpy as np

from streammon.formats.datafile import quote
from streammon.formats.grid import Column, Grid, leading_numbers
from streammon.formats.kinds.columns import (
    choose,
    is_named,
    is_time,
    measurements,
    option_for,
    unit_in_name,
)
from streammon.formats.tables.table import TextTable
from streammon_drivers.counters.names import COUNT, SECONDS_OF_RATE, TOTAL, dose_unit, rate_seconds
from streammon_drivers.counters.reports import unit_named

_COUNTERS = "source|topic|(device|sensor|station|entity)([ _]?(id|name))?|tube|detector"
"""Columns that say which counter a row is from."""
_COUNT_NAMES = f"{COUNT}|value"
_DURATION_NAMES = "|duration|interval|period|gate(time)?|exposure|(live|count(ing)?)time|dt|deltat?"


def names_a_rate(column: Column) -> bool:
    """Whether a column's name, or the unit in its cells, is a count rate."""
    is_in_cells = column.holds == "text" and unit_named(column.example) in SECONDS_OF_RATE
    return is_in_cells or bool(rate_seconds(column.name))


def counter_tables(table: TextTable) -> list[TextTable]:
    """A table for each counter or unit, with the units in its cells put into the columns' names."""
    parts = table.by_source(_COUNTERS)
    units = [column for column in table.columns if column.holds == "text" and _unit(column.example)]
    if len(parts) == 1 == len(units) and _unit_varies(table, units[0]):
        parts = table.by_value(units[0].index)
    for part in parts:
        name_units(part)
    if len(parts) == 1:
        return parts
    doses = [part for part in parts if all(map(_is_dose, measurements(part) or part.columns))]
    if len(doses) == len(parts):
        return parts
    for part in doses:
        table.file.note(f"{quote(part.name)} left out, since it is a dose rate")
    return [part for part in parts if part not in doses]


def _unit(cell: str) -> str | None:
    """The unit that a cell names, unless it has a number of its own."""
    if not re.fullmatch(r"[^\d\s+-]\S*", cell):
        return None
    rate = unit_named(cell)
    return rate.upper() if rate and rate in SECONDS_OF_RATE else dose_unit(cell)


def _unit_varies(table: TextTable, column: Column) -> bool:
    cells = {cell for block in table.blocks() for cell in block.texts(column.index)}
    return len({unit.lower() for cell in cells if (unit := _unit(cell))}) > 1


def name_units(table: TextTable) -> None:
    """Give each unit in the first rows to the numbers before it, or else to those after it."""
    labels = [column.index for column in table.columns if column.holds == "text"]
    blocks = (block.only(~block.broken) for block in table.blocks())
    if not labels or not (block := next((b for b in blocks if len(b.lines)), None)):
        return
    rows = range(min(len(block.lines), 20))
    usual = {index: mode(block.text(row, index) for row in rows) for index in labels}
    units = {index: unit for index, cell in usual.items() if (unit := _unit(cell))}
    measured = {column.index for column in measurements(table)} if units else set()
    side = -1 if units and min(units) - 1 in measured else 1
    table.columns = list(table.columns)
    for index, unit in units.items():
        target = min(measured) if len(measured) == 1 == len(units) else index + side
        if target in measured:
            name = table.columns[target].name
            table.columns[target] = replace(table.columns[target], name=f"{name} [{unit}]".strip())
            table.columns[index] = replace(table.columns[index], is_used=True)


def _is_dose(column: Column) -> bool:
    """Whether the last unit in its name is of dose."""
    last = column.name.rpartition("[")[2]
    return bool(dose_unit(last)) and not rate_seconds(last)


def refuse_dose(grid: Grid, column: Column) -> None:
    if _is_dose(column):
        others = [{"column": option_for(grid, c)} for c in measurements(grid) if not _is_dose(c)]
        raise grid.file.refusal(
            f"its numbers are a dose rate in {dose_unit(column.name)}, and no counts",
            "use --as values",
            [*others, {"kind": "values"}],
        )


def duration_column(grid: Grid, chosen: list[Column]) -> Column | None:
    """The column that says for how long each row was counted, with its unit in its name."""
    for column in grid.columns:
        is_candidate = column.holds == "numbers" and unit_in_name(column) and column not in chosen
        if is_candidate and (is_named(column, _DURATION_NAMES) or is_time(grid, column)):
            numbers = leading_numbers(grid, column)
            low, high = np.quantile(numbers, [0.05, 0.95]) if len(numbers) > 2 else (0, 0)
            if 0 < high < 1.5 * low and np.mean(np.diff(numbers) > 0) < 0.75:
                return column
    return None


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
        [column for column in per_second if is_named(column, "cps")],
        per_second,
    ):
        if len(candidates) == 1:
            return candidates
    return choose(grid, _COUNT_NAMES)
