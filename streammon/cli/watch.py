from pathlib import Path
from typing import Annotated

from typer import Option

from streammon.app.options import RunOptions
from streammon.cli.options.config import ConfigOption
from streammon.cli.options.groups import with_groups
from streammon.cli.options.shared import LiveGroup, NullGroup, SessionGroup, Sources


@with_groups
def watch(
    sources: Sources = None,
    *,
    live: LiveGroup,
    plan: Annotated[
        Path | None,
        Option(metavar="PLAN.toml", readable=False, help="Record this plan of events first."),
    ] = None,
    blind: Annotated[bool, Option("--blind", help="Show no result until the end.")] = False,
    config: ConfigOption = None,
    null: NullGroup,
    session: SessionGroup,
) -> None:
    """Monitor generators and counters live, and record them.

    \b
    Example:
      streammon watch truerng --mqtt mqtt://localhost --station lab
    """
    from streammon.app.watching import watch_runner

    options = RunOptions.of(live | null | session, config)
    runner = watch_runner(sources or [], options, plan, blind)
    runner.run()
    runner.conclude()
