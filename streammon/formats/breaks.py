"""Cutting a file's rows into readings, with a break at each hole."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from streammon_drivers.readings import Break, Data, Reading

GARBLED = "garbled or missing data in the file"
MISSING_ROWS = "rows missing from the file"
MAX_ROWS = 1 << 21
"""The most rows in one reading."""


def with_breaks(
    reading: Callable[[slice, float], Data],
    absent: NDArray[np.bool_],
    gaps: NDArray[np.bool_] | None = None,
    times: NDArray[np.float64] | None = None,
    cause: Callable[[int], str] = lambda row: MISSING_ROWS,
    each: int = 1,
) -> Iterator[Reading]:
    """A `reading` of each unbroken stretch of rows, given the time of its last.

    Rows that are `absent` make a break that lost `each` for each of them. So does a gap before a
    row, for that row's `cause`.
    """
    if not len(absent):
        return
    changes = absent[1:] != absent[:-1]
    changes[MAX_ROWS - 1 :: MAX_ROWS] = True
    edges = np.flatnonzero(changes if gaps is None else changes | gaps[1:]) + 1
    for start, end in pairwise([0, *edges.tolist(), len(absent)]):
        first, last = (math.nan, math.nan) if times is None else times[[start, end - 1]].tolist()
        if gaps is not None and gaps[start]:
            yield Break(cause(start), first)
        if absent[start]:
            yield Break(GARBLED, first, (end - start) * each)
        else:
            yield reading(slice(start, end), last)


def merge_breaks(readings: Iterator[Reading]) -> Iterator[Reading]:
    """Join breaks that follow each other, and drop those before and after all the data."""
    started, held = False, None
    for reading in readings:
        if not isinstance(reading, Break):
            if started and held:
                yield held
            started, held = True, None
            yield reading
        elif held is None:
            held = reading
        else:
            lost = None if held.lost is None or reading.lost is None else held.lost + reading.lost
            held = Break(held.cause, held.time, lost)
