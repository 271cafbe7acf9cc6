"""The stretch of a session or a file that `--from` and `--to` select."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Self

import numpy as np

from streammon.core.alarms import Alarm
from streammon.core.dates import NO_ZONE, elapsed_text, is_time
from streammon.core.notes import (
    Display,
    Mark,
    RunEnd,
    RunStart,
    alarm_in,
    alarm_note,
    parse,
    to_note,
)
from streammon.core.slicing import after, first, first_time
from streammon.formats.contents import MISSING, Contents, Series, Stream, Values
from streammon.formats.grid import Integers
from streammon.inputs.marks import found_among, position_or_mark
from streammon.inputs.position import Cursor, Position
from streammon.inputs.practice import without_practice
from streammon.recording.series import SessionSeries
from streammon_drivers.errors import InputError
from streammon_drivers.readings import (
    Break,
    Data,
    Item,
    Note,
    Pulses,
    Reading,
    Source,
    Trials,
    length_of,
)


class EmptyStretch(InputError):
    """No data lie within a stretch."""


@dataclass(frozen=True)
class Stretch:
    """From `start` to just before `end`. With neither it is all of the data, and is false."""

    start: Position | None = None
    end: Position | None = None
    prefix: str = "--"
    """What stands before "from" and "to" in messages: nothing, for a plan's or a manifest's."""
    last: float | None = None
    """The seconds before the end of the data at which it starts. `start` is found from that."""

    @classmethod
    def parse(cls, start: str | None, end: str | None, prefix: str = "--") -> Self:
        first, last = (None if text is None else position_or_mark(text) for text in (start, end))
        return cls(first, last, prefix)

    def __post_init__(self) -> None:
        if self.last is not None and self.last < 1:
            raise InputError("--last takes a duration of at least 1s, such as 7d.")
        if self.start and self.end:
            (scale, start), (other_scale, end) = self.start.order, self.end.order
            if (scale == other_scale and end <= start) or self.start == self.end:
                raise InputError(
                    f"{self.prefix}to {self.end} must come after {self.prefix}from {self.start}."
                )

    def found_in(self, session: SessionSeries, trial_bits: int) -> Self:
        """The stretch with the places that only a session can give: its marks, and its end."""
        if not self.last:
            return self.with_marks([note for _, note in session.notes("mark")]) if self else self
        for files in (session.files[-1:], session.files):  # mostly the last file is enough
            cursor = _after(SessionSeries(files).items(joined=True), trial_bits)
            if is_time(cursor.time):
                break
        return replace(self, start=cursor.before_end(self.last))

    def with_marks(self, marks: Sequence[Note]) -> Self:
        """The stretch with the time of each mark that it names, given a recording's `marks`."""
        start = found_among(self.start, marks, f"{self.prefix}from")
        return replace(self, start=start, end=found_among(self.end, marks, f"{self.prefix}to"))

    def __bool__(self) -> bool:
        return bool(self.start or self.end or self.last)

    def __str__(self) -> str:
        if self.last:
            return f"of the last {elapsed_text(self.last)}"
        return f"from {self.start or 'the start'} to {self.end or 'the end'}"

    @property
    def caveat(self) -> str:
        return (
            f"Only the stretch {self} is taken, and its trials are numbered from 1. A stretch "
            "chosen after looking is exploratory: no p or alarm allows for that choice."
        )

    def of_session(self, items: Iterable[Item], trial_bits: int, sources: int) -> Iterator[Item]:
        """The items within, of a session with so many sources."""
        if not self:
            yield from items
            return
        selection = _Selection(self, Cursor(trial_bits))
        yield from selection.of(without_practice(items, Counter()), sources)
        if not selection.kept:
            raise self._empty(selection.cursor.describe())

    def of_file(self, contents: Contents, trial_bits: int) -> Contents:
        if not self:
            return contents
        self.with_marks(())  # only a session has any
        streams = [series for series in contents.series if isinstance(series, Stream)]
        if self.last and not self.start:
            items = (
                (one.name, each) for one in streams for each in chain([one.source], one.readings())
            )
            begun = replace(self, start=_after(items, trial_bits).before_end(self.last))
            return begun.of_file(contents, trial_bits)
        if not streams:
            return replace(contents, series=list(map(self._of_array, contents.series)))
        start = float(np.fmin.reduce(list(map(_first_time, streams))))
        side_by_side = None if contents.simultaneous is None else contents.simultaneous.copy()
        selected = []
        for column, stream in enumerate(streams):
            found = _Selection(self, Cursor(trial_bits, start))
            data = (reading for reading in found.of_stream(stream) if isinstance(reading, Data))
            has_data = next(data, None) is not None
            skipped = found.skipped[stream.name]
            if side_by_side is not None:
                list(data)
                places = np.cumsum(side_by_side[:, column] != MISSING) - skipped
                side_by_side[(places < 1) | (places > found.kept[stream.name]), column] = MISSING
            if has_data:
                readings = partial(self._readings, stream, trial_bits, start)
                lines = stream.lines and partial(_later_lines, stream.lines, skipped)
                selected.append(replace(stream, readings=readings, lines=lines, size=None))
        if not selected:
            raise self._empty(found.cursor.describe())
        if side_by_side is not None:
            present = side_by_side != MISSING
            side_by_side = side_by_side[np.ix_(present.any(axis=1), present.any(axis=0))]
        return replace(contents, series=selected, simultaneous=side_by_side)

    def _readings(self, stream: Stream, trial_bits: int, start: float) -> Iterator[Reading]:
        return _Selection(self, Cursor(trial_bits, start)).of_stream(stream)

    def _of_array(self, series: Series) -> Series:
        """Event slots, sweeps and values without times are selected by their numbers."""
        key = next(key for key in ("flags", "values", "sweeps") if hasattr(series, key))
        array, ends = getattr(series, key), (self.start, self.end)
        source, trials = stand_in(series, len(array))
        if trials.times is None and any(end and not isinstance(end.at, int) for end in ends):
            both = f"{self.prefix}from and {self.prefix}to"
            raise InputError(f"These data have no clock: give {both} as numbers, from 1.")
        cursor = Cursor(trial_bits=1)
        cursor.follow("", source)
        rows = slice(*(cursor.count_before("", trials, end) if end else None for end in ends))
        if not len(array[rows]):
            raise self._empty(f"{len(array):,} {key}")
        beside = {name: getattr(series, name, None) for name in (key, "lines", "times")}
        return replace(series, **{name: a[rows] for name, a in beside.items() if a is not None})

    def _empty(self, extent: str) -> InputError:
        advice = f"Change {self.prefix}from or {self.prefix}to."
        return EmptyStretch(f"No data lie {self}: there are {extent}. {advice}")


