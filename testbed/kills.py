"""Kills `streammon watch` while sending it known bytes through a port, and checks the session."""

import subprocess
import sys
import time

import numpy as np

from streammon.recording.session import Session
from streammon.recording.verification import verify_session
from streammon_drivers.readings import Trials
from testbed.ports import bare_port

TRIAL_BYTES = 25
TICK_BYTES, TICK_SECONDS = 500, 0.01
"""400 kbit/s, as a TrueRNG sends."""


def kill_once(path, rng, life):
    """How many trials were kept, and for how many seconds before the kill data is missing."""
    with bare_port() as (device, port):
        return _kill_on(device, port, path, rng, life)


def _kill_on(device, port, path, rng, life):
    command = ["watch", f"serial:{port}", "--headless", "--record", path]
    monitor = subprocess.Popen(
        [sys.executable, "-m", "streammon", *command],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )
    try:
        while not (path.exists() and path.stat().st_size):
            if monitor.poll() is not None:
                raise RuntimeError(monitor.stderr.read())
            time.sleep(TICK_SECONDS)
        sent, ticks = _send(device, rng, until=time.monotonic() + life)
    finally:
        monitor.kill()
        killed = time.monotonic()
        monitor.communicate()
    kept = _trials_kept(path, sent)
    missing = (when for when, total in ticks if total >= (kept + 1) * TRIAL_BYTES)
    return kept, killed - next(missing, killed)


def _send(device, rng, until):
    sent, ticks = bytearray(), []
    while time.monotonic() < until:
        data = rng.bytes(TICK_BYTES)
        sent += data[: device.write(data)]
        ticks.append((time.monotonic(), len(sent)))
        time.sleep(TICK_SECONDS)
    return sent, ticks


def _trials_kept(path, sent):
    """They must be the very first trials that were sent, in a session that verifies."""
    if not (verdict := verify_session(path)).ok:
        raise RuntimeError(f"The session does not verify: {verdict}")
    readings = [item for _, item in Session(path).items() if isinstance(item, Trials)]
    kept = [value for reading in readings for value in reading.values.tolist()]
    expected = np.frombuffer(sent[: len(kept) * TRIAL_BYTES], np.uint8).reshape(-1, TRIAL_BYTES)
    if kept != np.bitwise_count(expected).sum(axis=1).tolist():
        raise RuntimeError(f"{path} holds other trials than were sent.")
    return len(kept)
