"""Choosing the columns to read, and validating their cells."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from streammon.formats.contents import EXAMPLES_KEPT, Skipped
from streammon.formats.datafile import MAX_FAULTS, DataFile, quote
from streammon.formats.grid import Block, Column, Flags, Floats, Grid

MAX_SERIES = 1000
TIME_NAMES = (
    "(unix|epoch|gm|utc|local|elapsed)?(date|time|datetime|timestamps?)|t|sec(ond)?s?|millis"
)
_INDEX_NAMES = "index|idx|n|no|nr|id|row|trial|sweep|epoch|sample|run|evnr|unnamed0"
_UNIT_IN_NAME = re.compile(r"(?:[\s_/]+|\s*[(\[])(?:in )?([nuµμm]?s|sec|min)[)\]]?$", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class CellRule:
    """What a cell may hold."""

    noun: str
    low: float = -1e150
    high: float = 1e150
    """The largest value: by default, as much as can still be squared."""
    whole: bool = False

    def allows(self, values: Floats) -> Flags:
        allowed = (values >= self.low) & (values <= self.high)
        return allowed & (values == np.floor(values)) if self.whole else allowed


def is_named(column: Column, names: str) -> bool:
    """Whether the name is one of `names`, whatever its case, spacing and unit."""
    bare = re.sub(r"\s*[(\[].*", "", _UNIT_IN_NAME.sub("", column.name))
    return bool(re.fullmatch(names, re.sub(r"[\W_]", "", bare.lower())))


def unit_in_name(column: Column) -> str | None:
    """The unit that a column's name states: "ms" for time_ms or Time [ms]."""
    if found := _UNIT_IN_NAME.search(column.name):
        return found[1].lower().replace("sec", "s")
    aliases = {"millis": "ms", "milliseconds": "ms", "micros": "us", "microseconds": "us"}
    return (aliases | {"nanoseconds": "ns", "ms": "ms", "us": "us", "ns": "ns"}).get(
        column.name.lower()
    )


def measurements(grid: Grid) -> list[Column]:
    """The columns of numbers that are neither a time nor a row's number."""
    numeric = [column for column in grid.columns if column.holds in ("numbers", "row numbers")]
    rest = [
        column
        for column in numeric
        if column.holds == "numbers" and not is_named(column, f"{TIME_NAMES}|{_INDEX_NAMES}")
    ]
    # A column called "trial" numbers the trials, unless nothing else could hold them.
    return (
        rest
        or [c for c in numeric if c.holds == "numbers" and not is_named(c, TIME_NAMES)]
        or (numeric if len(grid.columns) == 1 else [])
    )


def find(grid: Grid, wanted: str) -> Column:
    """The column with this name, or else this number from 1."""
    wanted = wanted.strip()
    named = [column for column in grid.columns if column.name.lower() == wanted.lower()]
    if not named and re.fullmatch(r"[0-9]{1,9}", wanted) and 0 < int(wanted) <= len(grid.columns):
        return grid.columns[int(wanted) - 1]
    if not named and (bare := re.sub(r"[\W_]", "", wanted.lower())):
        named = [column for column in grid.columns if is_named(column, bare)]
    if len(named) != 1:
        trouble = "several columns" if named else "no column"
        raise grid.file.error(f"it has {trouble} called {quote(wanted)}; {_listing(grid)}.")
    return named[0]


def stated(grid: Grid) -> list[Column] | None:
    wanted = grid.file.options.column
    if wanted is None:
        return None
    if wanted.strip().lower() == "all":
        return measurements(grid) or None
    whole = [column for column in grid.columns if column.name.lower() == wanted.lower()]
    return list(
        dict.fromkeys(find(grid, name) for name in ([wanted] if whole else wanted.split(",")))
    )


def choose(grid: Grid, *usual_names: str) -> list[Column]:
    """The user's columns, else the only one with a usual name, else the only one possible."""
    if columns := stated(grid):
        if len(columns) > MAX_SERIES:
            raise grid.file.error(f"choose at most {MAX_SERIES:,} columns, or use --as sweeps.")
        return columns
    usable = [column for column in grid.columns if column.holds != "text"]
    named = ([column for column in usable if is_named(column, names)] for names in usual_names)
    for candidates in (*named, measurements(grid), usable):
        if len(candidates) == 1 and (candidates is not usable or len(grid.columns) == 1):
            return candidates
    commas = " If its commas are decimal marks, add --decimal comma."
    raise grid.file.error(
        f"say which column to read with --column NAME, a number, or all; {_listing(grid)}."
        + commas * (len(grid.columns) == 2 and "comma-separated" in grid.how)
    )


def series_name(grid: Grid, column: Column, chosen: Sequence[Column]) -> str:
    return grid.name if len(chosen) == 1 else f"{grid.name}:{column.name or column.index + 1}"


def describe(grid: Grid, chosen: Sequence[Column]) -> str:
    if len(grid.columns) == 1:
        return ""
    labels = [quote(column.name) if column.name else str(column.index + 1) for column in chosen]
    if len(labels) > 8:
        return f"{len(labels):,} columns, {labels[0]} to {labels[-1]}"
    return f"column{'s' * (len(labels) > 1)} {', '.join(labels)}"


class CellValidator:
    """Checks cells against a rule, and counts those that fail as skipped."""

    def __init__(
        self, file: DataFile, rule: CellRule, skipped: Skipped, count_missing: bool = True
    ) -> None:
        self._file, self._rule, self._skipped = file, rule, skipped
        self._count_missing = count_missing
        self._good = self._bad = 0

    def check(
        self, block: Block, columns: Sequence[int], values: Floats, times: Floats | None = None
    ) -> Floats:
        """`values` of `columns`, with NaN for all that are skipped. A NaN time spoils its row."""
        garbled = block.broken if times is None else block.broken | np.isnan(times)
        good, missing = self._rule.allows(values), np.isnan(values)
        good[garbled] = missing[garbled] = False
        wrong = ~(good | missing)
        self._good += int(np.count_nonzero(good))
        self._bad += int(np.count_nonzero(wrong))
        faults = ~good if self._count_missing else wrong
        faults[block.holes] = False
        faults[garbled, 1:] = False  # a garbled row counts once
        where = np.flatnonzero(faults)
        for row, index in zip(*np.divmod(where[:EXAMPLES_KEPT], len(columns)), strict=True):
            if block.broken[row]:
                cause = "it does not fit the table's columns"
            elif garbled[row]:
                cause = "no possible date or time"
            elif missing[row, index]:
                cause = "no value"
            else:
                cause = f"{quote(block.text(row, columns[index]))} is not {self._rule.noun}"
            self._skipped.add(block.lines[row], cause)
        self._skipped.count += len(where[EXAMPLES_KEPT:])
        if self._bad > MAX_FAULTS + 10 * self._good:
            self.finish()
        return np.where(good, values, math.nan) if wrong.any() else values

    def column(self, block: Block, column: Column, times: Floats | None = None) -> Floats:
        return self.check(block, [column.index], block.numbers([column.index]), times)[:, 0]

    def finish(self) -> None:
        self._file.check_usable(self._good, self._bad, self._skipped, "usable data")


def _listing(grid: Grid) -> str:
    labels = [
        f"{column.index + 1} {quote(column.name) if column.name else f'({column.holds})'}"
        for column in grid.columns[:12]
    ]
    return "its columns are " + ", ".join(labels) + ", …" * (len(grid.columns) > 12)
