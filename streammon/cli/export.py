import logging
from pathlib import Path
from typing import Annotated, Literal

import typer

from streammon.batch.options import NULL_OPTIONS, READ_OPTIONS, AnalysisOptions
from streammon.cli.options.groups import with_groups
from streammon.cli.options.shared import ReadingGroup, StretchGroup
from streammon.core.options import Given
from streammon.core.printable import printable
from streammon_drivers.errors import InputError
from streammon_drivers.units import parse_duration

TrialSize = Annotated[Given, [option for option in NULL_OPTIONS if option.field == "trial_bits"]]

log = logging.getLogger(__name__)


@with_groups
def export(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A session, a folder of sessions, or any file that analyze reads.",
            readable=False,
        ),
    ],
    out: Annotated[
        Path,
        typer.Argument(
            metavar="OUT",
            help="A new .csv, .npy or .bin file, or - for the standard output.",
            readable=False,
        ),
    ],
    form: Annotated[
        Literal["csv", "npy", "bytes", "excerpts"] | None,
        typer.Option(
            "--format", case_sensitive=False, help="What to write, if OUT's suffix does not say."
        ),
    ] = None,
    source: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Export only this source; .npy and .bin hold just one."),
    ] = None,
    every: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="Write the CPM or the bias of each such period: 10min, 1h, 1d."
        ),
    ] = None,
    *,
    stretch: StretchGroup,
    reading: ReadingGroup,
    size: TrialSize,
) -> None:
    """Write data as CSV, as a NumPy array, or as raw bytes.

    CSV has a row for each value, break, mark, alarm and run boundary, and a study's folder becomes
    one long table. Raw bytes need a session that was recorded with --raw. Any other keeps the bytes
    around each alarm: --format excerpts.

    \b
    Example:
      streammon export session.sqlite trials.csv
      streammon export year hourly.csv --every 1h --last 7d
    """
    import streammon.export as exporting
    from streammon.export.selection import select
    from streammon.inputs.opening import FileInput
    from streammon.inputs.unused import warn_of_unused

    seconds = None if every is None else _period(every)
    chosen = exporting.format_for(out, form, seconds)
    options = AnalysisOptions.of(stretch | reading | size)
    selections = select(file, source, options.read, options.stated, options.stretch)
    if isinstance(opened := selections[0].opened, FileInput):
        log.info("%s: %s", printable(str(file)), opened.contents.how)
    warn_of_unused(READ_OPTIONS, opened.unused, {}, ())
    written = exporting.export(selections, out, chosen, seconds)
    for selection in selections:
        selection.warn()
    log.info("Wrote %s to %s", written, printable(str(out)))


def _period(text: str) -> float:
    try:
        seconds = parse_duration(text)
    except InputError:
        seconds = 0
    if seconds < 1:
        raise InputError(f"--every takes a duration of at least 1s, such as 1h; not {text}.")
    return seconds
