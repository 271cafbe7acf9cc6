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
from streammon.cli.options.shared import NullGroup, ReadingGroup, StretchGroup
from streammon.core.options import Heading


@with_groups
def compare(
    context: typer.Context,
    a: Annotated[
        str, Argument(metavar="A", help="A file, a session, a folder to pool, or FILE:NAME.")
    ],
    b: Annotated[str, Argument(metavar="B", help="The same. For counters, the background.")],
    *,
    report: ReportOption = None,
    csv: CsvOption = None,
    figures: FiguresOption = None,
    json: JsonOption = False,
    excess: Annotated[
        str | None,
        Option(
            metavar="RATE",
            help="Say how long to count to show this excess: 2cpm or 0.02uSv/h.",
            rich_help_panel=Heading.COUNTERS,
        ),
    ] = None,
    config: ConfigOption = None,
    stretch: StretchGroup,
    reading: ReadingGroup,
    null: NullGroup,
) -> None:
    """Compare two generators, or a sample with its background.

    \b
    Example:
      streammon compare replay_data/biased.sqlite replay_data/healthy.sqlite
    """
    from streammon.batch.compare import compare_files
    from streammon.core.jsonable import to_json
    from streammon.report import page, tidy
    from streammon.report.text.detail import comparison_text

    check_outputs(report, csv, figures)
    analysis = AnalysisOptions.of(stretch | reading | null)
    with progress_display() as progress:
        found = compare_files(a, b, analysis, excess, progress)
    if report:
        write_output(report, page.comparison_page(found, command_line(context)))
    if csv:
        write_output(csv, tidy.comparison_csv(found))
    print(to_json(found) if json else comparison_text(found), flush=True)
    if figures:
        write_figures(figures, found)
