"""The data log that Rad Pro's tool saves, whose pulse count is the tube's lifetime total."""

import re
from dataclasses import replace

from streammon.formats.contents import Contents
from streammon.formats.kinds.counts import read_counts
from streammon.formats.known import known_format
from streammon.formats.tables.table import TextTable
from streammon.formats.text import TextFile

_HEADER = re.compile(r"timestamp\W+date time\W+pulse count\W+cpm", re.IGNORECASE)
_NAMES = ("timestamp", "date time", "total pulses")


def recognises(text: TextFile) -> bool:
    return bool(_HEADER.search(text.head[:4000]))


@known_format("a Rad Pro log", ("counts",), recognises)
def read(text: TextFile) -> Contents:
    table = TextTable(text)
    named = zip(table.columns, _NAMES, strict=False)
    table.columns = [replace(column, name=name) for column, name in named]
    _, series = read_counts(table)
    return text.file.contents("a Rad Pro log", "counts", table.how, series)
