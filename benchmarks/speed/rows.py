"""Each function measures some rows of the table."""

import json
import os
import random
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from functools import cache
from operator import attrgetter

from benchmarks.processes import STREAMMON, Cost, core_meter, megabytes, on_terminal, run, started
from testbed.mosquitto import wait_for

GIGABYTE, TRIAL_BYTES = 10**9, 25
SERIES, DAY = 50_000, 86_400
TRIES = 3
SETTLING_SECONDS, IDLE_SECONDS = 5, 30
HEAVY = ("numba", "scipy.special", "textual.app")
MOST_MEGABYTES, MOST_GROWTH = 500, 12


@dataclass(frozen=True)
class Row:
    work: str
    ours: Cost
    peer: str
    peer_seconds: float
    target: float
    """The least that our speed may be, as a multiple of the peer's."""
    tenth: Cost | None = None
    """Ours on a tenth of the input."""

    @property
    def ratio(self):
        return self.peer_seconds / self.ours.seconds

    @property
    def growth(self):
        return self.tenth and self.ours.seconds / self.tenth.seconds

    @property
    def met(self):
        small, linear = self.ours.megabytes < MOST_MEGABYTES, (self.growth or 0) <= MOST_GROWTH
        return self.ratio >= self.target and small and linear


def patterns(folder):
    ours, tenth = (_warm("patterns", path) for path in _captures(folder))
    yield Row("Bytes to 71 patterns", ours, "ent", _ent(folder), 30, tenth)


def analyze(folder):
    def once(path):
        cost = run([*STREAMMON, "analyze", path, "--json"])
        assert _document(cost)["cases"][0]["trials"] == path.stat().st_size // TRIAL_BYTES
        return cost

    ours, tenth = (_median(once, path) for path in _captures(folder))
    yield Row("analyze, 1 GB", ours, "ent", _ent(folder), 4, tenth)


def watch(folder):
    def once(path):
        session = folder / "watch.sqlite"
        with started(["cat", path], stdout=subprocess.PIPE) as cat:
            cost = run([*STREAMMON, "watch", "-", "--json", "--record", session], cat.stdout)
        session.unlink()
        assert _document(cost)["health"]["bits"] == 8 * path.stat().st_size
        return cost

    ours, tenth = (_median(once, path) for path in _captures(folder))
    yield Row("watch -, 1 GB", ours, "rngtest", _rngtest(folder), 6, tenth)


def fullsim(folder):
    ours, tenth = _warm("simulation", SERIES), _warm("simulation", SERIES // 10)
    yield Row("fullsim", ours, "numpy's binomials", _warm("binomials", SERIES).seconds, 1, tenth)


def gcp(folder):
    path = folder / "basket.csv"
    tenth, ours = _warm("gcp_cases", path, DAY // 10), _warm("gcp_cases", path, DAY)
    yield Row(
        "A day of GCP", ours, "pandas.read_csv", _warm("gcp_pandas", path).seconds, 0.5, tenth
    )


def launch(folder):
    def until(command, ready):
        began = time.perf_counter()
        with on_terminal(command) as (process, drawn):
            wait_for(lambda: ready in drawn)
            return Cost(time.perf_counter() - began, megabytes(process))

    imported = run([sys.executable, "-X", "importtime", *STREAMMON[1:], "--help"]).printed
    assert not any(module.split(".")[0] in imported for module in HEAVY), "--help is heavy"
    # The peer, too, is timed until it speaks and not until it has gone.
    importing = f"import {', '.join(HEAVY)}; print('ready'); input()"
    peer = _median(until, [sys.executable, "-c", importing], b"ready").seconds
    for view, options, ready in ("JSON", ["--json"], b'"trials"'), ("screen", [], b"deviation"):
        ours = _median(lambda o=options, r=ready: until([*_watch("sim,rate=2000", folder), *o], r))
        yield Row(f"Launch to first {view}", ours, "the three imports", peer, 0.5)

    def until_recording(*prefix):
        return until([*prefix, *_watch("sim,rate=2000", folder), "--json"], b"Recording to")

    first = _median(
        lambda: until_recording("env", f"NUMBA_CACHE_DIR={tempfile.mkdtemp(dir=folder)}")
    )
    warm = _median(until_recording).seconds
    yield Row("First launch to recording", first, "a warm launch", warm, 0.5)


def idle(folder):
    for view, options, share in ("headless", ["--headless"], 0.02), ("screen", [], 0.15):
        with on_terminal([*_watch("sim,rate=1", folder), *options]) as (process, drawn):
            wait_for(lambda drawn=drawn: b"Recording" in drawn)
            time.sleep(SETTLING_SECONDS)
            used = core_meter(process)
            time.sleep(IDLE_SECONDS)
            ours = Cost(used(), megabytes(process))
        yield Row(f"CPU a second, 1 trial/s, {view}", ours, f"{share:.0%} of a core", share, 1)


ALL = {rows.__name__: rows for rows in (patterns, analyze, watch, fullsim, gcp, launch, idle)}


@cache
def _captures(folder):
    """A gigabyte of random bytes, and a tenth as many."""
    rng, paths = random.Random(1), (folder / "whole.bin", folder / "tenth.bin")
    for path, size in zip(paths, (GIGABYTE, GIGABYTE // 10), strict=True):
        with path.open("wb") as file:
            file.writelines(rng.randbytes(10**6) for _ in range(size // 10**6))
            file.flush()
            os.fsync(file.fileno())  # or the disk would be busy during the timings
    return paths


@cache
def _ent(folder):
    return run(["ent", _captures(folder)[0]]).seconds


@cache
def _rngtest(folder):
    with _captures(folder)[0].open("rb") as file:
        return run(["rngtest"], file, statuses=(0, 1)).seconds  # chance fails some blocks


def _warm(work, *arguments):
    cost = run([sys.executable, "-m", "benchmarks.speed.warm", work, *arguments])
    return replace(cost, seconds=float(cost.printed))


def _median(measure, *arguments):
    """Not the best, which would flatter us beside a peer's one long run."""
    costs = sorted((measure(*arguments) for _ in range(TRIES)), key=attrgetter("seconds"))
    return costs[TRIES // 2]


def _document(cost):
    return json.loads([line for line in cost.printed.splitlines() if line.startswith("{")][-1])


def _watch(source, folder):
    return [*STREAMMON, "watch", source, "--record", folder / f"{time.time_ns()}.sqlite"]
