"""How often the p of planned events are significant, on steady and on wandering sources.

No source here does anything during the events, apart from the last, so each share but its own is a
rate of false results. Each series goes through `streammon.analyze` as a table of three devices.
"""

import tempfile
import zlib
from pathlib import Path

import numpy as np
from scipy import signal, special

import streammon
from benchmarks.verdict_sources.kind import table
from streammon.experiment.analysis import with_planned_tests
from streammon.experiment.plan_file import read_any_plan

NAME = "planned events"
ALPHA, BAND = 0.05, 0.001
"""`BAND`: the chance that one rate is out of line, if it is truly `ALPHA`."""
TESTS = ("mean", "squared_mean", "network")
SHAPE = DEVICES, SECONDS = 3, 3000
EVENTS = ((301, 451, "up"), (1201, 1321, "up"), (2001, 2181, "down"))


def wandering(rng, memory, size):
    """A level with the standard deviation `size`, which forgets itself in `memory` seconds."""
    keep = np.exp(-1 / memory)
    steps = rng.normal(0, size * np.sqrt(1 - keep**2), SECONDS)
    steps[0] = rng.normal(0, size)
    return signal.lfilter([1], [1, -keep], steps)


def trials(rng, p):
    return rng.binomial(200, p, SHAPE), "trials"


def counts(rng, mean):
    return rng.poisson(mean, SHAPE), "counts"


def with_effect(rng):
    p = np.full(SECONDS, 0.5)
    for start, end, aim in EVENTS:
        p[start - 1 : end - 1] += 0.01 if aim == "up" else -0.01
    return trials(rng, p)


STEADY = {
    "fair generators": lambda rng: trials(rng, 0.5),
    "steady counters": lambda rng: counts(rng, 0.5),
}
OTHERS = {
    "bias of 0.498": lambda rng: trials(rng, 0.498),
    "bias wanders, 1/100": lambda rng: trials(rng, 0.5 + wandering(rng, SECONDS / 100, 0.005)),
    "bias wanders, 1/20": lambda rng: trials(rng, 0.5 + wandering(rng, SECONDS / 20, 0.005)),
    "rate wanders, 1/20": lambda rng: counts(rng, 20 + wandering(rng, SECONDS / 20, 1)),
    "a true effect": with_effect,
}


def plan_of(kind, folder):
    events = (
        f'[[events]]\nname = "{start}"\nfrom = {start}\nto = {end}\naim = "{aim}"\n'
        for start, end, aim in EVENTS
    )
    path = folder / f"{kind}.toml"
    path.write_text(f'title = "t"\n{"".join(events)}[test]\nkind = "{kind}"\nalpha = {ALPHA}\n')
    return read_any_plan(path)


def significant(source, rng, folder, plans):
    """For each test: whether its p, its control p and its result are significant."""
    columns, kind = source(rng)
    table("time,a,b,c", 1_700_000_000 + np.arange(SECONDS), *columns).write(folder)
    study = streammon.analyze(folder / "log.csv", kind, column="a,b,c")
    results = (with_planned_tests(study, plan).planned[0] for plan in plans)
    return [(r.result.p <= ALPHA, r.result.control_p <= ALPHA, r.significant) for r in results]


def report(series, seed):
    """Print the table, and give the bounds that are broken."""
    broken = []
    print(f"Share of {series:,} series with p, control p and the result significant at {ALPHA}")
    print(f"{'':22}" + "".join(f"{kind:>24}" for kind in TESTS))
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        plans = [plan_of(kind, folder) for kind in TESTS]
        for name, source in (STEADY | OTHERS).items():
            seeds = ([seed, zlib.crc32(name.encode()), number] for number in range(series))
            found = [significant(source, np.random.default_rng(s), folder, plans) for s in seeds]
            hits = np.sum(found, axis=0)
            cells = (" ".join(f"{count / series:6.1%}" for count in row) for row in hits)
            print(f"{name:22}" + "".join(f"{cell:>24}" for cell in cells), flush=True)
            if name in STEADY and special.bdtrc(hits.max() - 1, series, ALPHA) < BAND:
                broken.append(f"{NAME}, {name}: {hits.max()} significant of {series}")
    return broken
