"""`assess` for Python."""

import os
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from streammon.api.notebook import recast
from streammon.batch.assessment import result
from streammon.batch.options import READ_OPTIONS, STRETCH_OPTIONS, analysis_options
from streammon.core.option_values import NUMBER, WHOLE
from streammon.core.options import refuse_unknown
from streammon.formats.options import Kind
from streammon.report.assessment import assessment_text
from streammon_drivers.errors import InputError

Input = str | os.PathLike[str] | bytes | ArrayLike


class Assessment(result.Assessment):
    """What `assess` finds."""

    def __repr__(self) -> str:
        return assessment_text(self)


def assess(
    data: Input,
    kind: Kind | None = None,
    *,
    low_bits: int | None = None,
    restart: Input | None = None,
    min_entropy: float | None = None,
    **options: Any,
) -> Assessment:
    """Estimate the min-entropy of a file, a session, a source or an array, by SP 800-90B.

    The options are the command's, with underscores. `restart` may be an array, a restart a row.

    >>> assess([3, 3, 3, 3]).min_entropy
    0.0
    """
    refuse_unknown("assess", READ_OPTIONS + STRETCH_OPTIONS, options)
    given = analysis_options(kind=kind, **options)
    if low_bits is not None:
        low_bits = WHOLE.parsed("--low-bits", low_bits)
    if min_entropy is not None:
        min_entropy = NUMBER.parsed("--min-entropy", min_entropy)
    with tempfile.TemporaryDirectory() as folder:
        first = _named(data, Path(folder, "array"), most_axes=1)
        again = None if restart is None else _named(restart, Path(folder, "restart"), most_axes=2)
        try:
            found = result.assess_input(first, given, low_bits, again, min_entropy)
        except InputError as error:
            raise InputError(str(error).replace(folder + os.sep, "The ")) from None
        return recast(replace(found, input=first.removeprefix(folder + os.sep)), Assessment)


def _named(data: Any, path: Path, most_axes: int) -> str:
    """An array goes by way of a file, so that it is checked and read exactly as a saved one is."""
    if isinstance(data, str | os.PathLike):
        return str(os.fspath(data))
    try:
        array = np.frombuffer(data, np.uint8) if isinstance(data, bytes) else np.asarray(data)
    except ValueError:
        raise InputError("The array's rows must all have one length.") from None
    if array.dtype.kind not in "biuf" or not 1 <= array.ndim <= most_axes:
        raise InputError("The array must hold one series of numbers, or for restarts a row each.")
    with path.open("wb") as file:
        np.save(file, array.ravel())
    return str(path)
