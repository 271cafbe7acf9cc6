"""Loads or compiles the kernels that a source needs, so that its first data need not wait."""

import atexit
import json
import os
import subprocess
import sys
import threading
from collections.abc import Collection
from contextlib import suppress
from dataclasses import asdict

import numpy as np

from streammon.kinds.streams import kind_of
from streammon.live.pipeline import SourcePipeline
from streammon.monitor.settings import Settings
from streammon.stats.counter.limit import LimitWatch
from streammon.stats.kernels.jit import NotCached, cached_only
from streammon_drivers.platforms import system
from streammon_drivers.readings import Source, SourceKind

SIZE = 4096
"""Enough for a FIPS block, a look at the raw bits, and the learning of a counter's rate."""


def warm_up_or_compile(kinds: Collection[SourceKind], settings: Settings) -> threading.Event | None:
    """Load the kernels now if they are cached. If not, return an event that is set when they are.

    Another process compiles them, since this one's threads must not wait for the compiler: they
    read the devices and stamp their pulses.
    """
    with suppress(NotCached), cached_only():
        warm_up_kinds(kinds, settings)
        return None
    compiled = threading.Event()

    def compile_and_load() -> None:
        try:
            arguments = json.dumps([list(kinds), asdict(settings)])
            with suppress(OSError):  # then they are compiled here
                _run_quietly([sys.executable, "-P", "-m", __name__, arguments])
            warm_up_kinds(kinds, settings)
        finally:
            compiled.set()

    threading.Thread(target=compile_and_load, name="compiler", daemon=True).start()
    return compiled


def warm_up_kinds(kinds: Collection[SourceKind], settings: Settings) -> None:
    for kind in kinds:
        warm_up(Source(kind, "made up"), settings)


def warm_up(source: Source, settings: Settings) -> None:
    pipeline = SourcePipeline("warm-up", source, settings)
    made_up = kind_of(source).made_up(SIZE, settings.null_for(source), np.random.default_rng(0))
    for reading in made_up:
        list(pipeline.process(reading))
    list(pipeline.close())
    pipeline.monitor.snapshot()
    if cpm := settings.limit_cpm():
        LimitWatch(cpm, 1.0, 0, above=False).update(np.zeros(1, np.int64))


def _run_quietly(command: list[str]) -> None:
    nowhere = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    process = system.ProcessGroup(command, env=environment, **nowhere)
    atexit.register(process.end, force=True)
    process.wait()


if __name__ == "__main__":
    wanted, stated = json.loads(sys.argv[1])
    warm_up_kinds(wanted, Settings(**stated))
