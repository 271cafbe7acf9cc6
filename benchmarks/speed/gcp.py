"""A made-up day of the Global Consciousness Project's data, and its reading."""

from datetime import UTC, datetime

import numpy as np

from streammon.formats.contents import Stream
from streammon.formats.reader import read_file
from streammon_drivers.readings import Trials

SECONDS, DEVICES, START = 86_400, 60, 1_627_776_000


def write_day(path, seconds):
    """Each device is away for an hour and drops one second in a thousand. Returns the trials."""
    rng = np.random.default_rng(1)
    absent = rng.random((seconds, DEVICES)) < 0.001
    for device, start in enumerate(rng.integers(seconds, size=DEVICES)):
        absent[start : start + seconds // 24, device] = True
    with path.open("w") as file:
        ids = ",".join(str(1000 + device) for device in range(DEVICES))
        file.write(f'10,4,200,"Trial size"\n12,"gmtime","Date/Time",{ids}\n')
        for second, away in enumerate(absent, START):
            trials = zip(rng.binomial(200, 0.5, DEVICES).tolist(), away.tolist(), strict=True)
            cells = ",".join(["" if missing else str(trial) for trial, missing in trials])
            file.write(f"13,{second},{datetime.fromtimestamp(second, UTC):%Y-%m-%d %X},{cells}\n")
    return int((~absent).sum())


def read_cases(path):
    streams = [series for series in read_file(path).series if isinstance(series, Stream)]
    readings = (reading for stream in streams for reading in stream.readings())
    return sum(len(reading.values) for reading in readings if isinstance(reading, Trials))
