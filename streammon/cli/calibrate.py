import logging
from pathlib import Path
from typing import Annotated

import typer

from streammon.app.options import RunOptions
from streammon.app.outputs import check_output, write_output
from streammon.app.progress import progress_display
from streammon.cli.options.config import ConfigOption
from streammon.cli.options.groups import with_groups
from streammon.cli.options.shared import LiveGroup, NullGroup, SessionGroup, Sources
from streammon.core.platforms import join_command
from streammon.core.printable import printable
from streammon_drivers.errors import DeviceError, InputError, StreammonError

log = logging.getLogger(__name__)


@with_groups
def calibrate(
    sources: Sources = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The HTML report.  [default: beside the session]"),
    ] = None,
    *,
    live: LiveGroup,
    config: ConfigOption = None,
    null: NullGroup,
    session: SessionGroup,
) -> None:
    """Monitor unattended, and end with a verdict and a report.

    The exit status is 0 if no alarm was raised, else 1. The verdict holds whenever you stop.

    \b
    Example:
      streammon calibrate truerng --for 72h --record calibration.sqlite
    """
    from streammon.app.headless import say
    from streammon.app.runner import Runner
    from streammon.app.sessions import engine_for
    from streammon.live.feeds import absent_among
    from streammon.report import page

    options = RunOptions.of(live | null | session, config)
    if report and options.no_record:
        raise InputError("The report is made from the recording: leave out --no-record.")
    engine = engine_for(sources or [], options)
    if recording := engine.recording:
        name = recording.path.name.removesuffix(".sqlite")
        report = report or recording.path.with_name(f"{name}.html")
        try:
            check_output(report, page.OPENING)
        except InputError:
            engine.abandon()
            raise
    runner = Runner(engine, options, outlives_terminal=True)
    runner.run()
    heard, verdict = any(engine.summary(name).trials for name in engine.names), runner.verdict()
    status = DeviceError.exit_status if absent_among(engine.feeds) else int(not verdict.passed)
    try:
        runner.conclude(verdict=verdict)
    except StreammonError as error:
        if not heard:
            raise
        log.error("%s", error)  # what did arrive still gets its verdict
        status = error.exit_status
    if not heard:
        raise DeviceError("No data arrived, so there is no verdict. Check the device.")
    if not options.json:
        say(runner.view, "\n".join(map(printable, verdict.lines)))
    if (recording := engine.recording) and report:
        _write_report(recording.path, report, verdict.lines)
    raise typer.Exit(status)


def _write_report(session: Path, path: Path, verdict: list[str]) -> None:
    from streammon.recording.series import series_ending_in
    from streammon.recording.session import Session

    files = [file.path for file in series_ending_in(Session(session)).files]
    command = ["streammon", "analyze", *map(str, files)]
    try:
        from streammon.batch.options import AnalysisOptions
        from streammon.batch.study import analyze_files
        from streammon.report import page

        with progress_display() as progress:
            study = analyze_files(files, AnalysisOptions(), progress=progress)
        check_output(path, page.OPENING)
        write_output(path, page.study_page(study, join_command(command), verdict))
    except KeyboardInterrupt:
        later = join_command([*command, "--report", str(path)])
        log.warning("No report was written. Make it later with: %s", later)
