from streammon.cli.options.groups import with_groups
from streammon.cli.options.shared import LiveOptions, NullOptions, SessionOptions, Sources


@with_groups
def watch(
    sources: Sources = None, *, live: LiveOptions, null: NullOptions, session: SessionOptions
) -> None:
    """Monitor generators and counters live, and record them.

    \b
    Example:
      streammon watch truerng --mqtt mqtt://localhost --station lab
    """
    from streammon.app.runner import Runner
    from streammon.app.sessions import engine_for

    options = session.for_app(live, null)
    runner = Runner(engine_for(sources or [], options), options, outlives_terminal=True)
    runner.run()
    runner.conclude()
