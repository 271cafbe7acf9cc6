"""How often the p of planned events are significant, on steady and on wandering sources.

No source here does anything during the events, apart from the last, so each share but its own is a
rate of false results. A source gives three devices' deviations, and whether they are normal scores.
"""

import zlib

import numpy as np
from scipy import signal, special

from streammon.batch.verdict import LEVEL
from streammon.stats.event_tests import EventTest, Span
from streammon.stats.normal_scores import ValueCounts

ALPHA, BAND = 0.05, 0.0005
"""`BAND`: the chance that one rate is out of line, if it is truly `ALPHA`."""
TESTS = {"mean": 2, "squared_mean": 1, "network": 1}
"""With their tails."""
SHAPE = DEVICES, SECONDS = 3, 3000
EVENTS = (Span(300, 450), Span(1200, 1320), Span(2000, 2180, sign=-1))


def wandering(rng, memory, size):
    """A level with the standard deviation `size`, which forgets itself in `memory` seconds."""
    keep = np.exp(-1 / memory)
    steps = rng.normal(0, size * np.sqrt(1 - keep**2), SECONDS)
    steps[0] = rng.normal(0, size)
    return signal.lfilter([1], [1, -keep], steps)


def trials(rng, p):
    return (rng.binomial(200, p, SHAPE) - 100) / np.sqrt(50), False


def counts(rng, mean):
    rows = [(row, ValueCounts.of(row)) for row in rng.poisson(mean, SHAPE)]
    return np.array([pool.scores()[pool.values.searchsorted(row)] for row, pool in rows]), True


def with_effect(rng):
    p = np.full(SECONDS, 0.5)
    for event in EVENTS:
        p[event.first : event.end] += 0.01 * event.sign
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


def significant(deviations, ranked):
    """For each test: whether its p, its control p and the one that decides are significant."""
    found = []
    for kind, tails in TESTS.items():
        test = EventTest(kind, deviations.sum(axis=0), np.full(SECONDS, float(DEVICES)), ranked)
        p, control_p = test.p(EVENTS, tails), test.control_p(EVENTS, tails)
        deciding = control_p if test.outside_p(EVENTS) < LEVEL else p
        found.append([each <= ALPHA for each in (p, control_p, deciding)])
    return found


def p_rates(series, seed):
    """Print the table, and give the bounds that are broken."""
    broken = []
    print(f"\nEvents: how often p, the control p and the one that decides are {ALPHA} or less")
    print(f"{'':22}" + "".join(f"{kind:>24}" for kind in TESTS))
    for name, source in (STEADY | OTHERS).items():
        rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
        hits = np.sum([significant(*source(rng)) for _ in range(series)], axis=0)
        cells = (" ".join(f"{count / series:6.1%}" for count in row) for row in hits)
        print(f"{name:22}" + "".join(f"{cell:>24}" for cell in cells), flush=True)
        if name in STEADY and special.bdtrc(hits.max() - 1, series, ALPHA) < BAND:
            broken.append(f"events, {name}: {hits.max()} significant of {series}")
    return broken
