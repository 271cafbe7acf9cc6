"""Choosing the columns to read, and validating their cells."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from streammon.formats.contents import EXAMPLES_KEPT, Skipped
from streammon.formats.datafile import MAX_FAULTS, DataFile, Remedy, quote
from streammon.formats.grid import (
    ARRIVALS,
    SAMPLE_ROWS,
    Column,
    Flags,
    Floats,
    Grid,
    RowBlock,
    leading_numbers,
)

MAX_SERIES = 1000
MOST_TRIED = 10
"""The most columns that are tried as a remedy."""
UNIX_TIMES = (8e8, 4.2e9)
"""1995 to 2103."""
_TIME_UNITS = {
    "ns": "ns|nsec|nanos(econds)?",
    "us": "[uµμ]s(ec)?|micros(econds)?",
    "ms": "ms|msecs?|millis(econds)?",
    "s": "s|sec(ond)?s?|sek(unden)?",
    "min": "min(ute)?s?|minuten",
    "h": "h|hrs?|hours?|std|stunden",
    "d": "d|days?|tage",
}
_TIME_UNIT = "|".join(_TIME_UNITS.values())
TIME_NAMES = (
    "(unix|epoch|gm|utc|local|elapsed|real|run|up|rel(ative)?|start|end|log|system|host)?"
    "(date|time|datetime|(time)?stamps?)(utc|local|elapsed|unix)?|t|ts|elapsed|unix"
    "|zeit(stempel)?|datum|temps|tiempo|tempo|tijd|czas|время"
    "|sec(ond)?s?|minutes|hours|days|(milli|micro)s(econds)?"
)
_INDEX_NAMES = "index|idx|n|no|nr|id|row|trial|sweep|epoch|sample|run|evnr|unnamed0|sampleindex"
_UNIT_IN_NAME = re.compile(
    rf"(?:[\s_/,]+|\s*[(\[]|(?-i:(?<=[a-z]{{3}})(?=[A-Z])))(?:in[ _])?({_TIME_UNIT})[)\]]?$",
    re.IGNORECASE,
)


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
    """Whether the name is one of `names`, whatever its case, spacing, unit and "Run 1:" before."""
    bare = re.sub(r"^[^(\[]*: |(?<=.)[(\[].*", "", _UNIT_IN_NAME.sub("", column.name))
    return bool(re.fullmatch(names, re.sub(r"[\W_]", "", bare.lower())))


def unit_in_name(column: Column) -> str | None:
    """The unit of time that a column's name states: "ms" for time_ms, Time [ms] or millis."""
    found = _UNIT_IN_NAME.search(column.name)
    word = (found[1] if found else column.name if len(column.name) > 1 else "").lower()
    return next((unit for unit, words in _TIME_UNITS.items() if re.fullmatch(words, word)), None)


def is_time(grid: Grid, column: Column) -> bool:
    """Whether a column is a time, by its name or by how its numbers rise."""
    if is_named(column, TIME_NAMES):
        return True
    if not column.holds.endswith("numbers") or column.index > 1 or len(grid.columns) == 1:
        return False
    numbers = leading_numbers(grid, column)
    between = np.diff(numbers)
    if not between.any() or min(np.mean(between < 0), np.mean(between > 0)) > 0.1:
        return False
    if unix_unit(numbers):
        return True
    if column.index or len(numbers) < 5 or is_named(column, _INDEX_NAMES):
        return False
    usual = np.median(between)
    is_even = np.mean(np.abs(between - usual) < 0.02 * abs(usual)) > 0.8
    is_even &= column.holds == "numbers" and (grid.file.options.kind == "counts" or not column.name)
    return bool(unit_in_name(column) or is_even)


def unix_unit(numbers: Floats) -> float | None:
    """Seconds in one unit of the numbers, if they are Unix times."""
    low, middle, high = np.quantile(numbers, [0.1, 0.5, 0.9]) if len(numbers) else (0, 0, 0)
    if high - low > 0.2 * middle:
        return None
    units = (1.0, 1e-3, 1e-6, 1e-9)
    return next((unit for unit in units if UNIX_TIMES[0] < middle * unit < UNIX_TIMES[1]), None)


