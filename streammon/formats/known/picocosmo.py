"""picoCosmo's table of accepted pulses: trigger number, time in seconds, pulse heights."""

import re

from streammon.formats.contents import Contents
from streammon.formats.kinds.pulses import ordered_pulses, pulse_rows, pulse_stream, timing_of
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
    timing = timing_of(table, table.columns[1], 1.0)
    store = ordered_pulses(file, pulse_rows(table, table.columns[1], 1.0), timing)
    stream = pulse_stream(file, file.name, store, timing, clock="host")
    return file.contents("a picoCosmo table", "pulses", [*table.how, "EvT in seconds"], [stream])
