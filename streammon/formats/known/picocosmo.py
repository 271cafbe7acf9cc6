"""picoCosmo's table of accepted pulses: trigger number, time in seconds, pulse heights."""

import re

from streammon.formats.contents import Contents
from streammon.formats.kinds.pulses import load_nanoseconds, pulse_stream, put_in_order
from streammon.formats.known import known_format
from streammon.formats.tables.table import TextTable
from streammon.formats.text import TextFile

_HEADER = re.compile(r'^[# "]*EvNr[ "]*[,;\t][ "]*EvT\b', re.MULTILINE | re.IGNORECASE)


def recognises(text: TextFile) -> bool:
    return bool(_HEADER.search(text.head))


@known_format("a picoCosmo table", ("pulses",), recognises)
def read(text: TextFile) -> Contents:
    file, table = text.file, TextTable(text)
    if len(table.columns) < 2:
        raise file.error("a picoCosmo table has an event's number and time on each line.")
    lines, times = load_nanoseconds(table, table.columns[1], 1.0)
    stream = pulse_stream(file.name, times, put_in_order(file, lines, times, 1.0), clock="host")
    return file.contents("a picoCosmo table", "pulses", [*table.how, "EvT in seconds"], [stream])
