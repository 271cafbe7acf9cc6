"""`analyze` for Python."""

import os
import tempfile
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from streammon.batch.manifest import Manifest
from streammon.batch.options import AnalysisOptions
from streammon.batch.paths import files_in
from streammon.batch.results import Study
from streammon.batch.study import analyze_files
from streammon.experiment.analysis import with_planned_tests
from streammon.formats.options import Kind, ReadOptions
from streammon_drivers.errors import InputError

Pathlike = str | os.PathLike[str]

_OF_READING = {field.name for field in fields(ReadOptions)}
_OF_SETTINGS = {"trial_bits", "p", "steady", "alpha", "dead_time", "tube_factor"}
_OF_ANALYSIS = {field.name for field in fields(AnalysisOptions)} - {"read", "stated"}


def analyze(
    data: Pathlike | Sequence[Pathlike] | ArrayLike,
    kind: Kind | None = None,
    *,
    manifest: Pathlike | None = None,
    cluster: str | None = None,
    **options: Any,
) -> Study:
    """Run every post-session test on files, a folder, or an array of the given `kind`.

    The options are those of the command, such as `seed=1`, `trial_bits=100` or `fullsim=True`.
    These differ: `dead_time` in seconds, `steady=True`, `scales=(1, 5)`, `band=(0, 30)` and
    `patterns=PatternSpec(…)`.

    >>> analyze(np.random.default_rng(1).binomial(200, 0.5, 10_000), "trials").verdict
    'consistent with chance'
    """
    analysis = _analysis({"kind": kind, **options})
    named = [data] if isinstance(data, str | os.PathLike) else data
    if not (
        isinstance(named, list | tuple) and all(isinstance(n, str | os.PathLike) for n in named)
    ):
        return _of_array(data, analysis)
    labels = Manifest.read(Path(manifest)) if manifest else None
    files = files_in(map(Path, named), but=[labels.path] if labels else [])
    return with_planned_tests(analyze_files(files, analysis, manifest=labels, cluster=cluster))


def _analysis(options: dict[str, Any]) -> AnalysisOptions:
    if unknown := options.keys() - _OF_READING - _OF_SETTINGS - _OF_ANALYSIS:
        raise TypeError(f"analyze() has no option {', '.join(sorted(unknown))}")
    if options["kind"] not in (None, *get_args(Kind)):
        raise InputError(f"The kind is one of {', '.join(get_args(Kind))}; not {options['kind']}.")
    read, stated, own = (
        {name: value for name, value in options.items() if name in names and value is not None}
        for names in (_OF_READING, _OF_SETTINGS, _OF_ANALYSIS)
    )
    return AnalysisOptions(read=ReadOptions(**read), stated=stated, **own)


def _of_array(data: Any, analysis: AnalysisOptions) -> Study:
    """By way of a file, so that an array is checked and read exactly as a saved one is."""
    if analysis.read.kind is None:
        raise InputError('Say what the array holds, as in analyze(array, "trials").')
    array = np.frombuffer(data, np.uint8) if isinstance(data, bytes) else np.asarray(data)
    if array.dtype.kind not in "biuf":
        raise InputError("The array must hold numbers.")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "array")
        with path.open("wb") as file:
            np.save(file, array)
        try:
            study = analyze_files([path], analysis)
        except InputError as error:
            raise InputError(str(error).replace(str(path), "The array")) from None
    inputs = tuple(replace(found, path=Path(path.name)) for found in study.inputs)
    return replace(study, inputs=inputs, cases=tuple(replace(c, file=None) for c in study.cases))
