"""`assess` beside NIST's SP 800-90B tool: the same estimates, and the speed targets.

    python -m benchmarks.entropy [agreement] [speed] [restart] [growth] [FILE…]

NIST's `ea_non_iid` and `ea_restart` are used if they are on the path. Files, of a sample a byte,
join the made-up sources. Speed is in CPU seconds of the whole process. Linux only.
"""

import json
import re
import resource
import shutil
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.processes import STREAMMON, run
from streammon.stats.entropy.estimates import ESTIMATORS, initial_estimate

MILLION = 10**6
NIST_NAMES = (
    *("Most Common Value", "Collision", "Markov", "Compression", "t-Tuple", "LRS"),
    *(f"{name} Prediction" for name in ("MultiMCW", "Lag", "MultiMMC", "LZ78Y")),
)


def sources(rng, size=120_000):
    steps, noise = np.arange(size), rng.standard_normal(size)
    yield "rare ones", rng.random(size) < 0.002
    yield "sticky bits", np.cumsum(rng.random(size) < 0.1) % 2
    yield "bits with a period of 97", rng.integers(0, 2, 97)[steps % 97] ^ (noise > 2)
    yield "two values", np.where(noise > 0.3, 200, 9)
    yield "three values with gaps", rng.choice([1, 8, 21], size, p=[0.7, 0.2, 0.1])
    yield "a random walk", np.cumsum(rng.integers(-2, 3, size)) % 64
    yield "a tone in noise", 128 + 100 * np.sin(steps / 7.3) + noise
    yield "a repeated block", np.resize(rng.integers(0, 16, 9000), 30_000)
    yield "a late repeat", np.resize(rng.integers(0, 32, size - 500), size)
    yield "a stuck stretch", np.where(abs(steps - 9000) < 150, 3, rng.integers(0, 8, size))
    yield "a counter", steps[:20_000] % 251
    yield "exponential", rng.exponential(9, size).clip(0, 127)
    yield "short", rng.integers(0, 256, 700)


def agreement(folder, files):
    made = [(name, made.astype(np.uint8)) for name, made in sources(np.random.default_rng(1))]
    worst = 0
    for name, samples in made + [(file.name, np.fromfile(file, np.uint8)) for file in files]:
        samples.tofile(path := folder / "samples.bin")
        ours = initial_estimate(samples, int(samples.max()).bit_length())
        printed = run(["ea_non_iid", "-vv", path]).printed
        errors = [abs(ours.min_entropy - _figure(printed, "Assessed min entropy:"))]
        for part, estimates in ("Literal", ours.original), ("Bitstring", ours.bitstring or {}):
            for key, theirs in zip(ESTIMATORS, NIST_NAMES, strict=True):
                wanted = _figure(printed, f"{part} {theirs} Estimate: min entropy =")
                found = estimates.get(key, np.nan)
                if not (np.isnan(wanted) and np.isnan(found)):
                    errors.append(np.nan_to_num(abs(found - wanted), nan=np.inf))
                    if errors[-1] > 1e-6:
                        print(f"  {part} {key}: {found}, NIST {wanted}")
        print(f"{name:28} {ours.min_entropy:9.6f}, off by {max(errors):.1e} at most", flush=True)
        worst = max(worst, *errors)
    return worst <= 1e-6


def speed(folder, files):
    path = _normal_bytes(folder, MILLION)
    ours, theirs = _assess(path), _cpu(["ea_non_iid", path, 8])
    print(f"A million 8-bit samples: {ours.seconds:.1f} s and {ours.megabytes:.0f} MB")
    print(f"  NIST {theirs.seconds:.1f} s: {theirs.seconds / ours.seconds:.1f} × (target 4)")
    return theirs.seconds >= 4 * ours.seconds and ours.megabytes < 600


def restart(folder, files):
    rng, first, again = np.random.default_rng(1), folder / "first.bin", folder / "restarts.bin"
    rng.integers(0, 16, MILLION, np.uint8).tofile(first)
    rng.integers(0, 16, MILLION, np.uint8).tofile(again)
    ours = _assess(first, "--restart", again)
    found = json.loads(ours.printed.splitlines()[-1])["restart"]
    theirs = _cpu(["ea_restart", "-vv", again, 4, found["initial"]])
    wanted = [_figure(theirs.printed, name) for name in ("H_r:", "H_c:", "X_cutoff:", "X_max:")]
    got = [found[key] for key in ("h_rows", "h_columns", "cutoff", "largest_count")]
    print(f"The restart test, with the initial estimate: {ours.seconds:.1f} s, {got}")
    print(f"  NIST's alone {theirs.seconds:.1f} s, {wanted}")
    print(f"  {theirs.seconds / ours.seconds:.1f} × (target 8)")
    agrees = np.allclose(got, wanted, rtol=0, atol=[1e-6, 1e-6, 1, 0])  # NIST simulates its cutoff
    return theirs.seconds >= 8 * ours.seconds and agrees


def growth(folder, files):
    one, ten = (_assess(_normal_bytes(folder, size)) for size in (MILLION, 10 * MILLION))
    print(f"Ten million: {ten.seconds:.1f} s and {ten.megabytes:.0f} MB")
    print(f"  {ten.seconds / one.seconds:.1f} × one million (target 14)")
    return ten.seconds <= 14 * one.seconds


def _normal_bytes(folder, size):
    noise = np.random.default_rng(1).normal(128, 20, size)
    noise.clip(0, 255).astype(np.uint8).tofile(path := folder / "normal.bin")
    return path


def _assess(path, *options):
    return _cpu([*STREAMMON, "assess", path, "--json", *options])


def _cpu(command):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    cost = run(command)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return replace(
        cost, seconds=after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    )


def _figure(printed, label):
    found = re.search(rf"{re.escape(label)} *([-+.e\d]+)", printed)
    return float(found[1]) if found else np.nan


def main(arguments):
    parts = {part.__name__: part for part in (agreement, speed, restart, growth)}
    files = [Path(argument) for argument in arguments if argument not in parts]
    chosen = [argument for argument in arguments if argument in parts] or list(parts)
    if not (shutil.which("ea_non_iid") and shutil.which("ea_restart")):
        print("NIST's tool is not on the path, so only the growth is measured.")
        chosen = ["growth"]
    with tempfile.TemporaryDirectory() as folder:
        if chosen != ["agreement"]:
            _assess(_normal_bytes(Path(folder), 10_000))  # compiles the kernels
        met = [parts[name](Path(folder), files) for name in chosen]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
