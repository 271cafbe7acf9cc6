"""`analyze`, from files to a study."""

from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from streammon import __version__
from streammon.batch.across.conditions import between_conditions
from streammon.batch.across.groups import combined, grouped
from streammon.batch.across.pattern_tests import Progress, with_pattern_tests
from streammon.batch.across.pooled import tests_across
from streammon.batch.across.simultaneous import networks
from streammon.batch.answer import answer
from streammon.batch.files.duplicates import without_duplicates
from streammon.batch.files.manifest import Manifest
from streammon.batch.files.paths import prefixes
from streammon.batch.jobs import Job, run_job
from streammon.batch.options import ALL_OPTIONS, AnalysisOptions
from streammon.batch.questions import require_covariates, with_questions
from streammon.batch.results import ALL, Case, Input, Study
from streammon.batch.verdict import study_verdict, with_verdict
from streammon.batch.workers import Map, cluster_map, process_map, thread_map
from streammon.inputs.unused import warn_of_unused
from streammon.recording.series import series_among
from streammon.stats.network import combine_networks
from streammon_drivers.counters.recovery import is_rate_only
from streammon_drivers.errors import InputError

FILES_FOR_PROCESSES = 24
MAX_DRAWN_FILES = 200


def analyze_files(
    files: Sequence[Path],
    analysis: AnalysisOptions,
    *,
    manifest: Manifest | None = None,
    cluster: str | None = None,
    processes: bool = False,
    digest: Future[str] | None = None,
    progress: Progress = lambda stage, share: None,
) -> Study:
    """Analyse files as one study. Bad ones are listed in `inputs`, unless no other is left.

    `processes`: many files may be spread over processes, which import the main script anew.
    `digest`: that of a lone file, if it has been begun.
    """
    if not files:
        raise InputError("Name at least one file or folder to analyse.")
    series = {last: tuple(map(Path.absolute, earlier)) for *earlier, last in series_among(files)}
    draw = len(series) <= MAX_DRAWN_FILES
    parts = manifest.parts_of(list(series)) if manifest else {}
    if parts and analysis.stretch:
        raise InputError("The manifest has its own from and to: leave out --from and --to.")
    jobs = [
        Job(
            file, file.absolute(), prefix, analysis, draw, earlier, parts.get(file, ()), len(series)
        )
        for (file, earlier), prefix in zip(series.items(), prefixes(list(series)), strict=True)
    ]
    with ExitStack() as stack:
        remote = stack.enter_context(cluster_map(cluster)) if cluster else None
        many = processes and len(jobs) >= FILES_FOR_PROCESSES
        inputs, cases = _read(jobs, remote or (process_map if many else None), digest, progress)
        if not cases:
            raise InputError("\n".join(found.error or "" for found in inputs))
        unread = frozenset.intersection(*(found.unused for found in inputs if not found.error))
        given = vars(analysis) | dict(analysis.stated)
        warn_of_unused(ALL_OPTIONS, unread, given, {case.kind for case in cases})
        require_covariates(cases)
        if manifest:
            cases = manifest.labelled(cases)
        return study_of(cases, inputs, analysis, remote or thread_map, progress)


def study_of(
    cases: Sequence[Case],
    inputs: Sequence[Input],
    analysis: AnalysisOptions,
    spread: Map = thread_map,
    progress: Progress = lambda stage, share: None,
) -> Study:
    cases, inputs = without_duplicates(list(map(_without_void_tests, cases)), inputs)
    cases = [with_verdict(c) for c in with_pattern_tests(cases, analysis, spread, progress)]
    together = {
        name: combined(name, group, inputs, analysis) for name, group in grouped(cases).items()
    }
    criteria = {name: criteria for name, (criteria, _) in together.items()}
    groups = {name: group for name, (_, group) in together.items()}
    aligned, comparisons = networks(cases, inputs), between_conditions(cases)
    across = tests_across(groups, criteria[ALL], inputs, aligned, comparisons)
    found = study_verdict(cases, across)
    return Study(
        version=__version__,
        answer=with_questions(answer(found, cases, across), found.p, cases, comparisons),
        p=found.p,
        verdict=found.verdict,
        tests=across,
        network=combine_networks(each.result for each in aligned),
        networks=aligned,
        comparisons=comparisons or None,
        cases=tuple(replace(case, histogram=None, seconds=None) for case in cases),
        combined=criteria,
        groups=groups,
        inputs=tuple(inputs),
        analysis=analysis,
    )


def _without_void_tests(case: Case) -> Case:
    """Of a source that gives only a rate, keep the rate, its jumps and the user's limit."""
    if not is_rate_only(case.source):
        return case
    void: dict[str, Any] = dict.fromkeys(
        ("mean", "variance", "correlation", "patterns", "evidence")
    )
    return replace(case, **void)


def _read(
    jobs: Sequence[Job], elsewhere: Map | None, digest: Future[str] | None, progress: Progress
) -> tuple[list[Input], list[Case]]:
    work = partial(run_job)
    if len(jobs) == 1 and not elsewhere:
        work = partial(run_job, progress=partial(progress, "Reading"), digest=digest)
    inputs: list[Input] = []
    cases: list[Case] = []
    for found, its_cases in (elsewhere or thread_map)(work, jobs):
        inputs.append(found)
        cases += its_cases
        progress("Reading", len(inputs) / len(jobs))
    return inputs, cases
