"""GeigerLog's CSV files, and its older logs, whose mode is announced only in comments."""

import re
from collections.abc import Iterator

import numpy as np

from streammon.formats.contents import Contents
from streammon.formats.grid import Block
from streammon.formats.kinds.clock import find_clock
from streammon.formats.kinds.counts import COUNT, count_stream, read_counts
from streammon.formats.kinds.loading import load
from streammon.formats.tables.table import Table
from streammon.formats.text import TextFile

_MODE = re.compile(r"logging with cycle\W*(\d+(?:[.,]\d+)?).{0,40}\bmode\W*(CP[SM])", re.IGNORECASE)
_COLUMNS = re.compile(r'^[ "]*#[ "]*index[ "]*[,;\t][ "]*datetime\b', re.IGNORECASE | re.MULTILINE)


def recognises(text: TextFile) -> bool:
    return bool(_COLUMNS.search(text.head) or _MODE.search(text.head))


def read(text: TextFile) -> Contents:
    table = Table(text)
    if _MODE.search(text.head) and not _COLUMNS.search(text.head):
        return _read_old(table)
    how, series = read_counts(table)
    return text.file.contents("a GeigerLog file", "counts", [*table.how, *how], series)


def _read_old(table: Table) -> Contents:
    file = table.file
    if len(table.columns) < 3:
        raise file.error("a GeigerLog log has an index, a time and a value on each line.")
    column = table.columns[2]
    switches = {0: False}

    def noting_modes() -> Iterator[Block]:
        for block in table.blocks():
            modes = ((line, _MODE.search(comment)) for line, comment in block.comments)
            switches.update({line: _is_per_second(found) for line, found in modes if found})
            yield block

    loaded = load(table, [column], COUNT, find_clock(table, [column]), noting_modes())
    stretch = np.searchsorted(list(switches), loaded.lines) - 1
    per_second = np.array(list(switches.values()))[stretch]
    if not per_second.any():
        raise file.error(
            "it was logged as a rolling CPM, or more than once a second, so its rows overlap and "
            "are not independent counts; log in CPS mode with a cycle of 1 s."
        )
    counts = loaded.values[per_second, 0] / 60
    fractional = counts % 1 > 0
    file.skipped.add_each(loaded.lines[per_second][fractional], "it is not 60 times a count")
    counts[fractional] = np.nan
    file.check_usable(int(np.sum(counts >= 0)), int(fractional.sum()), file.skipped, "CPS × 60")
    times = None if loaded.times is None else loaded.times[per_second]
    restarts = np.diff(stretch[per_second], prepend=-1) != 0
    rolling = int((~per_second).sum())
    how = [
        *table.how,
        "in CPS mode each value is 60 times the count of one second",
        f"{rolling:,} overlapping rows, such as rolling CPM, left out" * bool(rolling),
    ]
    stream = count_stream(file, file.name, counts, times, 1.0, restarts)
    return file.contents("a GeigerLog log", "counts", how, [stream])


def _is_per_second(mode: re.Match[str]) -> bool:
    return mode[2].upper() == "CPS" and float(mode[1].replace(",", ".")) >= 1
