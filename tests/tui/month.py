"""A counter's simulated month, with three faults and a reboot, in a rotated session."""

import asyncio
import math
from dataclasses import asdict
from datetime import datetime
from unittest.mock import patch

import numpy as np

from streammon.core.notes import Mark, to_note
from streammon.live.engine import Engine
from streammon.live.replay import ReplayFeed
from streammon.live.resume import past_of, resume
from streammon.monitor.settings import Settings
from streammon.recording.rotation import Rotation
from streammon.recording.session import Session
from streammon.recording.writer import SessionWriter
from streammon_drivers.readings import ALL_SOURCES, Counts, Source

SETTINGS = Settings(seed=1, tube_factor=154)
ROTATION = Rotation(bytes=10_000)
CPM = 22
FAULTS = (
    (datetime(2025, 6, 6, 14), datetime(2025, 6, 6, 16), 100),
    (datetime(2025, 6, 12, 3), datetime(2025, 6, 12, 9), 0),
    (datetime(2025, 6, 23, 12), datetime(2025, 6, 25), 1.5),
)
"""Each one's start, its end, and the factor on the rate."""
START, MARK, END = datetime(2025, 6, 1), datetime(2025, 6, 20, 10), datetime(2025, 7, 1)
OFF, ON = datetime(2025, 6, 16, 22), datetime(2025, 6, 17, 8)


def record_month(path, period=600):
    """Returns the engine that ran after the reboot, finished."""
    rng = np.random.default_rng(1)

    def engine_between(start, end):
        def items():
            yield "tube", Source("counts", "A simulated tube", period=period, simulated=True)
            for now in np.arange(start.timestamp(), end.timestamp(), period):
                factors = (
                    f for low, high, f in FAULTS if low.timestamp() <= now < high.timestamp()
                )
                count = rng.poisson(next(factors, 1) * CPM * period / 60, 1)
                yield "tube", Counts(count.astype(np.uint32), float(now))
                if now == MARK.timestamp():
                    yield ALL_SOURCES, to_note(Mark("Moved to the cellar"), float(now))

        return Engine(SETTINGS, [ReplayFeed(items, math.inf, 200, timed=True)], checkpoints=True)

    before, after = engine_between(START, OFF), engine_between(ON, END)
    before.record(SessionWriter.create(path, asdict(SETTINGS), ROTATION))
    asyncio.run(before.run())
    with patch("streammon.live.resume.time") as clock:
        clock.time.return_value = ON.timestamp()
        resume(after, past_of(Session(path)), SessionWriter.resume(path, ROTATION), wait=False)
    asyncio.run(after.run())
    return after
