"""How bits and numbers are packed in bytes: finding out, packing into readings, and unpacking."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.formats.breaks import with_breaks
from streammon.formats.contents import Events, Stream
from streammon.formats.datafile import DataFile
from streammon_drivers.readings import Bits, Reading, length_of


def stated_width(file: DataFile) -> int | None:
    if file.options.dtype is None:
        return None
    if not re.fullmatch("u[1-8]", dtype := file.options.dtype.strip().lower()):
        raise file.error(
            f"--dtype {dtype} is no width of samples (u1 to u8); for numbers, add --as trials, "
            "pulses, intervals, counts or values."
        )
    return int(dtype[1])


def evident_dtype(head: bytes) -> str | None:
    """The type of a binary file's numbers, if high and low bytes differ as those of numbers do."""
    lanes = np.frombuffer(head[: len(head) // 8 * 8], np.uint8).reshape(-1, 8)
    if len(lanes) < 32:
        return None
    # The share of the commonest high nibble is near 1/16 in a low byte, and far more in a high one.
    shares = np.array([np.bincount(lane >> 4).max() / len(lane) for lane in lanes.T])
    contrast = np.ptp(shares) - 1.5 / math.sqrt(len(lanes))
    if contrast < 0.03:
        return None
    size = next(n for n in (2, 4, 8) if np.ptp(shares.reshape(-1, n), axis=0).max() < 0.15)
    dtype = _dtype_of(lanes, size, is_big_endian=shares[0] > shares[size - 1])
    return dtype if contrast >= 0.1 or (size == 2 and are_measured(head, dtype)) else None


def are_measured(head: bytes, dtype: str) -> bool:
    """Whether numbers crowd or stay small. A generator's words with one stuck line do neither."""
    numbers = np.frombuffer(head[: len(head) // 8 * 8], numpy_dtype(dtype))
    if numbers.dtype.kind == "f":
        return True
    lowest, low, high, highest = np.quantile(numbers.astype(float), [0.002, 0.25, 0.75, 0.998])
    is_narrow = highest - lowest < 256**numbers.itemsize / 8
    return bool(high > low and (is_narrow or high - low < 0.35 * (highest - lowest)))


def _dtype_of(lanes: NDArray[np.uint8], size: int, is_big_endian: bool) -> str:
    orders = {"be": ">", "le": "<"}
    for order, sign in orders.items() if size > 2 else ():
        with np.errstate(invalid="ignore"):
            floats = np.abs(lanes.view(f"{sign}f{size}"))
            if np.mean((floats > 1e-9) & (floats < 1e12)) > 0.9:
                return f"f{8 * size}{order}"
    order = "be" if is_big_endian else "le"
    signed, unsigned = (lanes.view(f"{orders[order]}{sort}{size}").std() for sort in "iu")
    return f"{'i' if signed < unsigned / 2 else 'u'}{8 * size}{order}"


def numpy_dtype(name: str) -> np.dtype[Any]:
    """NumPy's type for a name such as u8 or f64le."""
    bits = int(name[1:].rstrip("lbe"))
    return np.dtype(f"{'>' if name.endswith('be') else '<'}{name[0]}{bits // 8}")


def packed(samples: NDArray[Any], width: int = 1) -> Bits:
    """The low `width` bits of each unsigned sample, most significant first."""
    if width > 1:
        octets = samples.astype(samples.dtype.newbyteorder(">")).view(np.uint8)
        samples = np.unpackbits(octets).reshape(len(samples), -1)[:, -width:]
    return Bits(np.packbits(samples), math.nan, -samples.size % 8)


def bit_readings(samples: NDArray[Any], absent: NDArray[np.bool_], width: int) -> Iterator[Reading]:
    return with_breaks(
        lambda rows, _: packed(samples[rows].astype(np.uint8, copy=False), width),
        absent,
        each=width,
    )


def as_events(file: DataFile, stream: Stream) -> Events:
    parts, total = [], 0
    for reading in stream.readings():
        if isinstance(reading, Bits):
            total += length_of(reading)
            file.check_size(total)
            parts.append(np.unpackbits(reading.data, count=length_of(reading)))
    return Events(stream.name, np.concatenate(parts))
