"""Remakes the sample sessions beside this file from the simulator: python replay_data/make.py"""

import asyncio
from datetime import UTC, datetime
from pathlib import Path

from streammon.app.sessions import start_recording
from streammon.core.slicing import pieces
from streammon.live.engine import Engine
from streammon.live.feeds import DriverFeed
from streammon.monitor.settings import Settings
from streammon_drivers import Bits, Pulses

START = datetime(2026, 1, 1, tzinfo=UTC).timestamp()
BYTES_A_SECOND = 12_500
"""500 trials, so that each generator's session plays for 40 seconds."""

SESSIONS = {
    "healthy": ("sim,seed=1", 20_000),
    "biased": ("sim,seed=2,bias=0.505,from=8000", 20_000),
    "correlated": ("sim,seed=3,correlation=0.1,from=5000", 20_000),
    "stuck": ("sim,seed=4,stuck=0,from=6000", 8_000),
    "geiger": ("sim,seed=5,as=pulses", 4_000),
}


def at_a_device_pace(readings, stop):
    """Stamps the simulator's readings with the times at which a device would have sent them."""
    now = START
    for reading in readings:
        if isinstance(reading, Bits):
            for piece in pieces(reading, BYTES_A_SECOND // 10):
                now += len(piece.data) / BYTES_A_SECOND
                yield Bits(piece.data, now, piece.spare)
        else:
            for piece in pieces(reading, 10):
                yield Pulses(piece.nanoseconds, START + piece.nanoseconds[-1] / 1e9)


def make(path, spec, trials):
    settings = Settings(seed=1)
    feed = DriverFeed("sim", spec, settings.trial_bits)
    feed.open()
    feed.stages.append(at_a_device_pace)
    engine = Engine(settings, [feed], trials=trials)
    path.unlink(missing_ok=True)
    start_recording(engine, path, {})
    asyncio.run(engine.run())
    print(f"{path.name}: {spec}, {engine.summary('sim').alarm_count} alarms")


if __name__ == "__main__":
    for name, (spec, trials) in SESSIONS.items():
        make(Path(__file__).with_name(f"{name}.sqlite"), spec, trials)
