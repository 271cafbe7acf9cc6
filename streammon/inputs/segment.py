"""The segment: a labelled part of a series.

A run, a plan's event, a manifest's row and the rows of a table that share a label are all segments.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Self

from streammon.core.slicing import after, first
from streammon.inputs.position import Cursor, Position
from streammon.inputs.stretch import ALL_DATA, Stretch
from streammon_drivers.readings import Data, Item, Reading, Source, length_of


@dataclass(frozen=True)
class Segment:
    name: str = ""
    """Tells it from the other segments of its series. Empty for a whole series."""
    stretch: Stretch = ALL_DATA
    """Where it lies, unless the data themselves say so, as they do for runs and labelled rows."""
    participant: str | None = None
    condition: str | None = None

    @classmethod
    def of_rows(cls, labels: Mapping[str, str]) -> Self:
        """The rows that have these labels, by column.

        The column called participant gives the participant. The one called condition gives the
        condition, or if there is none, all the others do together.
        """
        others = {column.strip().casefold(): label for column, label in labels.items()}
        participant = others.pop("participant", None)
        condition = others.get("condition", ", ".join(others.values()))
        return cls(participant=participant, condition=condition or None)


def overlapping(segments: Sequence[Segment]) -> Iterator[tuple[Segment, Segment]]:
    """The pairs that can be seen to overlap without the data, since their ends share a scale."""
    spans = [(segment, span) for segment in segments if (span := _span(segment.stretch))]
    for (one, (scale, start, end)), (other, theirs) in combinations(spans, 2):
        other_scale, other_start, other_end = theirs
        if (scale == other_scale or not (scale and other_scale)) and (
            start < other_end and other_start < end
        ):
            yield one, other


def _span(stretch: Stretch) -> tuple[str, float, float] | None:
    """The scale of its ends and their places, unless they lie on different scales."""
    scale, start = stretch.start.order if stretch.start else ("", -math.inf)
    end_scale, end = stretch.end.order if stretch.end else (scale, math.inf)
    return (end_scale, start, end) if scale in ("", end_scale) else None


@dataclass(frozen=True)
class Piece:
    """An item of a recording that no end of a segment cuts."""

    source: str
    item: Source | Reading
    ends_passed: int
    """How many starts and ends of segments lie before it in its source."""
    within: frozenset[int]
    """The indices of the segments that hold it."""


@dataclass(frozen=True)
class _End:
    position: Position
    segment: int
    opens: bool


class _Cutter:
    """Follows one source past the ends of the segments."""

    def __init__(self, source: str, segments: Sequence[Segment], cursor: Cursor) -> None:
        self._source, self._cursor, self._passed = source, cursor, 0
        self._opened: set[int] = set()
        self._closed: set[int] = set()
        ends = []
        for index, segment in enumerate(segments):
            if segment.stretch.start:
                ends.append(_End(segment.stretch.start, index, opens=True))
            else:
                self._opened.add(index)
            if segment.stretch.end:
                ends.append(_End(segment.stretch.end, index, opens=False))
        # Only the next end on each scale need be looked for, however many segments there are.
        self._ahead: dict[str, deque[_End]] = defaultdict(deque)
        for end in sorted(ends, key=lambda end: end.position.order):
            self._ahead[end.position.order[0]].append(end)

    def pieces(self, item: Source | Reading) -> Iterator[Piece]:
        while isinstance(item, Data) and (ends := [each for each in self._ahead.values() if each]):
            counts = [self._cursor.count_before(self._source, item, e[0].position) for e in ends]
            if (count := max(0, min(counts))) >= length_of(item):
                break
            if count:
                yield self._followed(first(item, count))
                item = after(item, count)
            end = ends[counts.index(min(counts))].popleft()
            (self._opened if end.opens else self._closed).add(end.segment)
            self._passed += 1
        yield self._followed(item)

    def _followed(self, item: Source | Reading) -> Piece:
        self._cursor.follow(self._source, item)
        return Piece(self._source, item, self._passed, frozenset(self._opened - self._closed))


def cut(items: Iterable[Item], segments: Sequence[Segment], cursor: Cursor) -> Iterator[Piece]:
    """The items in one pass, cut wherever a segment begins or ends. A segment's end is left out."""
    cutters: dict[str, _Cutter] = {}
    for name, item in items:
        if name not in cutters:
            cutters[name] = _Cutter(name, segments, cursor)
        yield from cutters[name].pieces(item)
