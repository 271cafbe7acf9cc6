"""Data as one long CSV table: a row for each value, and for each thing that happened between."""

import logging
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, repeat
from typing import Any, BinaryIO

from numpy.typing import NDArray

from streammon.core.jsonable import to_json
from streammon.core.notation import counted
from streammon.core.notes import HealthNote, RawBitsNote, RunEnd, parse
from streammon.core.spreadsheet import csv_cell, csv_line
from streammon.export.selection import Selection
from streammon.formats.contents import Events, Sweeps, Values
from streammon.inputs.labels import RunLabel, RunLabels
from streammon.kinds.streams import KINDS
from streammon_drivers.readings import Bits, Break, Data, Note, Pulses, array_of

HEADER = ("source", "trial", "time", "value", "kind", "run", "condition", "text")
STUDY_HEADER = ("participant", "session")
ROWS_AT_ONCE = 1 << 16
SPREADSHEET_ROWS = 1 << 20

log = logging.getLogger(__name__)


def write_csv(selections: Sequence[Selection], file: BinaryIO) -> str:
    file.write(csv_line(HEADER + STUDY_HEADER if selections[0].in_study else HEADER).encode())
    rows = 0
    for selection in selections:
        table = _Table(selection)
        file.writelines(lines.encode() for lines in table.lines())
        rows += table.rows
    if rows >= SPREADSHEET_ROWS:
        log.warning("Most spreadsheets show only the first %s rows.", f"{SPREADSHEET_ROWS:,}")
    return counted(rows, "row")


def study_cells(selection: Selection) -> tuple[str | None, ...]:
    """What goes under `STUDY_HEADER`, if the table has it."""
    return (selection.opened.settings.participant, selection.name) if selection.in_study else ()


def array_in(series: Events | Values | Sweeps) -> tuple[str, NDArray[Any]]:
    """What one element of a series is called, and all of them."""
    match series:
        case Events():
            return "event", series.flags
        case Values():
            return "value", series.values
        case Sweeps():
            return "sweep", series.sweeps


class _Table:
    """The rows of one session or file."""

    def __init__(self, selection: Selection) -> None:
        self.rows = 0
        self._selection, self._study = selection, study_cells(selection)
        self._labels = RunLabels(selection.opened.settings.condition, selection.in_study)
        self._numbers: Counter[str] = Counter()
        self._units = {
            kind.reading: kind.recorded_as.name.removesuffix("s") for kind in KINDS.values()
        }

    def lines(self) -> Iterator[str]:
        for name, item in self._selection.items():
            if isinstance(item, Data) and not isinstance(item, Bits):
                unit, label = self._units[type(item)], self._labels.of(name)
                yield from self._values(name, item, self._rest(unit, label))
            elif isinstance(item, Break | Note):
                yield from self._event(name, item)
        for series in self._selection.arrays:
            yield from self._array(series)

    def _values(self, name: str, reading: Data, rest: str) -> Iterator[str]:
        array, source, stamps = array_of(reading), csv_cell(name), getattr(reading, "times", None)
        for start in range(0, len(array), ROWS_AT_ONCE):
            values = array[start : start + ROWS_AT_ONCE].tolist()
            shown = map(_from_nanoseconds, values) if isinstance(reading, Pulses) else values
            times: Iterable[str] = repeat(_seconds(reading.time))
            if stamps is not None:
                times = map(_seconds, stamps[start : start + ROWS_AT_ONCE].tolist())
            rows = zip(count(self._numbers[name] + 1), times, shown, strict=False)
            yield "".join([f"{source},{n},{time},{value},{rest}" for n, time, value in rows])
            self._numbers[name] += len(values)
            self.rows += len(values)

    def _event(self, name: str, item: Break | Note) -> Iterator[str]:
        if isinstance(note := parse(item), HealthNote | RawBitsNote):
            return
        if isinstance(item, Break):
            kind, text = "break", item.cause + (f" ({item.lost:,} lost)" if item.lost else "")
        else:
            kind = item.kind
            said = (item.data.get(key) for key in ("text", "ending", "message"))
            text = next(filter(None, said), None) or to_json(item.data)
        before = self._labels.of(name)
        self._labels.follow(name, item)
        label = before if isinstance(note, RunEnd) else self._labels.of(name)
        self.rows += 1
        yield f"{csv_cell(name)},,{_seconds(item.time)},,{self._rest(kind, label, text)}"

    def _array(self, series: Events | Values | Sweeps) -> Iterator[str]:
        """A sweep has a row for each sample, whose time counts from the sweep's first."""
        (unit, array), source = array_in(series), csv_cell(series.name)
        rate, condition = None, None
        if isinstance(series, Sweeps):
            rate, condition = series.rate, series.condition
        rest = self._rest(unit, RunLabel(None, condition))
        rows = array.reshape(len(array), -1)
        times = [_seconds(place / rate) if rate else "" for place in range(rows.shape[1])]
        for number, row in enumerate(rows, 1):
            cells = zip(times, row.tolist(), strict=True)
            yield "".join([f"{source},{number},{time},{value},{rest}" for time, value in cells])
        self.rows += array.size

    def _rest(self, kind: str, label: RunLabel, text: str | None = None) -> str:
        """The end of a row, from its kind on."""
        return csv_line([kind, *label, text, *self._study])


def _seconds(time: float) -> str:
    return f"{time:.6f}" if math.isfinite(time) else ""


def _from_nanoseconds(time: int) -> str:
    """Exact, which a float of seconds since 1970 is not."""
    seconds, fraction = divmod(abs(time), 10**9)
    return f"{'-' if time < 0 else ''}{seconds}.{fraction:09}"
