import logging
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from streammon.app.outputs import write_output
from streammon.app.progress import progress_display
from streammon.batch.options import AnalysisOptions
from streammon.cli.options.config import ConfigOption
from streammon.cli.options.groups import with_groups
from streammon.cli.options.results import (
    CsvOption,
    FiguresOption,
    JsonOption,
    ReportOption,
    check_outputs,
    command_line,
    write_figures,
)
from streammon.cli.options.shared import (
    AnalysisGroup,
    NullGroup,
    ReadingGroup,
    StretchGroup,
)
from streammon.core.options import (
    Heading,
)
from streammon_drivers.errors import InputError

log = logging.getLogger(__name__)


@with_groups
def analyze(
    context: typer.Context,
    files: Annotated[
        list[Path] | None,
        Argument(metavar="FILE", readable=False, help="Sessions, data files or folders of them."),
    ] = None,
    *,
    report: ReportOption = None,
    csv: CsvOption = None,
    figures: FiguresOption = None,
    json: JsonOption = False,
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
    from streammon.report.text.brief import brief_text
    from streammon.report.text.detail import detailed_text

    check_outputs(report, csv, figures)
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
        write_output(report, page.study_page(study, command_line(context)))
    if csv:
        write_output(csv, tidy.study_csv(study))
    text = detailed_text if detail else brief_text
    sys.stdout.writelines(json_pieces(study) if json else [text(study)])
    print(flush=True)
    if figures:
        write_figures(figures, study)
    if errors := [each.error for each in (*study.inputs, *(study.planned or ())) if each.error]:
        raise InputError("\n".join(errors))
