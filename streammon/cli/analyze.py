import logging
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from streammon.app.outputs import check_output, write_output
from streammon.app.progress import progress_display
from streammon.batch.options import AnalysisOptions
from streammon.cli.options.config import ConfigOption
from streammon.cli.options.groups import with_groups
from streammon.cli.options.shared import (
    AnalysisGroup,
    NullGroup,
    ReadingGroup,
    StretchGroup,
)
from streammon.core.options import (
    Heading,
)
from streammon.core.platforms import join_command
from streammon_drivers.errors import InputError

_NO_BEARING_ON_RESULTS = ("json", "detail", "report", "csv", "cluster", "config", "help")
_OTHER_FORMS = {
    "csv",
    "docx",
    "html",
    "json",
    "md",
    "ods",
    "pdf",
    "png",
    "svg",
    "tsv",
    "xls",
    "xlsx",
}

log = logging.getLogger(__name__)


@with_groups
def analyze(
    context: typer.Context,
    files: Annotated[
        list[Path] | None,
        Argument(metavar="FILE", readable=False, help="Sessions, data files or folders of them."),
    ] = None,
    *,
    report: Annotated[Path | None, Option(metavar="FILE", help="Write one HTML page.")] = None,
    csv: Annotated[
        Path | None, Option(metavar="FILE", help="Write the results as a tidy CSV table.")
    ] = None,
    json: Annotated[bool, Option("--json", help="Print one JSON document.")] = False,
    detail: Annotated[bool, Option("--detail", help="Print every test of every case.")] = False,
    plan: Annotated[
        Path | None,
        Option(metavar="PLAN.toml", readable=False, help="Make this plan's test first."),
    ] = None,
    tests: AnalysisGroup,
    manifest: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Label cases from a CSV: file, participant, condition, from, to.",
            rich_help_panel=Heading.STUDIES,
        ),
    ] = None,
    cluster: Annotated[
        str | None,
        Option(
            metavar="ADDRESS",
            help="Spread the work over a Dask cluster.",
            rich_help_panel=Heading.STUDIES,
        ),
    ] = None,
    config: ConfigOption = None,
    stretch: StretchGroup,
    reading: ReadingGroup,
    null: NullGroup,
) -> None:
    """Run the post-session tests. Each file, run or device column is a case.

    \b
    Example:
      streammon analyze replay_data/healthy.sqlite --report report.html
    """
    from streammon.batch.files.digest import begin_digest

    # The imports below leave another core idle for long enough to hash a gigabyte.
    digest = None
    with suppress(OSError):  # explained when the file is read
        if files and len(files) == 1 and files[0].is_file():
            digest = begin_digest(files[0])

    from streammon.batch.files.manifest import Manifest
    from streammon.batch.files.paths import files_in
    from streammon.batch.study import analyze_files
    from streammon.core.jsonable import json_pieces
    from streammon.experiment.analysis import given_plan, with_planned_tests
    from streammon.report import page, tidy
    from streammon.report.text import study_text

    if report and csv and report.resolve() == csv.resolve():
        raise InputError(f"--report and --csv both name {csv}; give each a file of its own.")
    for path, opening, form in ((report, page.OPENING, "html"), (csv, tidy.OPENING, "csv")):
        if path:
            check_output(path, opening)
            if path.suffix[1:].lower() in _OTHER_FORMS - {form}:
                log.warning("%s will hold %s, whatever its name.", path, form.upper())
    if json and detail:
        log.warning("--detail does not apply to --json, which always holds every test.")
    analysis = AnalysisOptions.of(tests | stretch | reading | null)
    given, analysis = given_plan(plan, analysis)
    labels = Manifest.read(manifest) if manifest else None
    named = files or (labels.files if labels else [])
    with progress_display() as progress:
        study = analyze_files(
            files_in(named, but=filter(None, (csv, manifest, plan))),
            analysis,
            manifest=labels,
            cluster=cluster,
            processes=True,
            digest=digest,
            progress=progress,
        )
    study = with_planned_tests(study, given)
    if report:
        write_output(report, page.study_page(study, _command(context)))
    if csv:
        write_output(csv, tidy.study_csv(study))
    sys.stdout.writelines(json_pieces(study) if json else [study_text(study, detail)])
    print(flush=True)
    if errors := [each.error for each in (*study.inputs, *(study.planned or ())) if each.error]:
        raise InputError("\n".join(errors))


def _command(context: typer.Context) -> str:
    """The shortest command line that gives the same results."""
    words = ["streammon", "analyze", *map(str, context.params["files"] or ())]
    for parameter in context.command.params:
        name = str(parameter.name)
        value = context.params.get(name)
        if name in (*_NO_BEARING_ON_RESULTS, "files") or value == parameter.default:
            continue
        if isinstance(value, bool):
            words.append((parameter.opts if value else parameter.secondary_opts)[0])
        else:
            words += [parameter.opts[0], str(value)]
    return join_command(words)
