"""Reads a recording as rows in the order of time, and finds a plan's events in them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.experiment.analysis.event_data import Recording
from streammon.experiment.event_plan import MIN_VALUES, overlap
from streammon.experiment.primary_test import EventsTest
from streammon.inputs.position import Cursor, Position
from streammon.inputs.segment import Segment
from streammon.stats.event_tests import Floats
from streammon.stats.normal_scores import ValueCounts
from streammon.stats.seconds import first_in_each_second
from streammon_drivers.errors import InputError

MAX_ROWS = 4_000_000
"""In a recording with more trials, a row holds several successive ones, to bound the memory."""
OUTSIDE = -1
ROW = np.dtype(
    [("part", "i4"), ("event", "i4"), ("place", "f8"), ("sum", "f8"), ("trials", "f8")],
)
"""`part` counts the ends of events before a row. `place` is its time, or else its number."""


@dataclass(frozen=True)
class EventRows:
    rows: NDArray[Any]
    """Of the type `ROW`, with sums in standard deviations of a trial."""
    spans: list[tuple[int, int]]
    """Each event's first row, and the one after its last."""
    has_clock: bool
    varying: float
    """For normal scores, how many values differ from the commonest. Otherwise infinite."""
    invalid: int
    invalid_in_events: int
    """The trials that `valid` left out."""


@dataclass
class _Values:
    """The values of one source between two ends of events."""

    source: str
    values: NDArray[Any]
    places: Floats
    part: int
    event: int


@dataclass
class _Pass:
    """One reading of the recording, which yields the values that the test takes."""

    recording: Recording
    segments: Sequence[Segment]
    test: EventsTest
    invalid: int = 0
    invalid_in_events: int = 0
    _latest: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.cursor = Cursor(self.recording.trial_bits, self.recording.start)

    def __iter__(self) -> Iterator[_Values]:
        for piece, values, places in self.recording.values(self.segments, self.cursor):
            if len(piece.within) > 1:
                raise InputError(
                    overlap(*(self.segments[i].name for i in sorted(piece.within)[:2]))
                )
            if self.test.valid:
                valid = (values >= self.test.valid[0]) & (values <= self.test.valid[1])
                self.invalid += (invalid := int(np.count_nonzero(~valid)))
                self.invalid_in_events += invalid if piece.within else 0
                values, places = values[valid], places[valid]
            if self.test.kind == "network" and len(values):
                first = first_in_each_second(places, self._latest.get(piece.source, -math.inf))
                values, places = values[first], np.floor(places[first])
            if len(values):
                self._latest[piece.source] = places[-1]
                event = min(piece.within, default=OUTSIDE)
                yield _Values(piece.source, values, places, piece.ends_passed, event)


def rows_of(recording: Recording, segments: Sequence[Segment], test: EventsTest) -> EventRows:
    """The recording's rows, or an `InputError` if an event is not within them."""
    pools: dict[str, list[ValueCounts]] = {}
    if recording.ranked:
        for each in _Pass(recording, segments, test):
            pools.setdefault(each.source, []).append(ValueCounts.of(each.values))
    ranks = {source: ValueCounts.joined(parts) for source, parts in pools.items()}
    scores = {source: pool.scores() for source, pool in ranks.items()}
    width = 1 if test.kind == "network" else max(1, math.ceil(recording.trials / MAX_ROWS))
    parts, held = [np.empty(0, ROW)], 0
    for each in (read := _Pass(recording, segments, test)):
        if chance := recording.sources[each.source].chance:
            deviations = (each.values.astype(np.float64) - chance[0]) / chance[1]
        else:
            deviations = scores[each.source][ranks[each.source].values.searchsorted(each.values)]
        parts.append(_rows(each, deviations, width))
        if test.kind == "network" and (held := held + len(deviations)) > MAX_ROWS:
            parts, held = [_side_by_side(np.concatenate(parts), by_second=True)], 0
    rows = np.concatenate(parts)
    if len(recording.sources) > 1 and len(rows):
        rows = _side_by_side(rows, by_second=test.kind == "network")
    for segment in segments:
        _check_within_data(segment, recording, read.cursor)
    return EventRows(
        rows,
        [_span(rows, index, segment, test) for index, segment in enumerate(segments)],
        recording.has_clock,
        sum(pool.varying for pool in ranks.values()) if recording.ranked else math.inf,
        read.invalid,
        read.invalid_in_events,
    )


