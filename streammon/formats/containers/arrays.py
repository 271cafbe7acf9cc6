"""Numbers in binary: headerless, or in NumPy's .npy."""

import math
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from streammon.formats.contents import Contents
from streammon.formats.datafile import OTHER_KINDS, DataFile
from streammon.formats.grid import MAX_COLUMNS, Column, Flags, Floats, Integers, RowBlock
from streammon.formats.kinds.dispatch import KINDS_OF_NUMBERS, read_grids
from streammon.formats.packing import evident_dtype, numpy_dtype

NPY_MAGIC = b"\x93NUMPY"
BLOCK_NUMBERS = 1 << 19
TRIAL_NUMBERS = 1 << 15
"""The numbers on which a remedy is tried."""
SWEEP_SAMPLES = 16
"""The shortest row for which a matrix of floats is taken for sweeps."""
DEFAULT_INTERVALS = "u32be"
"""The type of binary intervals unless stated: that which Rad Pro saves."""

_DTYPE = re.compile(r"[ui]8(le|be)?|([ui](16|32|64)|f(32|64))(le|be)")


@dataclass(slots=True, eq=False)
class _Rows:
    """A `RowBlock` of an array."""

    array: NDArray[Any]
    lines: Integers
    broken: Flags
    holes: Flags

    def numbers(self, columns: Sequence[int]) -> Floats:
        with np.errstate(invalid="ignore", over="ignore"):
            return self.array[:, columns].astype(np.float64) + 0.0

    def exact(self, column: int) -> tuple[Integers, Floats]:
        numbers = self.numbers([column])[:, 0]
        fits = np.abs(numbers) < 2.0**62
        if self.array.dtype.kind == "f":
            whole = np.where(fits, np.floor(numbers), 0)
            return whole.astype(np.int64), numbers - whole
        return self.array[:, column].astype(np.int64) * fits, np.where(fits, 0, math.inf)

    def dates(self, column: int) -> Floats:
        return np.full(len(self.lines), math.nan)

    def text(self, row: int, column: int) -> str:
        return str(self.array[row, column])

    def ends_unfinished(self, column: int) -> bool:
        return False


