"""Values that are a converter's samples, and so must be whole numbers within its range."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from streammon.formats.contents import Contents, Values
from streammon_drivers.errors import InputError
from streammon_drivers.readings import MAX_SAMPLE_BITS, code_range


def with_sample_bits(contents: Contents, bits: int) -> Contents:
    series = [replace(one, sample_bits=bits) for one in contents.series if isinstance(one, Values)]
    for one in series:
        as_samples(contents.path, one.values, bits)
    return replace(contents, series=series, unused=contents.unused - {"sample_bits"})


def as_samples(path: Path, values: NDArray[np.float64], bits: int | None) -> NDArray[np.int64]:
    """With any value below zero, the codes are taken for two's complement."""
    lowest, highest = code_range(bits or MAX_SAMPLE_BITS, signed=bool(values.min() < 0))
    wrong = values[(values % 1 != 0) | (values < lowest) | (values > highest)]
    if len(wrong):
        remedy = "correct --sample-bits, " if bits else ""
        raise InputError(
            f"{path} holds {wrong[0]:.12g}, which is no whole number from {lowest:,} to "
            f"{highest:,}: {remedy}choose another --column, or save the converter's own codes."
        )
    return values.astype(np.int64)
