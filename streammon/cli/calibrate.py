import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from streammon.app.options import RunOptions
from streammon.app.outputs import check_output, write_output
from streammon.app.progress import progress_display
from streammon.cli.options.config import ConfigOption
from streammon.cli.options.groups import with_groups
from streammon.cli.options.shared import LiveGroup, NullGroup, SessionGroup, Sources
from streammon.core.options import Given
from streammon.core.platforms import join_command
from streammon.core.printable import printable
from streammon_drivers.errors import DeviceError, InputError, StreammonError

if TYPE_CHECKING:
    from streammon.live.engine import Engine
    from streammon.live.pipeline import RecordedItem
    from streammon.monitor.calibration import Criteria

log = logging.getLogger(__name__)


@with_groups
def calibrate(
    sources: Sources = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The HTML report.  [default: beside the session]"),
    ] = None,
    max_bias: Annotated[
        float | None,
        typer.Option(
            metavar="B",
            help="Pass once the proportion of ones is shown to lie within 0.5 ± B.",
        ),
    ] = None,
    *,
    live: LiveGroup,
    config: ConfigOption = None,
    null: NullGroup,
    session: SessionGroup,
) -> None:
    """Monitor unattended, and end with a verdict and a report.

    The exit status is 0 for a pass, 1 for a failure, 3 with too little data, and 4 if --max-bias
    is still undecided. The verdict holds whenever you stop. With --max-bias and without --for or
    --trials, the run stops at the decision.

    \b
    Example:
      streammon calibrate truerng --for 72h --record calibration.sqlite
    """
    from streammon.app.headless import say
    from streammon.app.runner import Runner
    from streammon.app.sessions import engine_for
    from streammon.live.feeds import absent_among
    from streammon.monitor.calibration import EXIT_STATUS, Criteria
    from streammon.report import page

    if max_bias is not None:
        null = _with_tolerance(null, max_bias)
    options = RunOptions.of(live | null | session, config)
    if report and options.no_record:
        raise InputError("The report is made from the recording: leave out --no-record.")
    engine = engine_for(sources or [], options)
    try:
        if max_bias is not None:
            _require_generators(engine)
        if recording := engine.recording:
            name = recording.path.name.removesuffix(".sqlite")
            report = report or recording.path.with_name(f"{name}.html")
            check_output(report, page.OPENING)
    except InputError:
        engine.abandon()
        raise
    criteria = Criteria(engine.settings, max_bias)
    if max_bias is not None and not (options.trials or options.seconds):
        _stop_at_decision(engine, criteria)
    runner = Runner(engine, options, outlives_terminal=True, criteria=criteria)
    runner.run()
    heard, verdict = any(engine.summary(name).trials for name in engine.names), runner.verdict()
    status = DeviceError.exit_status if absent_among(engine.feeds) else EXIT_STATUS[verdict.outcome]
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


def _with_tolerance(null: Given, max_bias: float) -> Given:
    """The options for the null, which a tolerance makes the steady one."""
    if not 0 < max_bias < 0.5:
        raise InputError(
            f"--max-bias takes a distance from ½, above 0 and below 0.5, such as 0.001; not "
            f"{max_bias:g}."
        )
    if null.get("steady") is False or "p" in null:
        raise InputError("--max-bias takes the place of --null fair and --p: leave those out.")
    return null | {"steady": True}


def _require_generators(engine: "Engine") -> None:
    from streammon.app.sources import kinds_of
    from streammon.kinds.streams import kind_named

    if others := [kind for kind in kinds_of(engine.feeds) if not kind_named(kind).is_generator]:
        raise InputError(
            f"--max-bias is for a generator's bits or trials, not for {others[0]}: leave it out. "
            "A converter's samples are held to a --min-entropy."
        )


def _stop_at_decision(engine: "Engine", criteria: "Criteria") -> None:
    def look(recorded: "RecordedItem") -> None:
        if not (recorded.result or recorded.alarm):
            return
        with engine.monitor(recorded.name) as monitor:
            criteria.look(monitor, at_once=recorded.alarm is not None)
        names = engine.names
        if len(names) >= len(engine.feeds) and all(map(criteria.is_decided, names)):
            engine.stop()

    engine.listen(look)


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
