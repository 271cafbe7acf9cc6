"""Puts late marks at their own time among a session's items.

A typed mark is recorded when its text is complete, and another program's when it arrives. That may
be many trials after its moment.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from typing import TypeGuard

from streammon_drivers.readings import ALL_SOURCES, Item, Note, Source

LATE_KEY = "late"
"""The key that such a mark's data have."""
INTERLEAVING_SECONDS = 5.0
"""The items of different sources are stored in the order of their times to within this."""


def is_late_mark(item: object) -> TypeGuard[Note]:
    return isinstance(item, Note) and item.kind == "mark" and LATE_KEY in item.data


def with_marks_in_place(items: Iterable[Item], marks: Iterable[Note]) -> Iterator[Item]:
    """The items, with each of their late `marks` just before the first that is later than it."""
    due = deque(sorted(marks, key=lambda mark: mark.time))
    held: deque[Item] = deque()
    for name, item in items:
        if is_late_mark(item):
            continue
        held.append((name, item))
        yield from _release(held, due, _time_of(held[-1]) - INTERLEAVING_SECONDS)
    yield from _release(held, due, math.inf)
    yield from ((ALL_SOURCES, mark) for mark in due)


def _release(held: deque[Item], due: deque[Note], settled: float) -> Iterator[Item]:
    """Yield the items and marks whose order is known, since all items before `settled` are in."""
    while held:
        if not (due and _time_of(held[0]) > due[0].time):
            yield held.popleft()
        elif due[0].time < settled:
            yield from _take_until(held, due[0].time)
            yield ALL_SOURCES, due.popleft()
        else:
            return


def _take_until(held: deque[Item], time: float) -> Iterator[Item]:
    """Remove and yield each source's items up to its first after `time`."""
    past: set[str] = set()
    for _ in range(len(held)):
        name, _ = item = held.popleft()
        if name in past or _time_of(item) > time:
            past.add(name)
            held.append(item)
        else:
            yield item


def _time_of(item: Item) -> float:
    return -math.inf if isinstance(item[1], Source) else item[1].time
