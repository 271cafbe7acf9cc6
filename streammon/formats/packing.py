"""Packing of bits and samples into readings, and unpacking into events."""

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
