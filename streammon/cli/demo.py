from dataclasses import replace

from streammon.app.options import RunOptions
from streammon.cli.options.config import ConfigOption
from streammon.cli.options.groups import with_groups
from streammon.cli.options.shared import LiveGroup, NullGroup


@with_groups
def demo(*, live: LiveGroup, config: ConfigOption = None, null: NullGroup) -> None:
    """Watch an emulated generator, with no hardware and no broker of your own.

    The real serial driver reads it, and a built-in broker on loopback publishes it.

    \b
    Example:
      streammon demo
    """
    import secrets

    from streammon.app.runner import Runner
    from streammon.app.sessions import engine_for
    from streammon.live.feeds import DriverFeed
    from streammon_drivers.emulators import emulator_for

    options = RunOptions.of({"station": "demo"} | live | null, config)
    with emulator_for("truerng", seed=secrets.randbits(32)) as emulator:
        engine = engine_for([emulator.spec], options)
        for feed in engine.feeds:
            if isinstance(feed, DriverFeed):
                description = f"Emulated {feed.source.description}"
                feed.source = replace(feed.source, description=description, simulated=True)
        runner = Runner(engine, options, own_broker=True)
        runner.run()
    runner.conclude()
