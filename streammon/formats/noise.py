"""Reads a file for `assess`, which takes whatever does not say what it holds for samples."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from streammon.formats.contents import Contents, Stream
from streammon.formats.datafile import DataFile
from streammon.formats.known import binary_format
from streammon.formats.options import ReadOptions
from streammon.formats.packing import evident_dtype
from streammon.formats.reader import is_headerless, read_file
from streammon_drivers.errors import InputError
from streammon_drivers.readings import Samples, Source

_NUMBERS_AS_TEXT = b"0123456789+-,; \t\r\n"


def read_samples(path: Path, options: ReadOptions) -> Contents:
    if options.kind not in (None, "samples"):
        return read_file(path, options)
    file, as_values = DataFile(path, options), replace(options, kind="values")
    narrow = re.fullmatch("u([1-8])", (options.dtype or "").strip().lower())
    known = binary_format.of(file)
    if (options.dtype and not narrow) or (known and "values" in known.kinds and not options.kind):
        return read_file(path, as_values)
    is_stated = bool(options.kind or narrow)
    # Narrow noise can look like text, and a stuck source like anything.
    is_insisted = is_stated and file.head.strip(_NUMBERS_AS_TEXT) and not file.name.endswith(".npy")
    if is_insisted or len(set(file.head)) == 1 or is_headerless(file):
        if not is_stated and (dtype := evident_dtype(file.head)):
            raise file.error(
                f"it seems to hold numbers of several bytes each: add --dtype {dtype}, or --as "
                "samples if each byte is a sample."
            )
        return _a_sample_a_byte(file, int(narrow[1]) if narrow and narrow[1] != "8" else None)
    try:
        return read_file(path, replace(options, kind=None))
    except InputError:
        return read_file(path, as_values)


def _a_sample_a_byte(file: DataFile, bits: int | None) -> Contents:
    stream = Stream(
        file.name,
        Source("values", file.name, sample_bits=bits),
        lambda: (Samples(piece.astype(np.int64), math.nan) for piece in file.pieces()),
    )
    file.set_options(kind="samples", dtype=None)
    return file.contents("one sample per byte", "samples", [], [stream])
