"""Logs of the CosmicWatch muon detectors v2 and v3X, on a clock that stops while they are dead."""

import re

import numpy as np

from streammon.formats.contents import Contents
from streammon.formats.grid import leading_numbers
from streammon.formats.kinds.columns import CellRule
from streammon.formats.kinds.pulses import ABSENT, load_nanoseconds, pulse_stream, put_in_order
from streammon.formats.known import known_format
from streammon.formats.tables.table import TextTable
from streammon.formats.text import TextFile

_TITLE = re.compile(r"^\W*CosmicWatch: The Desktop|Ardn_time|Timestamp\[s\]\W+Flag", re.MULTILINE)
_V2_LINE = re.compile(r"(\S+ \S+:\S+ )?\d+ \d+ \d{1,4} \d+\.\d\d \d+ -?\d+\.\d\d( \S+)? ?")
_V3_LINE = re.compile(r"\d+\t\d+\.\d{3,}\t[01]\t\d{1,4}\t\d+\.\d+\t\d+\.\d{3,}(\t.*)?")
_FIELD = CellRule("a CosmicWatch number", 0, 4e9)


def recognises(text: TextFile) -> bool:
    lines = [line[:200] for line in text.first_lines(20)]
    events = sum(bool(_V2_LINE.fullmatch(line) or _V3_LINE.fullmatch(line)) for line in lines)
    return bool(_TITLE.search(text.head[:8000])) or 2 * events > max(4, len(lines))


@known_format("a CosmicWatch log", ("pulses",), recognises)
def read(text: TextFile) -> Contents:
    file, table = text.file, TextTable(text)
    columns = [column for column in table.columns if column.holds.endswith("numbers")]
    if len(columns) < 5:
        raise file.error("a CosmicWatch log has at least five numbers on each line.")
    third = leading_numbers(table, columns[2])  # v3X's flag, or v2's pulse height
    has_flag = 2 * np.sum(third <= 1) > len(third) and len(columns) > 5
    version, unit, dead_column = ("v3X", 1.0, 5) if has_flag else ("v2", 1e-3, 4)

    lines, times = load_nanoseconds(table, columns[1], unit)
    others = [columns[0].index, columns[dead_column].index]
    numbers = np.concatenate([block.numbers(others) for block in table.blocks()])
    events, dead = numbers.T
    garbled = ~_FIELD.allows(numbers).all(axis=1) & (times != ABSENT)
    file.skipped.add_each(lines[garbled], "its event number or dead time is garbled")
    times[garbled] = ABSENT
    file.check_usable(int(np.sum(times != ABSENT)), file.skipped.count, file.skipped, "events")
    cuts = put_in_order(file, lines, times, unit)

    rows = np.flatnonzero(times != ABSENT)
    elapsed = np.diff(times[rows])
    blind = np.diff(np.rint(dead[rows] * unit * 1e9).astype(np.int64))
    # Both clocks are rounded, so the dead time may exceed its interval by a tick or two.
    cuts[rows[1:]] |= (np.diff(events[rows]) != 1) | (blind < 0) | (blind > elapsed + 2_000_000)
    live = np.cumsum(np.where(cuts[rows[1:]], 0, elapsed - blind))
    times[rows[1:]] = times[rows[:1]] + np.maximum.accumulate(np.maximum(0, live))
    cause = "events missing from the file, or a restart"
    stream = pulse_stream(file.name, times, cuts, cause, clock="device", dead_time=0.0)
    how = [*table.how, "times are live times, with the detector's own dead time taken out"]
    return file.contents(f"a CosmicWatch {version} log", "pulses", how, [stream])
