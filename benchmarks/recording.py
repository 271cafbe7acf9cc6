"""What a session costs in disk space as people record it, and how long resuming one takes.

python -m benchmarks.recording. The readings pass through the engine, so the sizes include the
health summaries, and are committed as often as in a live run.
"""

import resource
import shutil
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks.processes import STREAMMON, run
from streammon.live.engine import Engine
from streammon.monitor.settings import Settings
from streammon.recording.writer import SessionWriter
from streammon_drivers.readings import Bits, Counts, Pulses, Source, Trials

WEEK = 7 * 86_400
LONG_SESSION = 150_000_000
MOST_TIMES_A_FRESH_START = 2
rng = np.random.default_rng(1)

READING = {
    "bits": lambda size, time: Bits(rng.integers(0, 256, size, np.uint8), time),
    "trials": lambda size, time: Trials(rng.binomial(200, 0.5, size).astype(np.uint16), time),
    "counts": lambda size, time: Counts(rng.poisson(0.33, size).astype(np.uint32), time),
    "pulses": lambda size, time: Pulses(np.array([int(time * 1e9)]), time),
}
USES = {
    # kind, array elements in a reading, seconds between readings, readings, whether --raw
    "A generator at 400 kbit/s": ("bits", 1000, 0.02, 6000, False),
    "The same with --raw": ("bits", 1000, 0.02, 6000, True),
    "A generator with --pace 1": ("bits", 25, 1, 21_600, False),
    "A fleet's station, a trial a second": ("trials", 1, 1, 2400, False),
    "A counter, a count a second": ("counts", 1, 1, 2400, False),
    "Pulses at 20 CPM": ("pulses", 1, 3, 2400, False),
}


def bytes_a_week(path, kind, size, step, readings, raw):
    engine = Engine(Settings(raw=raw), [])
    engine.record(writer := SessionWriter.create(path, {}))
    empty, time, committed = writer.state.bytes, 1.8e9, 0
    engine.accept("source", Source(kind, "A made-up source"))
    for _ in range(readings):
        time += rng.exponential(step) if kind == "pulses" else step
        engine.accept("source", READING[kind](size, time))
        if time - committed >= 0.25:
            committed = time
            writer.flush()
    writer.close()
    return (path.stat().st_size - empty) / (readings * step) * WEEK


def cpu_seconds(*arguments):
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    run([*STREAMMON, "watch", "os", "--headless", *arguments])
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def resuming(folder):
    """CPU seconds to read a trial: in a new session, after a long one, and without a checkpoint."""
    long, bare = folder / "long.sqlite", folder / "bare.sqlite"
    cpu_seconds("--trial-bits", 8, "--trials", LONG_SESSION, "--record", long)
    shutil.copy(long, bare)
    with closing(sqlite3.connect(bare, isolation_level=None)) as connection:
        connection.execute("DELETE FROM checkpoint")
    fresh = cpu_seconds("--trial-bits", 8, "--trials", 1, "--record", folder / "new.sqlite")
    more = "--trials", LONG_SESSION + 1, "--resume"
    return fresh, cpu_seconds(*more, long), cpu_seconds(*more, bare)


def main():
    with tempfile.TemporaryDirectory() as folder:
        for number, (name, use) in enumerate(USES.items()):
            print(f"{name:38}{bytes_a_week(Path(folder, str(number)), *use) / 1e6:8,.0f} MB a week")
        fresh, saved, bare = resuming(Path(folder))
    print(f"A fresh start takes {fresh:.1f} CPU seconds. Resuming {LONG_SESSION:,} trials takes")
    print(f"{saved / fresh:.2f} times that, or {bare / fresh:.1f} times without the checkpoint.")
    return int(saved > MOST_TIMES_A_FRESH_START * fresh)


if __name__ == "__main__":
    sys.exit(main())
