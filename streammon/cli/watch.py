from streammon.app.options import RunOptions
from streammon.cli.options.config import ConfigOption
from streammon.cli.options.groups import with_groups
from streammon.cli.options.shared import LiveGroup, NullGroup, SessionGroup, Sources


@with_groups
def watch(
    sources: Sources = None,
    *,
    live: LiveGroup,
    config: ConfigOption = None,
    null: NullGroup,
    session: SessionGroup,
) -> None:
    """Monitor generators and counters live, and record them.

    \b
    Example:
      streammon watch truerng --mqtt mqtt://localhost --station lab
    """
    from streammon.app.runner import Runner
    from streammon.app.sessions import engine_for

    options = RunOptions.of(live | null | session, config)
    runner = Runner(engine_for(sources or [], options), options, outlives_terminal=True)
    runner.run()
    runner.conclude()
