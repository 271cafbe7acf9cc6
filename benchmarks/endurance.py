"""Long runs: memory must stop growing, and a fast serial port must lose no bit.

    python -m benchmarks.endurance [billion] [analyze] [files] [serial]

Needs Linux, Mosquitto, 1.5 GB of scratch space and about ten minutes.
"""

import argparse
import json
import random
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.processes import STREAMMON, core_meter, megabytes, on_terminal, run, started

BILLION, MOST_MEGABYTES = 10**9, 400
NOISE_MEGABYTES = 10
"""What buffers in flight add to one look at a process, or to one peak."""
LENGTHS = 4_000_000, 40_000_000
FILE_LENGTHS = [200 + round(2.4 * number) for number in range(2000)]
SERIAL_RATE, SERIAL_SECONDS = 3_300_000, 60
TRIAL_BYTES = 25


def billion(folder):
    """Resident memory, each second, of a recorded run with every test on."""
    session, looks = folder / "billion.sqlite", []
    command = [*STREAMMON, "watch", "sim,seed=1", "--trials", BILLION, "--record", session]
    with started([*command, "--json"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as watch:
        for snapshot in map(json.loads, watch.stdout):
            if snapshot["trials"] < BILLION:
                looks.append((snapshot["trials"], megabytes(watch, "VmRSS")))
                peak = megabytes(watch)
    session.unlink()
    tenth = max(size for trials, size in looks if trials <= BILLION // 10)
    end = max(size for trials, size in looks if trials >= BILLION - BILLION // 10)
    met = snapshot["trials"] == BILLION and peak < MOST_MEGABYTES and end <= tenth + NOISE_MEGABYTES
    found = f"{tenth:.0f} MB in the first tenth, {end:.0f} MB in the last, {peak:.0f} MB at most"
    yield f"watch, 10⁹ trials: {found}; {snapshot['alarm_count']} alarms", met


def analyze(folder):
    """The peak memory of `analyze` at two lengths."""
    for kind, write, options in (
        ("bytes", _write_bytes, []),
        ("trials", _write_trials, ["--as", "trials"]),
        ("session", _record, []),
    ):
        peaks = []
        for trials in LENGTHS:
            path = write(folder, trials)
            cost = run([*STREAMMON, "analyze", path, "--json", *options])
            assert json.loads(cost.printed.splitlines()[-1])["cases"][0]["trials"] == trials
            peaks.append(cost.megabytes)
            path.unlink()
        found = ", ".join(f"{mb:.0f} MB for {n:,}" for mb, n in zip(peaks, LENGTHS, strict=True))
        yield f"analyze, {kind}: {found} trials", peaks[1] <= peaks[0] + NOISE_MEGABYTES


def files(folder):
    """A folder of short captures, no two as long, and one empty file."""
    rng = random.Random(1)
    (captures := folder / "captures").mkdir()
    for number, trials in enumerate([0, *FILE_LENGTHS]):
        (captures / f"{number}.bin").write_bytes(rng.randbytes(trials * TRIAL_BYTES))
    cost = run([*STREAMMON, "analyze", captures, "--json"], statuses=(2,))
    *_, document, complaint = cost.printed.splitlines()
    # Parsing the whole would raise this process's peak memory, and so the next child's.
    analysed = sorted(map(int, re.findall(r'"file":\s*"[^"]*/(\d+)\.bin"', document)))
    found = f"{cost.seconds:.0f} s, {cost.megabytes:.0f} MB in the largest process"
    whole = analysed == [*range(1, len(FILE_LENGTHS) + 1)] and "/0.bin" in complaint
    yield f"analyze, {len(FILE_LENGTHS):,} files: {found}", whole


def serial(folder):
    """With the screen, MQTT and raw recording on. A slow reader would lower the rate."""
    # Imported late, since a child's peak memory starts from its parent's.
    import numpy as np

    from streammon.recording.session import Session
    from streammon_drivers.emulators import emulator_for
    from streammon_drivers.readings import Bits, Break
    from streammon_drivers.simulation import BitModel
    from testbed.mosquitto import Mosquitto, wait_for

    path, trials = folder / "serial.sqlite", SERIAL_RATE * SERIAL_SECONDS // 200
    with Mosquitto(folder) as broker, emulator_for("serial", seed=1, rate=SERIAL_RATE) as emulator:
        emulator.ragged, listener = True, broker.subscribe("streammon/lab/state")
        options = ["--mqtt", broker.url, "--station", "lab", "--record", path, "--raw"]
        command = [*STREAMMON, "watch", emulator.spec, "--trials", trials, *options]
        with on_terminal(command) as (watch, drawn):
            wait_for(lambda: b"deviation" in drawn)
            used = core_meter(watch)
            time.sleep(SERIAL_SECONDS * 0.8)
            share, peak = used(), megabytes(watch)
            watch.wait()
        listener.wait("streammon/lab/state", lambda state: state.json["trials"] == trials)
    with Session(path) as session:
        items = [item for _, item in session.items(raw=True)]
    bits = [item for item in items if isinstance(item, Bits)]
    sent = BitModel(np.random.default_rng(np.random.SeedSequence(1).spawn(2)[0]))
    whole = np.array_equal(np.concatenate([b.data for b in bits]), sent.take(trials * TRIAL_BYTES))
    whole &= not any(isinstance(item, Break) for item in items)
    rate = 200 * trials / (bits[-1].time - bits[0].time)
    found = "every bit recorded" if whole else "BITS WERE LOST"
    yield (
        f"watch, serial: {rate / 1e6:.2f} Mbit/s, {found}, {share:.0%} of a core, {peak:.0f} MB",
        whole and rate > 0.99 * SERIAL_RATE,
    )


def _write_bytes(folder, trials):
    rng, path = random.Random(1), folder / "capture.bin"
    with path.open("wb") as file:
        file.writelines(rng.randbytes(1000 * TRIAL_BYTES) for _ in range(trials // 1000))
    return path


def _write_trials(folder, trials):
    rng, path = random.Random(1), folder / "trials.txt"
    with path.open("w") as file:
        file.writelines(f"{rng.getrandbits(200).bit_count()}\n" for _ in range(trials))
    return path


def _record(folder, trials):
    path = folder / "session.sqlite"
    run([*STREAMMON, "watch", "sim,seed=1", "--trials", trials, "--record", path])
    return path


def main():
    checks = {check.__name__: check for check in (billion, analyze, files, serial)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checks", nargs="*", help=f"Some of: {', '.join(checks)}.")
    names = parser.parse_args().checks or checks
    if unknown := set(names) - set(checks):
        parser.error(f"there is no check named {', '.join(unknown)}")
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        for name in filter(names.__contains__, checks):
            for finding, met in checks[name](Path(folder)):
                print(finding if met else f"MISSED {finding}", flush=True)
                missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