def measurements(grid: Grid) -> list[Column]:
    """The columns of numbers that are no time, row's number or covariate."""
    numeric = [column for column in grid.columns if column.holds in ("numbers", "row numbers")]
    if len(grid.columns) == 1:
        return numeric
    numeric = [c for c in numeric if c.index not in (grid.file.options.covariates or ())]
    untimed = [c for c in numeric if c.holds == "numbers" and not is_time(grid, c)]
    # A column called "trial" numbers the trials, unless nothing else could hold them.
    return [column for column in untimed if not is_named(column, _INDEX_NAMES)] or untimed


def find(grid: Grid, wanted: str) -> Column:
    """The column with this number from 1, or this name. A number is a name only among IDs."""
    wanted = wanted.strip()
    named = [column for column in grid.columns if column.name.lower() == wanted.lower()]
    is_position = re.fullmatch(r"[0-9]{1,9}", wanted) and 0 < int(wanted) <= len(grid.columns)
    if is_position and not (named and _are_ids(grid)):
        return grid.columns[int(wanted) - 1]
    if not named and (bare := re.sub(r"[\W_]", "", wanted.lower())):
        named = [column for column in grid.columns if is_named(column, bare)]
    if len(named) != 1:
        trouble = "several columns" if named else "no column"
        raise grid.file.error(f"it has {trouble} called {quote(wanted)}; {_listing(grid)}.")
    return named[0]


def _are_ids(grid: Grid) -> bool:
    """Whether the numbers among the names are surely names: several, which rise to the end."""
    names = [column.name for column in grid.columns]
    ids = [int(name) for name in names if re.fullmatch(r"[0-9]{1,9}", name)]
    is_rising = len(ids) > 1 and ids == sorted(set(ids))
    return is_rising and all(name.isdecimal() for name in names[-len(ids) :])


def stated(grid: Grid) -> list[Column] | None:
    wanted = grid.file.options.column
    if wanted is None:
        return None
    if wanted.strip().lower() == "all":
        return _without_sum(grid, measurements(grid)) or None
    whole = [column for column in grid.columns if column.name.lower() == wanted.lower()]
    return list(
        dict.fromkeys(find(grid, name) for name in ([wanted] if whole else wanted.split(",")))
    )


def _without_sum(grid: Grid, columns: list[Column]) -> list[Column]:
    """The columns, less one that is the sum of the others and so would count their data twice."""
    if not 2 < len(columns) <= MAX_SERIES:
        return columns
    rows = next(grid.blocks()).numbers([column.index for column in columns])[:SAMPLE_ROWS]
    rows = rows[(np.abs(rows) < 1e100).all(axis=1)]
    are_sums = np.isclose(2 * rows, rows.sum(axis=1, keepdims=True)).all(axis=0)
    if len(rows) < 10 or are_sums.sum() != 1:
        return columns
    return [column for column, is_sum in zip(columns, are_sums, strict=True) if not is_sum]


def choose(grid: Grid, *usual_names: str) -> list[Column]:
    """The user's columns, else the only one with a usual name, else the only one possible."""
    if columns := stated(grid):
        if len(columns) > MAX_SERIES:
            raise grid.file.error(f"choose at most {MAX_SERIES:,} columns, or use --as sweeps.")
        return columns
    if all(c.holds == "row numbers" and is_named(c, _INDEX_NAMES) for c in grid.columns):
        raise grid.file.error("it only numbers its rows, and has no data. Is a column missing?")
    usable = [column for column in grid.columns if column.holds not in ("text", ARRIVALS)]
    named = ([column for column in usable if is_named(column, names)] for names in usual_names)
    for candidates in named:
        if 1 < len(candidates) <= MOST_TRIED and is_named(candidates[0], TIME_NAMES):
            candidates = [c for c in candidates if len(set(leading_numbers(grid, c))) != 1]
        if len(candidates) == 1:
            return candidates
    if len(candidates := usable if len(grid.columns) == 1 else measurements(grid)) == 1:
        return candidates
    if grid.file.options.kind == "pulses":
        candidates = [column for column in usable if column.holds != "nothing"]
    if not candidates:
        raise grid.file.error(f"it has no column of data; {_listing(grid)}.")
    advice = "add --column with a name, a number, or all"
    remedies: list[Remedy] = [{"column": option_for(grid, c)} for c in candidates[:MOST_TRIED]]
    if len(grid.columns) == 2 and "comma-separated" in grid.how and not grid.columns[0].name:
        remedies.insert(0, {"decimal": "comma"})
    cause = f"it is not clear which column to read ({_listing(grid)})"
    if len(candidates) <= 5 * MOST_TRIED:
        remedies.append({"column": "all"})
    raise grid.file.refusal(cause, advice, remedies)


