from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from streammon.app.outputs import check_output, write_output
from streammon.app.progress import progress_display
from streammon.batch.options import AnalysisOptions
from streammon.cli.options.groups import with_groups
from streammon.cli.options.shared import ReadingGroup, StretchGroup


@with_groups
def assess(
    given: Annotated[
        str,
        Argument(
            metavar="INPUT",
            help="A file, a session with samples or raw bits, or a source to take a million from.",
        ),
    ],
    *,
    low_bits: Annotated[
        int | None,
        Option(metavar="N", help="Assess only so many low bits of each sample.  [default: 8]"),
    ] = None,
    restart: Annotated[
        Path | None,
        Option(metavar="FILE", help="Add the restart test: 1,000 samples of 1,000 restarts."),
    ] = None,
    min_entropy: Annotated[
        float | None, Option(metavar="H", help="Fail if a sample holds fewer bits than this.")
    ] = None,
    report: Annotated[Path | None, Option(metavar="FILE", help="Write one HTML page.")] = None,
    json: Annotated[bool, Option("--json", help="Print one JSON document.")] = False,
    stretch: StretchGroup,
    reading: ReadingGroup,
) -> None:
    """Estimate a noise source's min-entropy by NIST SP 800-90B.

    It runs all ten estimators of the non-IID track, on up to 16,777,216 samples of 8 bits, or as
    many bits in narrower ones. A binary file holds one sample a byte unless told. The exit status
    is 1 if the result is below --min-entropy or the restart test fails. It is no certification.

    \b
    Example:
      streammon assess sim,as=values,bits=10
    """
    from streammon.batch.assessment.result import assess_input
    from streammon.core.jsonable import to_json
    from streammon.report import page
    from streammon.report.assessment import assessment_text

    if report:
        check_output(report, page.OPENING)
    options = AnalysisOptions.of(stretch | reading)
    restarts = str(restart.absolute()) if restart else None
    with progress_display() as progress:
        result = assess_input(given, options, low_bits, restarts, min_entropy, progress)
    print(to_json(result) if json else assessment_text(result), flush=True)
    if report:
        write_output(report, page.assessment_page(result))
    raise typer.Exit(0 if result.passed else 1)
