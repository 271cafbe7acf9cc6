"""`compare` for Python."""

import os
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from streammon.api.analysis import Pathlike, save_array
from streammon.api.notebook import Comparison, recast
from streammon.batch.compare import compare_files
from streammon.batch.options import (
    NULL_OPTIONS,
    READ_OPTIONS,
    STRETCH_OPTIONS,
    analysis_options,
)
from streammon.core.options import refuse_unknown
from streammon.formats.options import Kind
from streammon_drivers.errors import InputError


def compare(
    a: Pathlike | ArrayLike,
    b: Pathlike | ArrayLike,
    kind: Kind | None = None,
    *,
    excess: str | float | None = None,
    **options: Any,
) -> Comparison:
    """Compare two generators, or a sample `a` with its background `b`.

    Each is a file, a folder to pool, or an array of the given `kind`. The options are the
    command's, with underscores. A plain number as `excess` is in CPM.

    >>> found = compare([24] * 10, [20] * 60, "counts", period="1min")
    >>> found.differences["cpm"].value, round(found.p, 4)
    (4.0, 0.0125)
    """
    refuse_unknown("compare", READ_OPTIONS + NULL_OPTIONS + STRETCH_OPTIONS, options)
    analysis = analysis_options(kind=kind, **options)
    wanted = excess if isinstance(excess, str | None) else f"{excess}cpm"
    with tempfile.TemporaryDirectory() as folder:
        sides = []
        for name, data in ("A", a), ("B", b):
            if isinstance(data, str | os.PathLike):
                sides.append(os.fspath(data))
            else:
                save_array(data, Path(folder, name), analysis)
                sides.append(str(Path(folder, name)))
        try:
            found = compare_files(sides[0], sides[1], analysis, wanted)
        except InputError as error:
            raise InputError(str(error).replace(folder + os.sep, "Array ")) from None
    inputs = tuple(
        replace(each, path=Path(each.path.name)) if each.path.is_relative_to(folder) else each
        for each in found.inputs
    )
    return recast(found, Comparison, inputs=inputs)