def joined(parts: Sequence[EventRows]) -> EventRows:
    """The rows of several recordings, end to end."""
    spans, before = [], 0
    for part in parts:
        spans += [(before + first, before + end) for first, end in part.spans]
        before += len(part.rows)
    return EventRows(
        np.concatenate([part.rows for part in parts]),
        spans,
        all(part.has_clock for part in parts),
        sum(part.varying for part in parts),
        sum(part.invalid for part in parts),
        sum(part.invalid_in_events for part in parts),
    )


def _rows(values: _Values, deviations: Floats, width: int) -> NDArray[Any]:
    starts = np.arange(0, len(deviations), width)
    rows = np.empty(len(starts), ROW)
    rows["part"], rows["event"], rows["place"] = values.part, values.event, values.places[starts]
    rows["sum"] = np.add.reduceat(deviations, starts)
    rows["trials"] = np.diff(starts, append=len(deviations))
    return rows


def _side_by_side(rows: NDArray[Any], by_second: bool) -> NDArray[Any]:
    """Several sources' rows in one order, with those of the same moment added up.

    `by_second`: a second stays whole, on the side of an event's end where its first trial lies.
    """
    keys = (rows["part"], rows["place"]) if by_second else (rows["place"], rows["part"])
    rows = rows[np.lexsort(keys)]
    is_new = np.diff(rows["place"], prepend=-math.inf) != 0
    if not by_second:
        is_new |= np.diff(rows["part"], prepend=-1) != 0
    starts = np.flatnonzero(is_new)
    joined = rows[starts]
    for key in ("sum", "trials"):
        joined[key] = np.add.reduceat(rows[key], starts)
    return joined[np.argsort(joined["part"], kind="stable")]


def _span(rows: NDArray[Any], index: int, segment: Segment, test: EventsTest) -> tuple[int, int]:
    own = np.flatnonzero(rows["event"] == index)
    size = len(own) if test.kind == "network" else int(rows["trials"][own].sum())
    if size < MIN_VALUES:
        unit = "seconds with data" if test.kind == "network" else "values"
        raise InputError(
            f"The event {segment.name!r}, {segment.stretch}, needs at least {MIN_VALUES} {unit}, "
            f"and holds {size}. Lengthen it, or take it out of the plan."
        )
    if own[-1] - own[0] >= len(own):
        raise InputError(
            f"The sources do not agree on where the event {segment.name!r} lies among the others. "
            "Give all events by time, or all by trial."
        )
    return int(own[0]), int(own[-1]) + 1


def _check_within_data(segment: Segment, recording: Recording, cursor: Cursor) -> None:
    """`cursor` has followed the whole recording. A mark is always within it."""
    start, end = segment.stretch.start, segment.stretch.end
    assert start and end
    slack = recording.slack
    is_early = start.is_clock_time and cursor.is_past(start, time=recording.start - slack)
    if is_early or not _is_reached(end, cursor, recording.end, slack):
        raise InputError(
            f"The event {segment.name!r}, {segment.stretch}, lies outside the data, wholly or in "
            f"part: {recording.extent(cursor)}. Correct its from and to, or add the missing data."
        )


def _is_reached(end: Position, cursor: Cursor, last_time: float, slack: float) -> bool:
    if isinstance(end.at, str):
        return True
    if isinstance(end.at, int):
        return cursor.is_past(replace(end, at=end.at - 1))
    if isinstance(end.at, float):
        return cursor.is_past(replace(end, at=end.at - slack), time=last_time)
    return cursor.is_past(end, time=last_time + slack)
