"""What the tests of live commands share."""

import json
import os
import termios
from pathlib import Path

import numpy as np

from tests.mosquitto import wait_for

SAMPLES = Path(__file__).parents[2] / "replay_data"
NUMBERS = ("trials", "sum", "mean", "variance", "correlation", "patterns", "bunching", "gaps")


def numbers(snapshot, *more):
    """What the data alone decide, so without the alarms' times."""
    alarms = [{k: v for k, v in a.items() if "time" not in k} for a in snapshot["alarms"]]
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


class Port:
    """A pty that starts in cooked mode, as a real port does."""

    def __enter__(self):
        self.master, self.slave = os.openpty()
        self.path = os.ttyname(self.slave)
        return self

    def __exit__(self, *_):
        os.close(self.master)
        os.close(self.slave)

    def send_raggedly(self, data):
        wait_for(lambda: not termios.tcgetattr(self.slave)[3] & termios.ECHO, 200)
        rng, sent = np.random.default_rng(1), 0
        while sent < len(data):
            sent += os.write(self.master, data[sent : sent + int(rng.integers(1, 3000))])