class ArrayGrid:
    """A `Grid` of an array, which arrives as pieces of whole rows."""

    def __init__(
        self,
        file: DataFile,
        dtype: np.dtype[Any],
        width: int,
        pieces: Callable[[], Iterator[NDArray[Any]]],
        how: str,
    ) -> None:
        if width > MAX_COLUMNS:
            raise file.error(f"it has more than {MAX_COLUMNS:,} columns; transpose it.")
        timed = file.options.kind in ("pulses", "intervals")
        if timed and dtype.kind != "f" and not file.options.unit:
            raise file.refusal(
                "its whole numbers are a clock's ticks",
                "say how long one is, as in --unit ns or --unit 125ns",
                [{"unit": unit} for unit in ("125ns", "ns", "us", "ms")],
            )
        file.skipped.place = "row"
        self.file, self.name, self.how = file, file.name, [how]
        self.columns = [Column(index) for index in range(width)]
        self.precision = float(np.finfo(dtype).eps) if dtype.kind == "f" else 0.0
        self._pieces = pieces

    def blocks(self) -> Iterator[RowBlock]:
        done, width = 0, len(self.columns)
        step = max(1, (TRIAL_NUMBERS if self.file.is_trial else BLOCK_NUMBERS) // width)
        for piece in self._pieces():
            rows = piece.reshape(-1, width)
            for start in range(0, len(rows), step):
                part = rows[start : start + step]
                yield _Rows(part, done + 1 + np.arange(len(part)), *np.zeros((2, len(part)), bool))
                done += len(part)
                if self.file.is_trial:
                    return


def read_numbers(file: DataFile) -> Contents:
    """Read a headerless file of numbers, whose kind the user has stated."""
    kind, stated = file.options.kind, file.options.dtype
    assert kind
    name = (stated or (DEFAULT_INTERVALS if kind == "intervals" else "")).strip().lower()
    cause = f"it is binary and does not say how its {kind} are stored"
    if kind == "sweeps":
        raise file.error(f"{cause}; save them as .npy.")
    if not name:
        advice = "add --dtype, such as u8, u16le or f64le"
        raise file.refusal(cause, advice, [{"dtype": evident_dtype(file.head) or "u8"}])
    if not _DTYPE.fullmatch(name):
        raise file.error(
            f"--dtype is u8, or a type, its bits and le or be, as in u16le or f64le; not {name!r}."
        )
    dtype = numpy_dtype(name)
    if kind == "intervals":
        _check_byte_order(file, dtype, name)
    how = f"{name} numbers" if stated else "big-endian uint32 (assumed; see --dtype)"
    grid = ArrayGrid(file, dtype, 1, lambda: _stored(file, 0, dtype, 1), how)
    return read_grids([grid], "a binary file", kind)


def read_npy(file: DataFile) -> Contents:
    with file.open() as stream, warnings.catch_warnings(action="ignore"):
        try:
            old = npy.read_magic(stream) == (1, 0)
            shape, transposed, dtype = (
                npy.read_array_header_1_0 if old else npy.read_array_header_2_0
            )(stream)
        except Exception as error:  # its parser raises whatever the header provokes
            raise file.error("its .npy header is damaged; save the array again.") from error
        start = stream.tell()
    rows, width = rows_and_columns(file, shape, dtype)
    if transposed and width > 1:
        file.check_size(rows * width)

    def pieces() -> Iterator[NDArray[Any]]:
        if transposed and width > 1:
            parts = list(_stored(file, start, dtype, 1, rows * width))
            yield np.concatenate(parts).reshape(width, rows).T
        else:
            yield from _stored(file, start, dtype, width, rows * width)

    grid = ArrayGrid(file, dtype, width, pieces, f"{dtype.name}, shape {shape}")
    return read_array(grid, "a NumPy array", dtype)


def read_array(grid: ArrayGrid, format: str, dtype: np.dtype[Any]) -> Contents:
    options = grid.file.options
    wide = len(grid.columns) >= SWEEP_SAMPLES and dtype.kind == "f"
    if kind := options.kind or ("sweeps" if wide or options.marker else None):
        return read_grids([grid], format, kind)
    cause = f"it is {format} ({grid.how[0]}), which does not say what its numbers are"
    raise grid.file.refusal(cause, f"add --as {KINDS_OF_NUMBERS}", OTHER_KINDS)


def rows_and_columns(
    file: DataFile, shape: tuple[int, ...], dtype: np.dtype[Any]
) -> tuple[int, int]:
    """An array's numbers of rows and columns. A single row is taken as a column."""
    if dtype.kind not in "biuf":
        raise file.error(f"its array holds {dtype.name} items; save plain real numbers.")
    sizes = [size for size in shape if size != 1] or [1]
    if len(sizes) > 2 or min(sizes) <= 0:
        raise file.error(
            f"its array has the shape {shape}; save a series, or one channel with a sweep a row."
        )
    return sizes[0], math.prod(sizes[1:])


def _stored(
    file: DataFile, start: int, dtype: np.dtype[Any], width: int, promised: int | None = None
) -> Iterator[NDArray[Any]]:
    row, total = dtype.itemsize * width, 0
    for piece in file.pieces(start, row):
        total += len(piece)
        if len(piece) % row:
            break
        yield piece.view(dtype)
    if promised is not None and total != promised * dtype.itemsize:
        raise file.error("its length is not what its header says; copy or save it again.")
    if total % row:
        raise file.error(
            f"its {total:,} bytes are no whole number of {row}-byte numbers; check --dtype, or "
            "trim the end if it was cut short."
        )


def _check_byte_order(file: DataFile, dtype: np.dtype[Any], name: str) -> None:
    """Refuse intervals in the other byte order, whose noisy low bytes would be the high ones."""
    count = len(file.head) // dtype.itemsize
    if dtype.kind == "f" or dtype.itemsize == 1 or count < 50:
        return
    lanes = np.frombuffer(file.head, np.uint8, count * dtype.itemsize).reshape(count, -1)
    high, low = lanes[:, [0, -1] if name.endswith("be") else [-1, 0]].mean(axis=0)
    if high > 2 * low + 8 and low < 32:
        other = name[:-2] + ("le" if name.endswith("be") else "be")
        cause = "its bytes seem to be in the other order"
        raise file.refusal(cause, f"add --dtype {other}", [{"dtype": other}])
    if high > 100 and not file.options.dtype:
        raise file.error(
            f"it does not look like {name} intervals: add --dtype, or use --as bytes if it is "
            "packed bits."
        )
