"""Analyses one file. A job needs nothing from the others, so any core or machine can do it."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from streammon.batch.across.simultaneous import network_of
from streammon.batch.cases.builder import Joins
from streammon.batch.cases.of_files import case_of
from streammon.batch.cases.of_sessions import cases_of
from streammon.batch.cases.parts import Part, joined_parts
from streammon.batch.files.digest import begin_digest
from streammon.batch.options import AnalysisOptions
from streammon.batch.results import Case, Duplicate, Input
from streammon.batch.workers import thread_map
from streammon.formats.contents import Stream
from streammon.inputs.covariates import Covariate, read_covariates
from streammon.inputs.opening import FileInput, SessionInput, open_input
from streammon.inputs.segment import Segment
from streammon.recording.series import SessionSeries
from streammon.recording.session import is_session
from streammon.stats.network import MOST_DEVICE_SECONDS, network_variance
from streammon_drivers.errors import InputError, StreammonError

MAX_DRAWN_CASES = 200
"""A file with more cases keeps no curves for the report."""

Share = Callable[[float], None]


@dataclass(frozen=True)
class Job:
    path: Path
    """The path as the user gave it."""
    location: Path
    """The absolute path, for a worker with another working folder."""
    prefix: str
    """Tells apart the cases of files that share a name."""
    analysis: AnalysisOptions
    draw: bool
    """Keep the curves and sweeps for a report."""
    earlier: tuple[Path, ...] = ()
    """The files of a rotated series before this one, absolute."""
    parts: tuple[Segment, ...] = ()
    """The segments that a manifest cuts from it, in place of the whole file."""
    files: int = 1
    """How many the study has."""


def run_job(
    job: Job, progress: Share = lambda share: None, digest: Future[str] | None = None
) -> tuple[Input, list[Case]]:
    """Analyse a file. One that cannot be analysed gives an input with its `error`, and no case."""
    path = job.path if job.path.absolute() == job.location else job.location
    options, parts = job.analysis, []
    try:
        covariates = read_covariates(options.covariate or (), path, options.read)
        own = tuple(each.column.index for each in covariates if each.is_own)
        read = replace(options.read, covariates=own)
        for segment in job.parts or [Segment(stretch=options.stretch)]:
            opened = open_input(
                path, read, options.stated, options.seed, job.earlier, segment.stretch
            )
            digest = digest or begin_digest(path)
            if isinstance(opened, SessionInput):
                found, cases = _of_session(job, opened, covariates, progress)
                segment = replace(segment, stretch=opened.stretch)  # its marks now have times
            else:
                found, cases = _of_file(job, opened, covariates, progress)
            _require_data(job.path, cases)
            parts.append(Part(segment, found, cases))
        found, cases = joined_parts(parts) if job.parts else (found, cases)
        assert digest
        files = (*job.earlier, job.location)
        found = replace(found, bytes=path.stat().st_size, sha256=digest.result(), files=files)
    except (StreammonError, OSError, MemoryError) as error:
        return Input(job.path, error=_explained(job.path, error)), []
    if not job.draw or len(cases) > MAX_DRAWN_CASES:
        cases = [
            replace(
                c,
                trace=None,
                trend=None,
                sweeps=None,
                whole_series=c.whole_series if c.run or options.keeps_values else None,
            )
            for c in cases
        ]
    return found, [replace(case, file=job.path) for case in cases]


def _of_session(
    job: Job, opened: SessionInput, covariates: list[Covariate], progress: Share
) -> tuple[Input, list[Case]]:
    with opened.session as session:
        label = job.prefix + job.path.name
        joins = _joins(job, covariates, len(session.sources))
        cases, across = cases_of(
            session, label, opened.settings, job.analysis, opened.stretch, progress, joins
        )
        plans = tuple(note.data for _, note in session.notes("plan"))
        found = Input(
            job.path,
            format="streammon session",
            how=opened.how,
            unused=opened.unused,
            head=session.head,
            settings=session.settings,
            plans=None if opened.stretch else plans or None,  # a stretch is no planned test
            duplicates=_copies_in(session) or None,
            damage=tuple(map(str, session.damage)) or None,
            across_runs=tuple(across) or None,
            network=network_of(cases),
        )
    return found, cases


def _copies_in(session: SessionSeries) -> tuple[Duplicate, ...]:
    copies = ((copy.file.path, copy.original.path) for copy in session.copies)
    return tuple(
        Duplicate(copy.name if copy.name != original.name else str(copy), original.name, whole=True)
        for copy, original in copies
    )


def _of_file(
    job: Job, opened: FileInput, covariates: list[Covariate], progress: Share
) -> tuple[Input, list[Case]]:
    contents, settings = opened.contents, opened.settings
    named = [replace(series, name=job.prefix + series.name) for series in contents.series]
    alone = progress if len(named) == 1 else lambda share: None
    joins = _joins(job, covariates, len(named))
    work = partial(case_of, settings=settings, analysis=job.analysis, progress=alone, joins=joins)
    cases = []
    for series, case in zip(contents.series, thread_map(work, named), strict=True):
        cases.append(case.labelled(Segment.of_rows(contents.labels.get(series.name, {}))))
        progress(len(cases) / len(named))
    network = network_of(cases)
    if contents.simultaneous is not None and isinstance(named[0], Stream) and not settings.steady:
        # A table's rows are its seconds, though their times show better where those agree.
        by_row = network_variance(contents.simultaneous, settings.null_for(named[0].source))
        network = network if network and network.df == by_row.df else by_row
    found = Input(
        job.path,
        format=contents.format,
        how=contents.how,
        skipped=contents.skipped,
        caveats=contents.caveats or None,
        unused=contents.unused,
        network=network,
    )
    return found, cases


def _joins(job: Job, covariates: list[Covariate], series: int) -> Joins:
    devices = job.files * series
    return Joins(covariates, MOST_DEVICE_SECONDS // devices if devices > 1 else 0)


def _require_data(path: Path, cases: list[Case]) -> None:
    if not any(case.trials or case.length or case.run for case in cases):
        bits = any(case.kind == "bits" for case in cases) and not is_session(path)
        advice = " For a short series of 0s and 1s, use --as events or a smaller --trial-bits."
        raise InputError(
            f"{path} holds too little for a single trial. Is it the right file?{advice * bits}"
        )


def _explained(path: Path, error: Exception) -> str:
    if isinstance(error, OSError):
        return f"Cannot read {path}: {error.strerror}. Check the path and its permissions."
    if isinstance(error, MemoryError):
        return f"{path} does not fit in this machine's memory. Split it."
    return str(error) if path.name in str(error) else f"{path}: {error}"
