"""MATLAB's .mat files, up to version 7."""

import io
import math
import re
import struct
import warnings
import zlib
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.formats.containers.arrays import ArrayGrid, read_array, rows_and_columns
from streammon.formats.contents import Contents
from streammon.formats.datafile import DataFile, quote

MAT_MAGIC = b"MATLAB 5.0 MAT-file"
_TIME_NAMES = re.compile(
    r"t|tt|tvec|t_?(ms|s|axis)|times?(_?\w{1,6})?|lat(ency)?|zeit", re.IGNORECASE
)
_RATE_NAMES = ("fs", "srate", "sfreq", "rate")
_COMPRESSED, _COMPLEX = 15, 0x800
_NUMBER_CLASSES = range(6, 16)
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}


def read_mat(file: DataFile) -> Contents:
    from scipy.io import loadmat

    def attempt(read: Callable[..., Any], **options: Any) -> Any:
        with file.open() as stream, warnings.catch_warnings(action="ignore"):
            try:
                return read(stream, **options)
            except Exception as error:  # its parser raises whatever the damage provokes
                raise file.error("its MATLAB data are damaged; save them again.") from error

    shapes = attempt(_real_variables)
    arrays = [name for name, shape in shapes.items() if math.prod(shape) > 1]
    clocks = [name for name in arrays if _TIME_NAMES.fullmatch(name) and min(shapes[name]) == 1]
    matrices = [name for name in arrays if min(shapes[name]) > 1]
    wanted = (file.options.column or "").lower()
    if named := [name for name in arrays if name.lower() == wanted]:
        arrays = named
        file.set_options(column=None)
        if others := [
            quote(name)
            for name in shapes
            if name not in (*named, *clocks) and math.prod(shapes[name]) > 1
        ]:
            file.note(f"{', '.join(others[:8])} left out")
    elif clocks and len(matrices) == 1 == len(arrays) - len(clocks):
        arrays = matrices
    if len(arrays) != 1:
        if not arrays:
            raise file.error(
                "it has no sound array of real numbers; save one outside any struct or cell."
            )
        cause = f"it holds several arrays: {', '.join(map(quote, arrays[:12]))}"
        remedies = [{"column": name} for name in arrays[:4]]
        raise file.refusal(cause, "name one with --column", remedies)
    file.check_size(sum(math.prod(shapes[name]) for name in arrays + clocks[:1]))
    rates = [n for n in shapes if n.lower() in _RATE_NAMES and math.prod(shapes[n]) == 1][:1]
    variables = attempt(loadmat, variable_names=arrays + rates + clocks[:1])
    array, how = np.asarray(variables.get(arrays[0])), f"variable {quote(arrays[0])}"
    if rates and file.options.rate is None:
        file.set_options(rate=float(variables[rates[0]].real.item()))
        how += f", sampled at the rate in {quote(rates[0])}"
    if clocks and arrays[0] in matrices and array.ndim == 2:
        array = _oriented(file, array, clocks[0], np.ravel(variables.get(clocks[0], [])))
    _, width = rows_and_columns(file, array.shape, array.dtype)
    grid = ArrayGrid(file, array.dtype, width, lambda: iter([array]), how)
    return read_array(grid, "a MATLAB array", array.dtype)


def _oriented(file: DataFile, matrix: NDArray[Any], name: str, times: NDArray[Any]) -> NDArray[Any]:
    """Find which way time runs in a matrix from the length of its vector of times."""
    if matrix.shape.count(len(times)) != 1 or file.options.sweeps_in:
        return matrix
    is_downwards = len(matrix) == len(times)
    file.note(f"time runs along its {'columns' if is_downwards else 'rows'}, by {quote(name)}")
    if file.options.kind not in (None, "sweeps") or file.options.marker:
        return matrix if is_downwards else matrix.T
    file.set_options(sweeps_in="rows")
    step = (float(times[-1]) - float(times[0])) / (len(times) - 1)
    if file.options.rate is None and 1e-9 < step < 0.05:  # A longer step may be in milliseconds.
        file.set_options(rate=float(f"{1 / step:.6g}"))
    return matrix.T if is_downwards else matrix


def _real_variables(stream: io.BufferedIOBase) -> dict[str, tuple[int, ...]]:
    """The shape of each array of real numbers. scipy's own list fails on objects and damage."""
    order = "<" if stream.read(128).endswith(b"IM") else ">"
    shapes = {}
    while tag := stream.read(8):
        sort, size = struct.unpack(f"{order}II", tag)
        end, start = stream.tell() + size, stream.read(min(size, 4096))
        stream.seek(end)
        if sort == _COMPRESSED:
            start = zlib.decompressobj().decompress(start, 4096)[8:]
        elements = _elements(start.ljust(4096, b"\0"), order)
        flags = struct.unpack_from(f"{order}I", next(elements)[1])[0]
        if flags & 0xFF in _NUMBER_CLASSES and not flags & _COMPLEX:
            (_, sizes), (_, name), (stored_as, _) = islice(elements, 3)
            if name and stored_as in _NUMBER_TYPES:
                shapes[name.decode("latin-1")] = struct.unpack(f"{order}{len(sizes) // 4}I", sizes)
    return shapes


def _elements(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    """The type and the bytes of each data element in turn."""
    at = 0
    while True:
        sort, size = struct.unpack_from(f"{order}II", data, at)
        if small_size := sort >> 16:  # A small element keeps its size and data within its tag.
            yield sort & 0xFFFF, data[at + 4 : at + 4 + small_size]
            at += 8
        else:
            yield sort, data[at + 8 : at + 8 + size]
            at += 8 + (size + 7) // 8 * 8
