"""A file's rows in chunks, compressed so that a year of them by the second fits in memory."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from streammon.formats.datafile import DataFile
from streammon.formats.grid import Flags, Floats, Integers

NO_TIME = np.iinfo(np.int64).min
SECOND = 10**9
MAX_SECONDS = 4.6e9
"""The latest time, about 146 years, so that a difference fits in 64 bits of nanoseconds."""
CHUNK_NUMBERS = 1 << 18
MAX_STORED = 200_000_000
"""The most counts, pulses or timed trials in a file: six years by the second."""


@dataclass(frozen=True, slots=True, eq=False)
class Rows:
    """Successive rows of a file."""

    lines: Integers
    times: Integers
    """In nanoseconds, or `NO_TIME` where a row is skipped."""
    values: Floats
    """A column for each series, with NaN for what is skipped."""
    restarts: Flags
    """Rows before which the file itself marks a break."""

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: slice | NDArray[Any]) -> "Rows":
        return Rows(self.lines[rows], self.times[rows], self.values[rows], self.restarts[rows])

    @property
    def dated(self) -> Flags:
        return np.asarray(self.times != NO_TIME)

    def without(self, rows: Flags) -> Self:
        """The same rows, with these marked as skipped."""
        times = np.where(rows, NO_TIME, self.times)
        return replace(self, times=times, values=np.where(rows[:, None], np.nan, self.values))


def rows_of(
    lines: Integers, seconds: Floats | None, values: Floats, restarts: Flags | None = None
) -> Rows:
    """Rows from their times in seconds, which a float holds to the microsecond."""
    times = np.zeros(len(lines), np.int64)
    if seconds is not None:
        known = np.abs(seconds) < MAX_SECONDS
        whole, fraction = np.divmod(np.where(known, seconds, 0), 1)
        nanoseconds = (
            whole.astype(np.int64) * SECOND + np.rint(fraction * 1e6).astype(np.int64) * 1000
        )
        times = np.where(known, nanoseconds, NO_TIME)
    return Rows(lines, times, values, np.zeros(len(lines), bool) if restarts is None else restarts)


def join(parts: Sequence[Rows]) -> Rows:
    arrays = zip(*((p.lines, p.times, p.values, p.restarts) for p in parts), strict=True)
    return Rows(*map(np.concatenate, arrays))


def chunked(parts: Iterable[Rows]) -> Iterator[Rows]:
    """The rows in chunks of one size, so that the size of the parts changes nothing."""
    held: list[Rows] = []
    count = 0
    for part in parts:
        held.append(part)
        count += len(part)
        size = max(CHUNK_NUMBERS // 16, CHUNK_NUMBERS // max(1, part.values.shape[1]))
        while count >= size:
            rows = join(held) if len(held) > 1 else held[0]
            yield rows[:size]
            held, count = [rows[size:]], count - size
    if count:
        yield join(held)


def with_steps(chunks: Iterable[Rows]) -> Iterator[tuple[Rows, Floats]]:
    """Each chunk with the seconds since the dated row before, which are NaN if there is none."""
    latest = np.empty(0, np.int64)
    for rows in chunks:
        dated, steps = np.flatnonzero(rows.dated), np.full(len(rows), np.nan)
        times = np.append(latest, rows.times[dated])
        steps[dated[1 - len(latest) :]] = np.diff(times) / SECOND
        latest = times[-1:]
        yield rows, steps


class RowStore:
    """Chunks of rows. All but the first are compressed, to a few bytes a row."""

    def __init__(self, file: DataFile, parts: Iterable[Rows]) -> None:
        self._first: list[Rows] = []
        self._packed: list[list[_Packed]] = []
        total = 0
        for rows in chunked(parts):
            file.check_size(total := total + max(len(rows), rows.values.size), MAX_STORED)
            if self._first:
                rising = [np.diff(array, prepend=0) for array in (rows.lines, rows.times)]
                self._packed.append(list(map(_Packed, [*rising, rows.restarts, *rows.values.T])))
            else:
                self._first.append(rows)

    def __len__(self) -> int:
        return len(self._first) + len(self._packed)

    def __iter__(self) -> Iterator[Rows]:
        return map(self.chunk, range(len(self)))

    def column(self, column: int) -> Iterator[Rows]:
        return (self.chunk(index, slice(column, column + 1)) for index in range(len(self)))

    def chunk(self, index: int, columns: slice = slice(None)) -> Rows:
        if index == 0:
            return replace(self._first[0], values=self._first[0].values[:, columns])
        lines, times, restarts, *packed = self._packed[index - 1]
        flags = restarts.array()
        values = np.array([column.array() for column in packed[columns]])
        rising = (np.cumsum(steps.array()) for steps in (lines, times))
        return Rows(next(rising), next(rising), values.reshape(-1, len(flags)).T, flags)


class _Packed:
    """An array whose bytes of each significance are compressed on their own. Most never change."""

    def __init__(self, array: NDArray[Any]) -> None:
        planes = np.ascontiguousarray(array).view(np.uint8).reshape(len(array), -1).T.copy()
        self._first, self._usual, self._length = array[0], array[-1], len(array)
        self._planes = {}
        for index, plane in enumerate(planes):
            if (plane[1:] != plane[-1]).any():
                packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
                self._planes[index] = packer.compress(plane.data) + packer.flush()

    def array(self) -> NDArray[Any]:
        array = np.full(self._length, self._usual)
        planes = array.view(np.uint8).reshape(self._length, -1).T
        for index, packed in self._planes.items():
            planes[index] = np.frombuffer(zlib.decompress(packed), np.uint8)
        array[0] = self._first
        return array
