"""What the tests of live commands share."""

import json
from pathlib import Path

import numpy as np
import pytest

from streammon_drivers.platforms import system
from tests.mosquitto import wait_for

SAMPLES = Path(__file__).parents[2] / "replay_data"
NUMBERS = ("trials", "sum", "mean", "variance", "correlation", "patterns", "bunching", "gaps")


def numbers(snapshot, *more):
    """What the data alone decide, so without the alarms' times."""
    alarms = [
        {k: str(v).split(", since about")[0] for k, v in alarm.items() if "time" not in k}
        for alarm in snapshot["alarms"]
    ]
    return {key: snapshot[key] for key in (*NUMBERS, "evidence", *more)} | {"alarms": alarms}


def snapshots(process):
    return map(json.loads, process.stdout)


def until(process, condition):
    """The first printed snapshot that meets the condition."""
    found = next(filter(condition, snapshots(process)), None)
    assert found, process.stderr.read()
    return found


def final(process, status=0):
    *_, last = snapshots(process)
    errors = process.stderr.read()
    assert (process.wait(60), last["final"], "Traceback" in errors) == (status, True, False), errors
    return last


def chi2(snapshot, family):
    M, V = (np.array(snapshot["patterns"][family][key]) for key in "MV")
    return M @ np.linalg.solve(V, M)


def send_raggedly(device, data):
    """To the device's end of a `bare_port`, once the monitor has opened it."""
    if system.IS_POSIX:
        termios = pytest.importorskip("termios")
        wait_for(lambda: not termios.tcgetattr(device)[3] & termios.ECHO, 200)
    rng, sent = np.random.default_rng(1), 0
    while sent < len(data):
        sent += device.write(data[sent : sent + int(rng.integers(1, 3000))])
