"""A terminal's log of a MightyOhm counter: CPS, 2, CPM, 31, uSv/hr, 0.17, SLOW."""

import math
import re
from collections.abc import Iterator

import numpy as np

from streammon.formats.contents import Contents
from streammon.formats.datafile import quote
from streammon.formats.kinds.counts import steady_counts
from streammon.formats.kinds.loading import in_order
from streammon.formats.kinds.time_column import timing_of_stamp
from streammon.formats.known import known_format
from streammon.formats.tables import dates
from streammon.formats.tables.cells import COMMENT
from streammon.formats.text import TextFile
from streammon.formats.timeline.rows import Rows, rows_of
from streammon.formats.timeline.timing import Timing
from streammon_drivers.counters.recovery import Scheme

SATURATED = 65_535
"""The value at which the counter stops, which is no count."""
_BETWEEN = r'[ ",;\t]+'
_LINE = re.compile(
    _BETWEEN.join(
        [r"\bCPS", r"(\d{1,5})(?:\.0)?", "CPM", r"\d+(?:\.0)?", ".Sv/hr?", r"\d[\d.,e+-]{0,20}?"]
    )
    + _BETWEEN
    + r"(?:SLOW|FAST|INST)\b(?!.*CP[SM])",
    re.IGNORECASE | re.ASCII,
)
_BANNER = re.compile(r"mightyohm|geiger counter", re.IGNORECASE)
_MAX_LINE = 200


def recognises(text: TextFile) -> bool:
    return any(_LINE.search(line[:_MAX_LINE]) for line in text.first_lines(50))


@known_format("a MightyOhm log", ("counts",), recognises)
def read(text: TextFile) -> Contents:
    file = text.file
    stamps = [found[0] for line in text.first_lines(200) if (found := _report(line))]
    day_first = dates.is_day_first(re.findall(dates.DAY_AND_MONTH, text.head))
    timing = timing_of_stamp(file, stamps[-1] if stamps else "")
    store = in_order(file, _rows(text, day_first, timing), timing)
    good = sum(int(np.sum(rows.values >= 0)) for rows in store)
    file.check_usable(good, file.skipped.count, file.skipped, "counts")
    stream = steady_counts(file, file.name, store, timing, Scheme(1.0))
    how = [text.how, "only CPS is used, since CPM is a rolling sum"]
    return file.contents("a MightyOhm log", "counts", how, [stream])


def _report(line: str) -> tuple[str, int] | None:
    """The stamp that a terminal put before a line, if any, and the line's count."""
    line = line.translate(dates.SPACES)
    found = _LINE.search(line) if len(line) < _MAX_LINE else None
    stamp = line[: found.start()].strip(' ",;\t->') if found else ""
    if found and int(found[1]) < SATURATED and not re.search("cp[sm]", stamp.lower()):
        return stamp, int(found[1])
    return None


def _rows(text: TextFile, day_first: bool, timing: Timing) -> Iterator[Rows]:
    has_begun = False
    for first, data in text.whole_lines():
        rows: list[tuple[int, float, float]] = []
        for number, line in enumerate(data.decode().split("\n"), first):
            if report := _report(line):
                has_begun = True
                seconds = 0 if timing.labels_only else dates.seconds_of(report[0], day_first)
                rows.append((number, seconds, report[1]))
            elif line.strip(' ",;\t') and not re.match(COMMENT, line):
                # A banner means that the counter started again; a title comes before any count.
                if not _BANNER.search(line) and (has_begun or re.search("CP[SM]|SLOW", line)):
                    text.file.skipped.add(number, f"{quote(line)} is no MightyOhm count")
                rows.append((number, math.nan, math.nan))
        lines, times, counts = np.array(rows).reshape(-1, 3).T
        yield rows_of(lines.astype(np.int64), times, counts[:, None])
