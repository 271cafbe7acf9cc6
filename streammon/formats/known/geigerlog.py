"""GeigerLog's CSV files, and its older logs, whose mode is announced only in comments."""

import re
from collections.abc import Iterator

import numpy as np

from streammon.formats.contents import Contents
from streammon.formats.grid import Block
from streammon.formats.kinds.counts import count_stream, load_counts, read_counts
from streammon.formats.known import known_format
from streammon.formats.tables.table import TextTable
from streammon.formats.text import TextFile

_MODE = re.compile(r"logging with cycle\W*(\d+(?:[.,]\d+)?).{0,40}\bmode\W*(CP[SM])", re.IGNORECASE)
_COLUMNS = re.compile(r'^[ "]*#[ "]*index[ "]*[,;\t][ "]*datetime\b', re.IGNORECASE | re.MULTILINE)


def recognises(text: TextFile) -> bool:
    return bool(_COLUMNS.search(text.head) or _MODE.search(text.head))


@known_format("a GeigerLog file", ("counts",), recognises, has_columns=True)
def read(text: TextFile) -> Contents:
    table = TextTable(text)
    if _MODE.search(text.head) and not _COLUMNS.search(text.head):
        return _read_old(table)
    how, series = read_counts(table)
    return text.file.contents("a GeigerLog file", "counts", [*table.how, *how], series)


def _read_old(table: TextTable) -> Contents:
    file = table.file
    if len(table.columns) < 3:
        raise file.error("a GeigerLog log has an index, a time and a value on each line.")
    periods = {0: 0}

    def noting_modes() -> Iterator[Block]:
        for block in table.blocks():
            modes = ((line, _MODE.search(comment)) for line, comment in block.comments)
            periods.update({line: _period(found) for line, found in modes if found})
            yield block

    loaded = load_counts(table, [table.columns[2]], noting_modes())
    stretch = np.searchsorted(list(periods), loaded.lines) - 1
    covered = np.array(list(periods.values()))[stretch]
    if not covered.any():
        raise file.error(
            "it was logged as a rolling CPM, or more than once a second, so its rows overlap and "
            "are not independent counts; log in CPS mode with a cycle of 1 s."
        )
    period = int(covered[covered > 0].min())
    used = covered == period
    counts = loaded.values[used, 0] * period / 60
    fractional = counts % 1 > 0
    file.skipped.add_each(loaded.lines[used][fractional], "it is not 60 times a count")
    counts[fractional] = np.nan
    file.check_usable(int(np.sum(counts >= 0)), int(fractional.sum()), file.skipped, "CPS × 60")
    times = None if loaded.times is None else loaded.times[used]
    restarts = np.diff(stretch[used], prepend=-1) != 0
    how = [
        *table.how,
        "each CPS value is 60 times a second's count" if period == 1 else "a count a minute",
        f"{(~used).sum():,} rows in another mode, such as rolling CPM, left out" * (not used.all()),
    ]
    stream = count_stream(file, file.name, counts, times, float(period), restarts)
    return file.contents("a GeigerLog log", "counts", how, [stream])


def _period(mode: re.Match[str]) -> int:
    """The seconds that each row covers, or 0 if the rows come so fast that they overlap."""
    period = 1 if mode[2].upper() == "CPS" else 60
    return period if float(mode[1].replace(",", ".")) >= period else 0
