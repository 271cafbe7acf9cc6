"""A terminal's log of a MightyOhm counter: CPS, 2, CPM, 31, uSv/hr, 0.17, SLOW."""

import math
import re

import numpy as np

from streammon.formats.contents import Contents
from streammon.formats.datafile import quote
from streammon.formats.kinds.counts import count_stream
from streammon.formats.known import known_format
from streammon.formats.tables import dates
from streammon.formats.tables.cells import COMMENT
from streammon.formats.text import TextFile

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
    counts: list[float] = []
    stamps: list[float] = []
    for first, data in text.whole_lines():
        for number, line in enumerate(data.decode().split("\n"), first):
            found = _LINE.search(line) if len(line) < _MAX_LINE else None
            stamp = line[: found.start()].strip(' ",;\t->') if found else ""
            if found and int(found[1]) < SATURATED and not re.search("cp[sm]", stamp.lower()):
                counts.append(int(found[1]))
                stamps.append(dates.seconds_of(stamp, day_first=True) if stamp else math.nan)
            elif line.strip(' ",;\t') and not re.match(COMMENT, line):
                # A banner means that the counter started again; a title comes before any count.
                if not _BANNER.search(line) and (counts or re.search("CP[SM]|SLOW", line)):
                    file.skipped.add(number, f"{quote(line)} is no MightyOhm count")
                counts.append(math.nan)
                stamps.append(math.nan)
        file.check_size(len(counts))
    values = np.array(counts, float)
    file.check_usable(int(np.sum(values >= 0)), file.skipped.count, file.skipped, "counts")
    stream = count_stream(file, file.name, values, np.array(stamps), 1.0)
    how = [text.how, "only CPS is used, since CPM is a rolling sum"]
    return file.contents("a MightyOhm log", "counts", how, [stream])
