import logging
from pathlib import Path
from typing import Annotated, Literal

import typer

from streammon.core.printable import printable

log = logging.getLogger(__name__)


def export(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A session, or the folder of a rotated one.", readable=False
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
) -> None:
    """Write a session as CSV, as a NumPy array, or as its raw bytes.

    CSV has a row for each value, break, mark, alarm and run boundary. Raw bytes need a session
    that was recorded with --raw. Any other keeps the bytes around each alarm: --format excerpts.

    \b
    Example:
      streammon export session.sqlite trials.csv
    """
    from streammon.recording.export import export_session
    from streammon.recording.series import SessionSeries, files_of

    with SessionSeries.of(files_of(file)) as session:
        written = export_session(session, out, form, source)
        if damage := session.damage:
            log.warning(
                "%s is damaged (%s), and only what is sound was written; see streammon verify.",
                printable(str(file)),
                damage[0],
            )
    log.info("Wrote %s to %s", written, printable(str(out)))