def option_for(grid: Grid, column: Column) -> str:
    """What to give to --column for this column: its name if that is plain, else its number."""
    is_unique = sum(other.name.lower() == column.name.lower() for other in grid.columns) == 1
    is_plain = is_unique and re.fullmatch(r"(?!all$)[A-Za-z]\w*", column.name)
    return column.name if is_plain else str(column.index + 1)


def series_name(grid: Grid, column: Column, chosen: Sequence[Column]) -> str:
    return grid.name if len(chosen) == 1 else f"{grid.name}:{column.name or column.index + 1}"


def describe(grid: Grid, chosen: Sequence[Column], also_used: Sequence[Column] = ()) -> str:
    """Which columns are read, and which others of numbers or labels are left out."""
    if len(grid.columns) == 1:
        return ""
    clause = _labels(chosen)
    if others := [column for column in _left_out(grid, chosen) if column not in also_used]:
        clause += f"; {_labels(others)} left out"
    return clause


def _left_out(grid: Grid, chosen: Sequence[Column]) -> list[Column]:
    if len(grid.columns) > MAX_SERIES:
        return []
    labels = [
        c
        for c in grid.columns
        if c.holds == "text" and c.name not in ("", c.example) and not c.is_used
    ]
    return sorted({*measurements(grid), *labels} - set(chosen), key=lambda column: column.index)


def _labels(columns: Sequence[Column]) -> str:
    labels = [quote(column.name) if column.name else str(column.index + 1) for column in columns]
    if len(labels) > 8:
        return f"{len(labels):,} columns, {labels[0]} to {labels[-1]}"
    return f"{'columns' if len(labels) > 1 else 'column'} {', '.join(labels)}"


class CellValidator:
    """Checks cells against a rule, and counts those that fail as skipped."""

    def __init__(
        self, file: DataFile, rule: CellRule, skipped: Skipped, count_missing: bool = True
    ) -> None:
        self._file, self._rule, self._skipped = file, rule, skipped
        self._count_missing = count_missing
        self._good = self._bad = 0
        self._recent = np.empty(0)

    def check(
        self, block: RowBlock, columns: Sequence[int], values: Floats, times: Floats | None = None
    ) -> Floats:
        """`values` of `columns`, with NaN for all that are skipped. A NaN time spoils its row."""
        garbled = block.broken if times is None else block.broken | np.isnan(times)
        good, missing = self._rule.allows(values), np.isnan(values)
        good[garbled] = missing[garbled] = False
        is_cut = len(values) and self._is_cut_short(block, columns, values[:, -1], good[:, -1])
        if is_cut:
            good[-1, -1] = False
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
            elif is_cut and (row + 1, index + 1) == values.shape:
                cause = f"{quote(block.text(row, columns[index]))} is cut short by the file's end"
            else:
                cause = f"{quote(block.text(row, columns[index]))} is not {self._rule.noun}"
            self._skipped.add(block.lines[row], cause)
        self._skipped.count += len(where[EXAMPLES_KEPT:])
        if self._bad > MAX_FAULTS + 10 * self._good:
            self.finish()
        return np.where(good, values, math.nan) if wrong.any() else values

    def column(self, block: RowBlock, column: Column, times: Floats | None = None) -> Floats:
        return self.check(block, [column.index], block.numbers([column.index]), times)[:, 0]

    def finish(self) -> None:
        self._file.check_usable(self._good, self._bad, self._skipped, "usable data")

    def _is_cut_short(
        self, block: RowBlock, columns: Sequence[int], values: Floats, good: Flags
    ) -> bool:
        """Whether the file ends, with no line end, in a number that needs more digits to fit in."""
        self._recent = np.append(self._recent, values[-1000:][good[-1000:]])[-200:]
        if not (good[-1] and block.ends_unfinished(columns[-1]) and len(self._recent) > 8):
            return False
        others, last = self._recent[:-1], values[-1]
        low, middle, high = np.quantile(others, [0.16, 0.5, 0.84])
        is_short = 0 < last < min(others.min(), middle / 5, middle - 1.5 * (high - low))
        return bool(is_short and last % 1 == 0)


def _listing(grid: Grid) -> str:
    labels = [
        f"{column.index + 1} {quote(column.name) if column.name else f'({column.holds})'}"
        for column in grid.columns[:12]
    ]
    return "its columns are " + ", ".join([*labels, "…"] if len(grid.columns) > 12 else labels)