ALL_DATA = Stretch()


class _Selection:
    """One pass over the items. Trials are numbered anew, from the stretch's first."""

    def __init__(self, stretch: Stretch, cursor: Cursor) -> None:
        self.cursor, self._stretch = cursor, stretch
        self.skipped: Counter[str] = Counter()
        """Each source's trials before the stretch."""
        self.kept: Counter[str] = Counter()
        self._past: set[str] = set()
        self._next_run: dict[str, Note] = {}
        """A run's start waits for its first data within the stretch."""
        self._in_run: set[str] = set()

    def of_stream(self, stream: Stream) -> Iterator[Reading]:
        self.cursor.follow(stream.name, stream.source)
        items = self.of(((stream.name, reading) for reading in stream.readings()), sources=1)
        return (item for _, item in items if not isinstance(item, Source))

    def of(self, items: Iterable[Item], sources: int) -> Iterator[Item]:
        for name, item in items:
            if isinstance(item, Source):
                yield name, item
            elif name not in self._past:
                within = (
                    self._data(name, item) if isinstance(item, Data) else self._note(name, item)
                )
                yield from ((name, each) for each in within)
            self.cursor.follow(name, item)
            if self.kept and len(self._past) == sources:
                return
            if name not in self.kept and isinstance(item, Data):
                self.skipped[name] = self.cursor.trials(name)

    def _data(self, name: str, reading: Data) -> Iterator[Reading]:
        cursor, start, end = self.cursor, self._stretch.start, self._stretch.end
        low, high = 0, length_of(reading)
        if not high:
            return
        if end:
            high = min(high, cursor.count_before(name, reading, end))
        if start and name not in self.kept:
            low = cursor.count_before(name, reading, start)
            # The pulse that closes one trial's interval opens the next.
            low = max(0, low - (isinstance(reading, Pulses) and isinstance(start.at, int)))
            self.skipped[name] = cursor.trials(name) + low
        if low < high:
            self.kept[name] += high - low
            if name in self._next_run:
                self._in_run.add(name)
                yield self._next_run.pop(name)
            yield after(first(reading, high), low)
        if high < length_of(reading):
            self._past.add(name)
            if name in self._in_run:
                yield to_note(RunEnd(), reading.time)

    def _note(self, name: str, item: Break | Note) -> Iterator[Reading]:
        """Notes that sum up the whole session, as those of its health do, are left out."""
        note = parse(item)
        if isinstance(note, RunStart) and isinstance(item, Note) and not note.remote:
            self._next_run[name] = item
        elif isinstance(note, RunEnd) and name in self._in_run:
            self._in_run.remove(name)
            yield item
        elif isinstance(note, Display):
            yield item
        elif not self._is_within(name, item.time):
            return
        elif alarm := alarm_in(item):
            yield alarm_note(_renumbered(alarm, self.skipped[name]), item.time)
        elif note is None or isinstance(note, Mark):
            yield item

    def _is_within(self, name: str, time: float) -> bool:
        start, end = self._stretch.start, self._stretch.end
        begun = not start or name in self.kept or self.cursor.is_past(start, name, time)
        return begun and not (end and self.cursor.is_past(end, name, time))


def _after(items: Iterable[Item], trial_bits: int) -> Cursor:
    cursor = Cursor(trial_bits)
    for name, item in items:
        cursor.follow(name, item)
    return cursor


def stand_in(series: Series, length: int) -> tuple[Source, Trials]:
    """Blank trials with the times of an array's values, among which a cursor finds positions."""
    blank = np.zeros(length, np.uint16)
    if not (isinstance(series, Values) and series.times is not None and series.zone):
        return Source("trials", series.name), Trials(blank, math.nan)
    zone = {"utc_offset": str(series.zone.offset), "zone": "" if series.zone.stated else NO_ZONE}
    return Source("trials", series.name, details=zone), Trials(
        blank, series.times[-1], series.times
    )


def _first_time(stream: Stream) -> float:
    return next(
        (first_time(each) for each in stream.readings() if isinstance(each, Data)), math.nan
    )


def _later_lines(lines: Callable[[], Iterator[Integers]], skipped: int) -> Iterator[Integers]:
    for part in lines():
        yield part[skipped:]
        skipped = max(0, skipped - len(part))


def _renumbered(alarm: Alarm, skipped: int) -> Alarm:
    onset, end = (None if at is None else max(0, at - skipped) for at in (alarm.onset, alarm.end))
    return replace(alarm, trial=max(0, alarm.trial - skipped), onset=onset, end=end)
