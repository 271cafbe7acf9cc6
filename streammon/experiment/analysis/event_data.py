"""The files of one continuous recording, opened again for the values that events are tested on."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.batch.options import AnalysisOptions
from streammon.batch.results import Case, Input
from streammon.core.dates import Zone
from streammon.formats.contents import MISSING, Events, Series, Stream, Values
from streammon.inputs.opening import FileInput, SessionInput, items_of, open_input
from streammon.inputs.position import Cursor
from streammon.inputs.practice import without_practice
from streammon.inputs.segment import Piece, Segment, cut
from streammon.inputs.stretch import stand_in
from streammon.kinds.clock import TrialClock
from streammon.kinds.streams import kind_of
from streammon.monitor.settings import Settings
from streammon.stats.event_tests import Floats
from streammon.stats.trials import TrialMaker
from streammon_drivers.errors import InputError
from streammon_drivers.readings import Bits, Break, Data, Item, Note, Source, Trials

SLACK_STEPS, LEAST_SLACK = 10, 2.0

Chance = tuple[float, float]
"""The mean and the standard deviation of a value under the null."""


@dataclass(frozen=True)
class SourceValues:
    """What is known of one source's values before they are read."""

    source: Source
    chance: Chance | None
    array: NDArray[Any] | None = None
    """The values themselves, if they are no device's readings."""
    rows: NDArray[np.intp] | None = None
    """The row of each, where devices stand side by side in a table."""
    times: Floats | None = None
    """Those of the `array`, if it has any."""

    def take(self, reading: Data, clock: TrialClock) -> tuple[NDArray[Any], Floats]:
        """The values that a reading completes, each with its time or else its number."""
        first = clock.trials
        values, times = clock.advance(reading)
        if clock.has_clock:
            places = np.broadcast_to(times, len(values))
        elif self.rows is not None:
            places = self.rows[first : clock.trials].astype(np.float64)
        else:
            places = np.arange(first, clock.trials, dtype=np.float64)
        if self.array is not None:
            return self.array[first : clock.trials], places
        # A short interval is a high rate.
        return -values if kind_of(self.source).is_timed else values, places


class Recording:
    """Files that were recorded side by side or one after another, with all their sources."""

    def __init__(
        self, inputs: Sequence[Input], cases: Sequence[Case], analysis: AnalysisOptions
    ) -> None:
        self.inputs, self.cases = inputs, cases
        self._opened = [_opened(found, analysis) for found in inputs]
        self.trial_bits = self._opened[0].settings.trial_bits
        self.marks: list[Note] = []
        every: dict[str, SourceValues] = {}
        for number, opened in enumerate(self._opened):
            every |= {f"{number} {name}": each for name, each in _sources_of(opened)}
            if isinstance(opened, SessionInput):
                self.marks += [note for _, note in opened.session.notes("mark")]
        generators = {name: each for name, each in every.items() if each.chance}
        self.sources, self.ranked = generators or every, not generators
        self.counters_left_out = len(every) - len(self.sources)
        self.trials = sum(case.trials or case.length or 0 for case in cases)
        timed = [(c.start, c.end, c.trials) for c in cases if c.start and c.end and c.trials]
        arrays = (each.times for each in self.sources.values() if each.times is not None)
        timed += [(times[0], times[-1], len(times)) for times in arrays]
        self.has_clock = bool(timed)
        self.start = min((start for start, _, _ in timed), default=math.nan)
        self.end = max((end for _, end, _ in timed), default=math.nan)
        step = max(((end - start) / trials for start, end, trials in timed), default=0.0)
        self.slack = max(LEAST_SLACK, SLACK_STEPS * step)
        """The seconds without data that are no gap, at an end of the data or within them."""

    @property
    def zone(self) -> Zone:
        """That in which a plan's times are read: the file's own, or UTC."""
        zone = Zone.of(next(iter(self.sources.values())).source)
        return Zone(0) if zone.offset is None else zone

    def extent(self, cursor: Cursor) -> str:
        if self.has_clock:
            return f"they run from {self.zone.span(self.start, self.end)}"
        return f"there are {cursor.describe()}"

    def values(
        self, segments: Sequence[Segment], cursor: Cursor
    ) -> Iterator[tuple[Piece, NDArray[Any], Floats]]:
        """Read it from the start: each piece of data, with its values and their places."""
        clocks = {name: TrialClock(each.source) for name, each in self.sources.items()}
        for piece in cut(self._items(), segments, cursor):
            if isinstance(piece.item, Break):
                clocks[piece.source].cut(piece.item.lost)
            elif isinstance(piece.item, Data):
                yield piece, *self.sources[piece.source].take(piece.item, clocks[piece.source])

    def _items(self) -> Iterator[Item]:
        for number, opened in enumerate(self._opened):
            for name, item in _items_of(opened):
                if (key := f"{number} {name}") in self.sources:
                    yield key, item


def _opened(found: Input, analysis: AnalysisOptions) -> SessionInput | FileInput:
    *earlier, path = found.files
    return open_input(path, analysis.read, analysis.stated, 0, earlier, analysis.stretch)


def _sources_of(opened: SessionInput | FileInput) -> Iterator[tuple[str, SourceValues]]:
    settings = opened.settings
    if isinstance(opened, SessionInput):
        for name, source in opened.session.sources.items():
            yield name, SourceValues(source, _chance_of(source, settings))
        return
    table = opened.contents.simultaneous
    for column, series in enumerate(opened.contents.series):
        if isinstance(series, Stream):
            rows = None if table is None else np.flatnonzero(table[:, column] != MISSING)
            chance = _chance_of(series.source, settings)
            yield series.name, SourceValues(series.source, chance, rows=rows)
        else:
            is_standard = opened.contents.kind == "zscores" and not settings.steady
            chance = (0, 1) if is_standard else None
            source, trials = stand_in(series, len(array := _array_of(series)))
            yield series.name, SourceValues(source, chance, array, times=trials.times)


def _chance_of(source: Source, settings: Settings) -> Chance | None:
    if settings.steady or not kind_of(source).is_generator:
        return None
    null = settings.null_for(source)
    return null.mean, math.sqrt(null.variance)


def _array_of(series: Series) -> NDArray[Any]:
    if isinstance(series, Values):
        return series.values
    if isinstance(series, Events):
        return series.flags
    raise InputError("Sweeps are no continuous recording: read one --column --as values.")


def _items_of(opened: SessionInput | FileInput) -> Iterator[Item]:
    """Bits come as trials. An array comes as so many blank trials, which stand for its values."""
    bits = opened.settings.trial_bits
    if isinstance(opened, SessionInput):
        session = opened.session
        items = opened.stretch.of_session(session.items(joined=True), bits, len(session.sources))
        items = without_practice(items, Counter())
        yield from ((name, item) for name, item in items if not isinstance(item, Bits))
        return
    for series in opened.contents.series:
        if not isinstance(series, Stream):
            yield from ((series.name, item) for item in stand_in(series, len(_array_of(series))))
            continue
        maker = TrialMaker(bits)
        for name, item in items_of(series):
            if isinstance(item, Break):
                maker.cut()
            if isinstance(item, Bits):
                item = Trials(maker.update(item.data, item.spare), item.time)
            yield name, item
