import logging
import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from streammon.app.options import RunOptions
from streammon.batch.options import ALL_OPTIONS, AnalysisOptions
from streammon.cli.options.config import ConfigOption
from streammon.cli.options.groups import with_groups
from streammon.cli.options.shared import (
    LiveGroup,
    NullGroup,
    ReadingGroup,
    StretchGroup,
)
from streammon_drivers.errors import InputError

log = logging.getLogger(__name__)


@with_groups
def replay(
    file: Annotated[Path, Argument(help="A session, or any file that analyze reads.")],
    speed: Annotated[
        str, Option(metavar="X|max", help="A multiple of the recorded pace, or max.")
    ] = "1",
    seed: Annotated[
        int, Option(metavar="N", min=0, help="Seed that breaks ties in a file's ranks.")
    ] = 0,
    *,
    stretch: StretchGroup,
    live: LiveGroup,
    config: ConfigOption = None,
    null: NullGroup,
    reading: ReadingGroup,
) -> None:
    """Play a session or a file through the live views.

    A session ends on exactly the numbers of its live run. Nothing is recorded without --record.

    \b
    Example:
      streammon replay replay_data/biased.sqlite --speed 10
    """
    from streammon.app.rotation import rotation_of
    from streammon.app.runner import Runner
    from streammon.app.sessions import start_recording
    from streammon.inputs.opening import FileInput, open_input
    from streammon.inputs.unused import warn_of_unused
    from streammon.live.engine import Engine
    from streammon.live.replay import ReplayFeed

    options, times = RunOptions.of(live | null, config), _parse_speed(speed)
    if options.rotate and not options.record:
        raise InputError("--rotate needs a recording: add --record FILE.")
    analysis = AnalysisOptions.of(stretch | reading | null)
    part = analysis.stretch
    played = open_input(file, analysis.read, options.stated, seed, stretch=part)
    log.info("%s: %s", file, played.how)
    for caveat in played.contents.caveats if isinstance(played, FileInput) else ():
        log.warning("%s: %s", file, caveat)
    warn_of_unused(ALL_OPTIONS, played.unused, options.stated, played.kinds)
    if "p" in null and isinstance(played, FileInput) and played.is_ranked:
        raise InputError(f"{file} plays as ranks, which have no --p: leave it out.")
    timed = not isinstance(played, FileInput)
    feed = ReplayFeed(
        played.items, times, played.settings.trial_bits, timed, options.is_only_watched
    )
    engine = Engine(
        played.settings, [feed], trials=options.trials, seconds=options.seconds, checkpoints=True
    )
    if options.record:
        start_recording(engine, options.record, {"replay_of": file.name}, rotation_of(options))
    runner = Runner(engine, options)
    runner.run()
    if isinstance(played, FileInput) and played.contents.skipped.count:
        log.warning("%s: %s", file, played.contents.skipped)
    if part:
        log.warning("%s", part.caveat)
    runner.conclude()


def _parse_speed(text: str) -> float:
    try:
        speed = math.inf if text.lower() == "max" else float(text.lower().removesuffix("x"))
    except ValueError:
        speed = math.nan
    if not speed > 0:
        raise InputError(f"--speed takes a positive number, such as 10 or 0.5, or max; not {text}.")
    return speed
