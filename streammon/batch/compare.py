"""`compare`, from two files or folders to their differences."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from pathlib import Path

from streammon import __version__
from streammon.batch.across.conditions import comparison_of, pool_of
from streammon.batch.across.pattern_tests import Progress
from streammon.batch.answer import answer
from streammon.batch.comparison.results import ALIKE, Comparison
from streammon.batch.comparison.samples import against_background
from streammon.batch.files.paths import files_in
from streammon.batch.options import AnalysisOptions
from streammon.batch.results import Case, Input, Study
from streammon.batch.study import analyze_files
from streammon.batch.verdict import DEVIATES, study_verdict
from streammon.core.jsonable import NOT_IN_JSON
from streammon.inputs.covariates import file_and_part
from streammon.methods.registry import faults
from streammon.monitor.settings import rate_in_cpm
from streammon.recording.session import is_session
from streammon_drivers.errors import InputError


@dataclass(frozen=True, eq=False, kw_only=True)
class FileComparison(Comparison):
    schema: int = 1
    version: str
    inputs: tuple[Input, ...]
    analysis: AnalysisOptions
    studies: tuple[Study, Study] = field(metadata=NOT_IN_JSON)
    """Each side on its own."""


def compare_files(
    a: str,
    b: str,
    analysis: AnalysisOptions,
    excess: str | None = None,
    progress: Progress = lambda stage, share: None,
) -> FileComparison:
    """Each side is a file, a folder of files to pool, or `FILE:PART`. `excess`: one to plan for."""
    studies = _study_of(a, analysis, progress), _study_of(b, analysis, progress)
    names = (a, b) if Path(a).name == Path(b).name else (Path(a).name, Path(b).name)
    sides = [_cases_to_pool(name, study) for name, study in zip((a, b), studies, strict=True)]
    pools = [pool_of(name, cases) for name, cases in zip(names, sides, strict=True)]
    first, second = (pool.samples[0] for pool in pools)
    if first.family != second.family:
        raise InputError(
            f"{a} holds {first.family} and {b} holds {second.family}, which cannot be compared. "
            "If one was misread, give --as."
        )
    found = comparison_of(names, *sides)
    if "cpm" in found.differences:
        wanted = rate_in_cpm("--excess", excess, first.tube_factor) if excess else None
        found = against_background(found, pools[0], pools[1], wanted)
    elif excess:
        raise InputError(f"--excess is for counters, but {a} holds {first.family}. Leave it out.")
    found = replace(
        found,
        answer=" ".join([found.answer, *_reservations(found, names, studies)]),
        remarks=(*found.remarks, *_own_verdicts(names, studies)),
    )
    return FileComparison(
        **{each.name: getattr(found, each.name) for each in fields(found)},
        version=__version__,
        inputs=(*studies[0].inputs, *studies[1].inputs),
        analysis=analysis,
        studies=studies,
    )


def _study_of(named: str, analysis: AnalysisOptions, progress: Progress) -> Study:
    path, part = Path(named), None
    if not path.exists() and (split := file_and_part(named)):
        path, part = split
    if part and not (is_session(path) or analysis.read.by):
        analysis, part = replace(analysis, read=replace(analysis.read, column=part)), None
    study = analyze_files(files_in([path]), analysis, progress=progress)
    if errors := [found.error for found in study.inputs if found.error]:
        raise InputError("\n".join(errors))
    if not part:
        return study
    if not (cases := [case for case in study.cases if part in _labels(case)]):
        names = ", ".join(dict.fromkeys(name for case in study.cases for name in _labels(case)))
        raise InputError(f"{path} has no source or label {part}; it has {names:.200}.")
    alone = study_verdict(cases, {})
    return replace(
        study, cases=tuple(cases), verdict=alone.verdict, answer=answer(alone, cases, {})
    )


def _labels(case: Case) -> list[str]:
    return [label for label in (case.source_name, case.condition, case.participant) if label]


def _cases_to_pool(name: str, study: Study) -> list[Case]:
    """A side's cases, if they are like data from one source at a time."""
    cases = [case for case in study.cases if not (case.is_control or case.overlaps)]
    if any(case.kind == "sweeps" for case in cases):
        raise InputError(f"{name} holds sweeps, which compare does not take. Use analyze.")
    cases = [case for case in cases if case.sample]
    if not cases:
        raise InputError(f"{name} holds no data to compare, or --dead-time leaves no live time.")
    _require_one_source(cases)
    if len({(case.sample.family, case.sample.bits) for case in cases if case.sample}) > 1:
        raise InputError(f"{name} holds unlike data, which cannot be pooled. Name one file of it.")
    return cases


def _require_one_source(cases: list[Case]) -> None:
    # A log whose spacing changes has a case for each period, but one counter.
    seen: dict[tuple[Path | None, float | None], Case] = {}
    for case in cases:
        period = case.source.period if case.source and not case.source_name else None
        other = seen.setdefault((case.file, period), case)
        is_one_condition = case.condition and case.condition == other.condition
        if other.series != case.series and (case.source_name or not is_one_condition):
            part = next(iter(_labels(other)), other.name.rpartition(":")[2])
            raise InputError(
                f"{case.file} holds several series, such as {other.name} and {case.name}. "
                f"Choose one, as in {case.file}:{part}."
            )


def _reservations(
    found: Comparison, names: tuple[str, str], studies: tuple[Study, Study]
) -> Iterator[str]:
    """What would make the answer alone misleading."""
    is_counter = "cpm" in found.differences
    deviating = [study.verdict == DEVIATES for study in studies]
    if not is_counter and found.verdict == ALIKE and all(deviating):
        yield "Both deviate from chance on their own."
    for name, study, deviates in zip(names, studies, deviating, strict=True):
        if is_counter and any(map(faults, study.cases)):
            yield f"But {name} shows a hardware fault, so its rate may not be real."
        elif not is_counter and found.verdict == ALIKE and deviates and not all(deviating):
            yield f"But {name} deviates from chance on its own, and the other does not."


def _own_verdicts(names: tuple[str, str], studies: tuple[Study, Study]) -> Iterator[str]:
    hashes = [{found.sha256 for found in study.inputs} for study in studies]
    if hashes[0] & hashes[1] and (names[0] == names[1] or len(hashes[0] | hashes[1]) > 1):
        yield "The two sides share data, which the intervals and p do not allow for."
    for name, study in zip(names, studies, strict=True):
        if study.verdict == DEVIATES:
            yield f"{name} on its own: {study.answer}"
