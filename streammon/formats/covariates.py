"""One column of a table, with each row's line and time, to be set against the data."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from streammon.formats.datafile import DataFile, quote
from streammon.formats.grid import Floats, Integers
from streammon.formats.kinds.columns import find
from streammon.formats.kinds.time_column import time_column
from streammon.formats.options import ReadOptions
from streammon.formats.reader import text_in
from streammon.formats.tables.table import TextTable
from streammon.formats.timeline.timing import Timing

LARGEST = 1e100


@dataclass(frozen=True, eq=False)
class LoggedColumn:
    """The rows that hold a number, in the file's order."""

    path: Path
    name: str
    index: int
    lines: Integers
    values: Floats
    times: Floats
    """In Unix seconds, or NaN."""
    timing: Timing


def read_column(path: Path, wanted: str, options: ReadOptions) -> LoggedColumn:
    file = DataFile(path, options)
    if not (text := text_in(file)):
        raise file.error(
            f"it is no table, so it has no column {quote(wanted)}. Name a table that has, as in "
            "--covariate FILE:COLUMN."
        )
    table = TextTable(text)
    column = find(table, wanted)
    clock = time_column(table, [column])
    parts, total = [], 0
    for block in table.blocks():
        values = block.numbers([column.index])[:, 0]
        times = clock.seconds(block) if clock and clock.timing.zone else values * np.nan
        usable = (np.abs(values) < LARGEST) & ~block.broken
        parts.append((block.lines[usable], values[usable], times[usable]))
        file.check_size(total := total + int(usable.sum()))
    if not total:
        raise file.error(f"{quote(str(column))} holds no numbers, so it can be no covariate.")
    lines, values, times = map(np.concatenate, zip(*parts, strict=True))
    timing = clock.timing if clock else Timing()
    return LoggedColumn(path, str(column), column.index, lines, values, times, timing)
