from pathlib import Path
from typing import Annotated

import typer

from streammon.cli.support.groups import with_groups
from streammon.cli.support.options import LiveOptions, NullOptions, SessionOptions, Sources
from streammon.cli.support.outputs import check_output, write_output
from streammon.cli.support.progress import progress_display
from streammon.printable import printable
from streammon_drivers.errors import DeviceError, InputError


@with_groups
def calibrate(
    sources: Sources = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The HTML report.  [default: beside the session]"),
    ] = None,
    *,
    live: LiveOptions,
    null: NullOptions,
    session: SessionOptions,
) -> None:
    """Monitor unattended, and end with a verdict and a report.

    The exit status is 0 if no alarm rang and 1 if one did. The verdict holds whenever you stop.

    \b
    Example:
      streammon calibrate truerng --for 72h --record calibration.sqlite
    """
    from streammon.cli.support.runner import Runner
    from streammon.cli.support.sessions import engine_for
    from streammon.live.verdict import verdict_on
    from streammon.report import page

    if report and live.no_record:
        raise InputError("The report is made from the recording: leave out --no-record.")
    if report:
        check_output(report, page.OPENING)
    engine = engine_for(sources or [], live, null, session)
    runner = Runner(engine, live, outlives_terminal=True)
    runner.run()
    snapshots = [engine.snapshot(name) for name in engine.names]
    verdict = verdict_on(snapshots)
    runner.conclude(verdict=verdict)
    if not any(snapshot.trials for snapshot in snapshots):
        raise DeviceError("No data arrived, so there is no verdict. Check the device.")
    if not live.json:
        print("\n".join(map(printable, verdict.lines)), flush=True)
    if engine.recording:
        _write_report(engine.recording.path, report, verdict.lines)
    raise typer.Exit(0 if verdict.passed else 1)


def _write_report(session: Path, path: Path | None, verdict: list[str]) -> None:
    import shlex

    from streammon.batch.analysis import Analysis
    from streammon.batch.study import analyze_files
    from streammon.report import page

    path = path or session.with_name(f"{session.name.removesuffix('.sqlite')}.html")
    check_output(path, page.OPENING)
    with progress_display() as progress:
        study = analyze_files([session], Analysis(), progress=progress)
    command = shlex.join(["streammon", "analyze", str(session)])
    write_output(path, page.study_page(study, command, verdict))
