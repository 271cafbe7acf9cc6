"""Safecast's bGeigie logs: $BNRDD,id,time,rolling CPM,count of 5 s,total,…*checksum."""

import math
import re
from collections.abc import Iterator
from functools import reduce
from operator import xor

import numpy as np

from streammon.formats.contents import Contents
from streammon.formats.datafile import quote
from streammon.formats.kinds.counts import steady_counts
from streammon.formats.kinds.loading import in_order
from streammon.formats.known import known_format
from streammon.formats.tables import dates
from streammon.formats.tables.cells import COMMENT
from streammon.formats.text import TextFile
from streammon.formats.timeline.rows import Rows, rows_of
from streammon.formats.timeline.timing import Timing
from streammon_drivers.counters.recovery import Scheme

PERIOD = 5.0
_NEXT = r'[ "]*[,;\t][ "]*'
_RECORD = re.compile(
    _NEXT.join(
        [
            r"\$(?:[A-Z]{2,3}RDD|CZR[A-Z]\d)",
            r"\w+",
            r'([^,;\t"]{10,40})',
            r"\d+",
            r"(\d{1,9})",
            r"\d+",
        ]
    ),
    re.IGNORECASE | re.ASCII,
)
_STATUS = re.compile(r'[ "]*\$[A-Z]{2,3}STS\b')


def recognises(text: TextFile) -> bool:
    return bool(_RECORD.search(text.head))


@known_format("a bGeigie log", ("counts",), recognises)
def read(text: TextFile) -> Contents:
    file, timing = text.file, Timing("UTC")
    records = [line for line in text.first_lines(200) if _RECORD.search(line)]
    is_checked = 2 * sum(map(_is_sound, records)) > len(records)  # unless a spreadsheet saved it
    store = in_order(file, _rows(text, is_checked), timing)
    good = sum(int(np.sum(rows.values >= 0)) for rows in store)
    file.check_usable(good, file.skipped.count, file.skipped, "bGeigie records")
    stream = steady_counts(file, file.name, store, timing, Scheme(PERIOD))
    how = [text.how, "only the count of each 5 s is used, since CPM is a rolling sum"]
    if not is_checked:
        how.append("its checksums do not fit, and are ignored")
    return file.contents("a bGeigie log", "counts", how, [stream])


def _is_sound(line: str) -> bool:
    """Whether the line has its NMEA checksum: the XOR of all between $ and *."""
    body, _, checksum = line.partition("$")[2].partition("*")
    return checksum[:2].upper().strip().zfill(2) == f"{reduce(xor, body.encode(), 0):02X}"


def _rows(text: TextFile, is_checked: bool) -> Iterator[Rows]:
    has_begun = is_new = False
    for first, data in text.whole_lines():
        rows: list[tuple[int, float, float, bool]] = []
        for number, line in enumerate(data.decode().split("\n"), first):
            found = _RECORD.search(line, 0, 300)
            seconds = dates.seconds_of(found[1].strip()) if found else math.nan
            if found and not math.isnan(seconds) and (not is_checked or _is_sound(line)):
                rows.append((number, seconds, int(found[2]), is_new))
                has_begun, is_new = True, False
            elif re.match(COMMENT, line) or _STATUS.match(line):
                is_new |= "NEW LOG" in line.upper()
            elif found or (has_begun and line.strip(' ",;\t')):
                text.file.skipped.add(number, f"{quote(line)} is garbled, or has no possible time")
                rows.append((number, math.nan, math.nan, False))
        lines, times, counts, restarts = np.array(rows).reshape(-1, 4).T
        yield rows_of(lines.astype(np.int64), times, counts[:, None], restarts > 0)
