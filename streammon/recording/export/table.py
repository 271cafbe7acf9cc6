"""A session as one CSV table: a row for each value, and for each thing that happened between."""

import logging
import math
from collections import Counter
from collections.abc import Iterator
from typing import BinaryIO

from streammon.core.jsonable import to_json
from streammon.core.notes import HealthNote, RawBitsNote, RunEnd, RunStart, parse
from streammon.core.spreadsheet import csv_cell, csv_line
from streammon.recording.series import Recording
from streammon_drivers.readings import (
    ALL_SOURCES,
    Break,
    Counts,
    Data,
    Note,
    Pulses,
    Trials,
    array_of,
    length_of,
)

HEADER = ("source", "trial", "time", "value", "kind", "run", "condition", "text")
KINDS: dict[type, str] = {Trials: "trial", Pulses: "pulse", Counts: "count"}
ROWS_AT_ONCE = 1 << 16
SPREADSHEET_ROWS = 1 << 20

log = logging.getLogger(__name__)


def write_csv(session: Recording, source: str | None, file: BinaryIO) -> str:
    table = _Table()
    file.write(csv_line(HEADER).encode())
    for name, item in session.items(source):
        if isinstance(item, Data):
            file.writelines(rows.encode() for rows in table.values(name, item))
        elif isinstance(item, Break | Note) and not isinstance(
            parse(item), HealthNote | RawBitsNote
        ):
            file.write(table.event(name, item).encode())
    rows = table.counts.total() + table.events
    if rows >= SPREADSHEET_ROWS:
        log.warning("Most spreadsheets show only the first %s rows.", f"{SPREADSHEET_ROWS:,}")
    return f"{rows:,} rows"


class _Table:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.events = 0
        self._runs: dict[str, tuple[object, object]] = {}

    def values(self, name: str, reading: Data) -> Iterator[str]:
        array, first = array_of(reading), self.counts[name] + 1
        self.counts[name] += length_of(reading)
        source, time = csv_cell(name), _seconds(reading.time)
        rest = csv_line([KINDS[type(reading)], *self._run_of(name), None])
        for start in range(0, len(array), ROWS_AT_ONCE):
            values = array[start : start + ROWS_AT_ONCE].tolist()
            shown = map(_from_nanoseconds, values) if isinstance(reading, Pulses) else values
            rows = enumerate(shown, first + start)
            yield "".join([f"{source},{trial},{time},{value},{rest}" for trial, value in rows])

    def event(self, name: str, item: Break | Note) -> str:
        self.events += 1
        if isinstance(item, Break):
            kind, text = "break", item.cause + (f" ({item.lost:,} lost)" if item.lost else "")
        else:
            kind = item.kind
            said = (item.data.get(key) for key in ("text", "ending", "message"))
            text = next(filter(None, said), None) or to_json(item.data)
        if isinstance(note := parse(item), RunStart) and not note.remote:
            self._runs[name] = note.run, note.condition
        rest = csv_line([kind, *self._run_of(name), text])
        if isinstance(note, RunEnd):
            self._runs.pop(name, None)
        return f"{csv_cell(name)},,{_seconds(item.time)},,{rest}"

    def _run_of(self, name: str) -> tuple[object, object]:
        return self._runs.get(name) or self._runs.get(ALL_SOURCES) or (None, None)


def _seconds(time: float) -> str:
    return f"{time:.6f}" if math.isfinite(time) else ""


def _from_nanoseconds(time: int) -> str:
    """Exact, which a float of seconds since 1970 is not."""
    seconds, fraction = divmod(abs(time), 10**9)
    return f"{'-' if time < 0 else ''}{seconds}.{fraction:09}"
