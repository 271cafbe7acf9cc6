"""`analyze` for Python."""

import os
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from streammon.api.notebook import Study, presented
from streammon.batch.files.manifest import Manifest
from streammon.batch.files.paths import files_in
from streammon.batch.options import AnalysisOptions, analysis_options
from streammon.batch.study import analyze_files
from streammon.core.option_values import TEXT
from streammon.experiment.analysis import given_plan, with_planned_tests
from streammon.formats.options import Kind
from streammon_drivers.errors import InputError

if TYPE_CHECKING:
    from streammon.experiment.plan_file import AnyPlanFile

Pathlike = str | os.PathLike[str]


def analyze(
    data: Pathlike | Sequence[Pathlike] | ArrayLike,
    kind: Kind | None = None,
    *,
    manifest: Pathlike | None = None,
    plan: Pathlike | None = None,
    cluster: str | None = None,
    **options: Any,
) -> Study:
    """Run every post-session test on files, a folder, or an array of the given `kind`.

    The options are the command's, with underscores. Each takes the command line's spelling or a
    plain value: `dead_time="190us"` or `190e-6`, `scale="1,5"` or `(1, 5)`, `null="steady"`.

    >>> analyze(np.random.default_rng(1).binomial(200, 0.5, 10_000), "trials").verdict
    'consistent with chance'
    """
    analysis = analysis_options(kind=kind, **options)
    cluster = cluster and TEXT.parsed("--cluster", cluster)
    if not isinstance(manifest, str | os.PathLike | None):
        raise InputError(f"manifest takes the path of a table, not {manifest!r:.80}.")
    if not isinstance(plan, str | os.PathLike | None):
        raise InputError(f"plan takes the path of a TOML file, not {plan!r:.80}.")
    given, analysis = given_plan(Path(plan) if plan else None, analysis)
    named = [data] if isinstance(data, str | os.PathLike) else data
    if not (
        isinstance(named, list | tuple) and all(isinstance(n, str | os.PathLike) for n in named)
    ):
        return _of_array(data, analysis, given)
    labels = Manifest.read(Path(manifest)) if manifest else None
    files = files_in(map(Path, named), but=[Path(each) for each in (manifest, plan) if each])
    study = analyze_files(files, analysis, manifest=labels, cluster=cluster)
    return presented(with_planned_tests(study, given))


def _of_array(data: Any, analysis: AnalysisOptions, given: "AnyPlanFile | None") -> Study:
    """By way of a file, so that an array is checked and read exactly as a saved one is."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "array")
        save_array(data, path, analysis)
        try:
            study = with_planned_tests(analyze_files([path], analysis), given)
        except InputError as error:
            raise InputError(str(error).replace(str(path), "The array")) from None
    inputs = tuple(replace(found, path=Path(path.name)) for found in study.inputs)
    cases = tuple(replace(case, file=None) for case in study.cases)
    return presented(replace(study, inputs=inputs, cases=cases))


def save_array(data: Any, path: Path, analysis: AnalysisOptions) -> None:
    if analysis.read.kind is None:
        raise InputError('Say what the array holds, as in analyze(array, "trials").')
    try:
        array = np.frombuffer(data, np.uint8) if isinstance(data, bytes) else np.asarray(data)
    except ValueError:
        raise InputError("The array's rows must all have one length.") from None
    if array.dtype.kind not in "biuf":
        raise InputError("The array must hold numbers.")
    with path.open("wb") as file:
        np.save(file, array)
