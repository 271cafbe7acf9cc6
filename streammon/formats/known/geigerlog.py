"""GeigerLog's CSV and history files, and its logs, whose mode is announced only in comments."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from streammon.formats.contents import Contents
from streammon.formats.kinds.columns import stated
from streammon.formats.kinds.counts import COUNT, read_counts, steady_counts
from streammon.formats.kinds.loading import in_order, table_rows
from streammon.formats.kinds.time_column import time_column
from streammon.formats.known import known_format
from streammon.formats.tables.table import TextTable
from streammon.formats.text import TextFile
from streammon.formats.timeline.rows import Rows
from streammon.formats.timeline.timing import Timing
from streammon_drivers.counters.recovery import Scheme

_MODE = re.compile(
    r"(?:logging with|start:) cycle\W*(\d{1,9}(?:[.,]\d+)?).{0,40}\bmode\W*(CP[SM])", re.IGNORECASE
)
_COLUMNS = re.compile(r'^[ "]*#[ "]*index[ "]*[,;\t][ "]*datetime\b', re.IGNORECASE | re.MULTILINE)
_HISTORY = re.compile(r"ByteIndex\W+Date&Time\W+CPM\W+CPS", re.IGNORECASE)


def recognises(text: TextFile) -> bool:
    return any(pattern.search(text.head) for pattern in (_COLUMNS, _MODE, _HISTORY))


@known_format("a GeigerLog file", ("counts",), recognises, has_columns=True)
def read(text: TextFile) -> Contents:
    table = TextTable(text)
    if len(table.columns) < 3 and not _COLUMNS.search(text.head):
        raise text.file.error("a GeigerLog log has an index, a time and a value on each line.")
    if _HISTORY.search(text.head):
        named = zip(table.columns, ("index", "time", "CPM", "CPS"), strict=False)
        table.columns = [replace(column, name=name) for column, name in named]
    elif not _COLUMNS.search(text.head):
        return _read_log(text, table)
    how, series = read_counts(table)
    return text.file.contents("a GeigerLog file", "counts", [*table.how, *how], series)


def _read_log(text: TextFile, table: TextTable) -> Contents:
    """Read the stretches in CPS mode, whose values are 60 times a count, or else those in CPM."""
    file, column = table.file, (stated(table) or [table.columns[2]])[0]
    modes = {0: ""}
    for block in table.blocks():
        found = ((line, _MODE.search(comment)) for line, comment in block.comments)
        modes.update({line: mode[2].upper() for line, mode in found if mode})
    starts, in_seconds = np.array(list(modes)), np.array(list(modes.values())) == "CPS"
    clock = time_column(table, [column])
    timing = clock.timing if clock else Timing(labels_only=True)
    left_out = 0

    def seconds() -> Iterator[Rows]:
        nonlocal left_out
        latest = 0
        for rows in filter(len, table_rows(table, [column], COUNT, clock)):
            stretch = np.searchsorted(starts, rows.lines) - 1
            left_out += int(np.sum(~in_seconds[stretch]))
            restarts, latest = np.diff(stretch, prepend=latest) != 0, stretch[-1]
            yield replace(rows, restarts=restarts)[in_seconds[stretch]]

    cycles = [float(found[1].replace(",", ".")) for found in _MODE.finditer(text.head)]
    if not in_seconds.any() or min(cycles, default=1) < 1:
        table.columns[column.index] = replace(column, name="CPM")
        how, series = read_counts(table)
        return file.contents("a GeigerLog log", "counts", [*table.how, *how[1:]], series)
    store = in_order(file, seconds(), timing)
    stream = steady_counts(file, file.name, store, timing, Scheme(1.0, 1 / 60))
    how = [*table.how, "each CPS value is 60 times a second's count"]
    if left_out:
        how.append(f"{left_out:,} rows in another mode, such as rolling CPM, left out")
    return file.contents("a GeigerLog log", "counts", how, [stream])
