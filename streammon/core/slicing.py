"""Cutting and joining readings of any kind."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon_drivers.readings import (
    Bits,
    Data,
    Numbers,
    array_of,
    length_of,
)


def with_array(reading: Data, array: NDArray[Any]) -> Data:
    """The same kind of reading, from the same moment, around other data."""
    if isinstance(reading, Bits):
        return Bits(array, reading.time, reading.spare)
    return type(reading)(array, reading.time)


def first(reading: Data, count: int) -> Data:
    """The first `count` bits, trials, pulses or counts, or all if there are fewer."""
    if count >= length_of(reading):
        return reading
    if isinstance(reading, Bits):
        return Bits(reading.data[: -(-count // 8)], reading.time, -count % 8)
    return _part(reading, slice(count))


def after(reading: Data, count: int) -> Data:
    """What `first` leaves."""
    if not isinstance(reading, Bits):
        return _part(reading, slice(count, None))
    left = max(0, length_of(reading) - count)
    data, shift = reading.data[count // 8 :], count % 8
    if shift:
        data = (data << shift) | np.append(data[1:] >> (8 - shift), np.uint8(0))
    return Bits(data[: -(-left // 8)], reading.time, -left % 8)


def first_time(reading: Data) -> float:
    """The time of a reading's first value."""
    times = None if isinstance(reading, Bits) else reading.times
    return float(times[0]) if times is not None and len(times) else reading.time


def pieces(reading: Data, size: int) -> list[Data]:
    """In order, each of at most `size` array elements."""
    step = 8 * size if isinstance(reading, Bits) else size
    return [first(after(reading, start), step) for start in range(0, length_of(reading), step)]


def concatenated(readings: Sequence[Numbers]) -> Numbers:
    """Readings of one type as one, in which each value keeps its time."""
    last = readings[-1]
    if len(readings) == 1:
        return last
    arrays = list(map(array_of, readings))
    arrivals = np.array([reading.time for reading in readings], np.float64)
    times, start = np.repeat(arrivals, list(map(len, arrays))), 0
    for reading, array in zip(readings, arrays, strict=True):
        if reading.times is not None:
            times[start : start + len(array)] = reading.times
        start += len(array)
    return type(last)(np.concatenate(arrays), last.time, times)


def _part(reading: Numbers, rows: slice) -> Data:
    if reading.times is None or not len(times := reading.times[rows]):
        return with_array(reading, array_of(reading)[rows])
    return type(reading)(array_of(reading)[rows], float(times[-1]), times)
