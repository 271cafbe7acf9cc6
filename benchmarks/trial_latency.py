"""How soon `Session.trial()` returns, from an emulated TrueRNG in a process of its own."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import streammon

TRIALS = 300
LIMIT_SECONDS, ON_TIME = 0.030, 0.95
PAUSES = {"one after another": 0.0, "after pauses of up to 0.1 s": 0.1}
DEVICE = """
import sys
from streammon_drivers.emulators import emulator_for
with emulator_for("truerng", seed=1) as device:
    print(device.spec, flush=True)
    sys.stdin.read()
"""


def waits(session: streammon.Session, longest_pause: float) -> np.ndarray:
    seconds = []
    for pause in np.random.default_rng(1).uniform(0, longest_pause, TRIALS):
        time.sleep(pause)
        called = time.perf_counter()
        session.trial()
        seconds.append(time.perf_counter() - called)
    return np.array(seconds)


def main() -> None:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    passed = True
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen([sys.executable, "-c", DEVICE], **pipes) as device,
        streammon.Session(device.stdout.readline().strip(), record=Path(folder) / "s") as session,
    ):
        for name, pause in PAUSES.items():
            seconds = waits(session, pause)
            median, most = 1000 * np.quantile(seconds, [0.5, ON_TIME])
            share = np.mean(seconds <= LIMIT_SECONDS)
            print(f"{name}: median {median:.1f} ms, 95% within {most:.1f} ms, {share:.1%} in time")
            passed &= share >= ON_TIME
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    main()
