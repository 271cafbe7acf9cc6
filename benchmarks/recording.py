"""What a session costs in disk space and CPU time, at the paces that people record at."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from streammon.recording.session import Session
from streammon.recording.writer import SessionWriter
from streammon_drivers.readings import Trials

PACES = {
    # sources, trials in a reading, readings of a source in a commit, commits, most bytes a trial
    "A file, 40 million trials": (1, 100_000, 20, 20, 1.05),
    "400 kbit/s, 5 minutes": (1, 40, 12, 1250, 1.6),
    "1 trial/s, 30 minutes": (1, 1, 1, 1800, 50),
    "1,000 sources at 1/s, 1 minute": (1000, 1, 1, 60, 50),
}


def measure(path, sources, size, readings, commits):
    values = np.random.default_rng(1).binomial(200, 0.5, size).astype(np.uint16)
    started = time.process_time()
    writer = SessionWriter.create(path, {})
    for _ in range(commits):
        for source in list(range(sources)) * readings:
            writer.append(f"rng{source}", Trials(values, time.time()))
        writer.flush()
    writer.close()
    written = time.process_time()
    trials = sum(len(item.values) for _, item in Session(path).items(joined=True))
    return path.stat().st_size / trials, written - started, time.process_time() - written


def main():
    missed = False
    print(f"{'':32}{'bytes/trial':>12}{'CPU s, write':>14}{'CPU s, read':>13}")
    for name, (*pace, most_bytes) in PACES.items():
        with tempfile.TemporaryDirectory() as folder:
            size, writing, reading = measure(Path(folder, "session.sqlite"), *pace)
        print(f"{name:32}{size:12.2f}{writing:14.2f}{reading:13.2f}")
        missed |= size > most_bytes
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
