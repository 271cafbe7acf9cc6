"""Logs of the CosmicWatch muon detectors v2 and v3X, on a clock that stops while they are dead."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from streammon.formats.contents import Contents
from streammon.formats.datafile import DataFile
from streammon.formats.grid import leading_numbers
from streammon.formats.kinds.columns import CellRule
from streammon.formats.kinds.pulses import host_clock, ordered_pulses, pulse_rows, pulse_stream
from streammon.formats.known import known_format
from streammon.formats.tables.table import TextTable
from streammon.formats.text import TextFile
from streammon.formats.timeline.rows import Rows, RowStore, join
from streammon.formats.timeline.timing import Timing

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
        raise file.refusal(
            "it has fewer numbers on each line than a CosmicWatch log",
            "name its times with --column",
            [{"column": str(column.index + 1)} for column in table.columns[:2]],
        )
    third = leading_numbers(table, columns[2])  # v3X's flag, or v2's pulse height
    has_flag = 2 * np.sum(third <= 1) > len(third) and len(columns) > 5
    version, unit, dead_column = ("v3X", 1.0, 5) if has_flag else ("v2", 1e-3, 4)

    host, timing = host_clock(table, columns[1]), Timing(turn=2**32 * unit)
    also = columns[0].index, columns[dead_column].index
    parts = (_checked(file, rows) for rows in pulse_rows(table, columns[1], unit, host, also=also))
    store = RowStore(file, _in_live_time(ordered_pulses(file, parts, timing), unit))
    cause = "events missing from the file, or a restart"
    stream = pulse_stream(
        file, file.name, store, timing, host, cause, clock="device", dead_time=0.0
    )
    file.check_usable(stream.size or 0, file.skipped.count, file.skipped, "events")
    how = [*table.how, "times are live times, with the detector's own dead time taken out"]
    return file.contents(f"a CosmicWatch {version} log", "pulses", how, [stream])


def _checked(file: DataFile, rows: Rows) -> Rows:
    garbled = ~_FIELD.allows(rows.values[:, -2:]).all(axis=1) & rows.dated
    file.skipped.add_each(rows.lines[garbled], "its event number or dead time is garbled")
    return rows.without(garbled)


def _in_live_time(store: RowStore, unit: float) -> Iterator[Rows]:
    """The rows on a clock without the dead time, with a restart where events are missing."""
    latest, live = None, 0
    for rows in store:
        times, cuts = rows.times.copy(), rows.restarts.copy()
        if len(own := rows[rows.dated]):
            live = live if latest else int(own.times[0])
            both = join([latest or own[:1], own])
            events, dead = both.values[:, -2:].T
            elapsed, blind = (
                np.diff(both.times),
                np.diff(np.rint(dead * unit * 1e9).astype(np.int64)),
            )
            # Both clocks are rounded, so the dead time may exceed its interval by a tick or two.
            is_cut = (np.diff(events) != 1) | (blind < 0) | (blind > elapsed + 2_000_000)
            clock = np.maximum.accumulate(np.cumsum(np.append(live, (elapsed - blind) * ~is_cut)))
            times[rows.dated], cuts[rows.dated] = clock[1:], is_cut
            latest, live = own[-1:], int(clock[-1])
        yield replace(rows, times=times, restarts=cuts)
