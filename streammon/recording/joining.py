"""Merges a session's many small readings into a few large ones, for batch speed."""

from collections.abc import Iterable, Iterator
from typing import cast

import numpy as np

from streammon.core.slicing import concatenated
from streammon_drivers.readings import ALL_SOURCES, Bits, Data, Item, Numbers, array_of

HELD_BYTES = 16 << 20
READING_OVERHEAD = 200
TIME_BYTES = 8


def join(items: Iterable[Item]) -> Iterator[Item]:
    """Merge data up to each break or note about its source. Each value keeps its time."""
    held: dict[str, dict[type, list[Data]]] = {}
    size = 0

    def release(names: Iterable[str]) -> Iterator[Item]:
        nonlocal size
        for name in list(names):
            for readings in held.pop(name, {}).values():
                size -= sum(map(_weight, readings))
                yield name, _merged(readings)

    for name, item in items:
        if isinstance(item, Data):
            held.setdefault(name, {}).setdefault(type(item), []).append(item)
            size += _weight(item)
            if size >= HELD_BYTES:
                yield from release(held)
            elif isinstance(item, Bits) and item.spare:
                yield from release([name])
        else:
            yield from release(held if name == ALL_SOURCES else [name])
            yield name, item
    yield from release(held)


def _weight(reading: Data) -> int:
    """Its bytes, with the time that merging gives each value."""
    array = array_of(reading)
    times = 0 if isinstance(reading, Bits) else TIME_BYTES * len(array)
    # Twice, since the reader still has one merged reading while the next is made.
    return 2 * (array.nbytes + times) + READING_OVERHEAD


def _merged(readings: list[Data]) -> Data:
    """Of one type."""
    if not isinstance(last := readings[-1], Bits):
        return concatenated(cast(list[Numbers], readings))
    if len(readings) == 1:
        return last
    return Bits(np.concatenate(list(map(array_of, readings))), last.time, last.spare)
