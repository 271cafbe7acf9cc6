"""Kills `streammon watch` at random moments, and measures what each session lacks.

The script is the device: it sends known bytes through a pty and notes when. Usage: kills.py [N]
"""

import os
import pty
import subprocess
import sys
import tempfile
import time
import tty
from contextlib import suppress
from pathlib import Path

import numpy as np

from streammon.recording.session import Session
from streammon.recording.verification import verify_session
from streammon_drivers.readings import Trials

TRIAL_BYTES = 25
TICK_BYTES, TICK_SECONDS = 500, 0.01
"""400 kbit/s, as a TrueRNG sends."""
LONGEST_LIFE = 4.0
"""Seconds from the appearance of the session file."""
MOST_LOST_SECONDS = 1.0


def kill_once(path, rng, life):
    """How many trials were kept, and for how many seconds before the kill data is missing."""
    device, port = pty.openpty()
    tty.setraw(port)
    os.set_blocking(device, False)
    command = ["watch", f"serial:{os.ttyname(port)}", "--headless", "--record", path]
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
        os.close(device)
        os.close(port)
    kept = _trials_kept(path, sent)
    missing = (when for when, total in ticks if total >= (kept + 1) * TRIAL_BYTES)
    return kept, killed - next(missing, killed)


def _send(device, rng, until):
    sent, ticks = bytearray(), []
    while time.monotonic() < until:
        data = rng.bytes(TICK_BYTES)
        with suppress(BlockingIOError):
            sent += data[: os.write(device, data)]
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


def main(kills=100):
    rng = np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as folder:
        kept, lost = np.transpose(
            [
                kill_once(Path(folder, f"{n}.sqlite"), rng, rng.uniform(0, LONGEST_LIFE))
                for n in range(kills)
            ]
        )
    print(f"All {kills} sessions verify, and hold {kept.sum():,.0f} trials just as they were sent.")
    print(f"{'Killed':34}{'kills':>6}{'median s lost':>15}{'most':>7}")
    for when, these in (("before a trial was recorded", kept == 0), ("later", kept > 0)):
        if these.any():
            print(f"{when:34}{these.sum():6}{np.median(lost[these]):15.2f}{lost[these].max():7.2f}")
    return int(lost.max() > MOST_LOST_SECONDS)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
