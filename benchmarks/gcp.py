"""A day of GCP data read into cases, beside `pandas.read_csv` on the same file.

Run: python benchmarks/gcp.py
"""

import sys
import tempfile
import time
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from streammon.formats.contents import Stream
from streammon.formats.reader import read_file
from streammon_drivers.readings import Trials

SECONDS, DEVICES, START = 86_400, 60, 1_627_776_000
TARGET = 2.0
"""Our time, as a multiple of pandas'."""


def write_day(path: Path) -> int:
    """Each device is away for an hour and drops one second in a thousand. Returns the trials."""
    rng = np.random.default_rng(1)
    absent = rng.random((SECONDS, DEVICES)) < 0.001
    for device, start in enumerate(rng.integers(SECONDS, size=DEVICES)):
        absent[start : start + 3600, device] = True
    with path.open("w") as file:
        ids = ",".join(str(1000 + device) for device in range(DEVICES))
        file.write(f'10,4,200,"Trial size"\n12,"gmtime","Date/Time",{ids}\n')
        for second, away in enumerate(absent, START):
            trials = zip(rng.binomial(200, 0.5, DEVICES).tolist(), away.tolist(), strict=True)
            cells = ",".join(["" if missing else str(trial) for trial, missing in trials])
            file.write(f"13,{second},{datetime.fromtimestamp(second, UTC):%Y-%m-%d %X},{cells}\n")
    return int((~absent).sum())


def read_cases(path: Path) -> int:
    streams = [series for series in read_file(path).series if isinstance(series, Stream)]
    readings = (reading for stream in streams for reading in stream.readings())
    return sum(len(reading.values) for reading in readings if isinstance(reading, Trials))


def cpu_seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def measure(repeats: int = 5) -> tuple[float, float]:
    """The best CPU seconds of streammon and of pandas, which take turns."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "basket.csv"
        if write_day(path) != read_cases(path):
            raise AssertionError("The trials read are not those written.")
        ours, theirs = zip(
            *(
                (
                    cpu_seconds(lambda: read_cases(path)),
                    cpu_seconds(lambda: pd.read_csv(path, skiprows=1)),
                )
                for _ in range(repeats)
            ),
            strict=True,
        )
    return min(ours), min(theirs)


def main() -> int:
    ours, theirs = measure()
    print(f"{SECONDS:,} seconds × {DEVICES} devices, CPU seconds")
    print(f"streammon        {ours:6.3f}")
    print(f"pandas.read_csv  {theirs:6.3f}")
    print(f"ratio            {ours / theirs:6.2f}  (target: at most {TARGET:g})")
    return int(ours > TARGET * theirs)


if __name__ == "__main__":
    sys.exit(main())
