"""Counts and pulses."""

import numpy as np

from benchmarks.verdict_sources.kind import Kind, With, misordered, part, session, table
from streammon_drivers.readings import Break, Pulses, Source
from testbed.tubes import DEAD_TIME, paralysable, rounded

N = 3000
TIME = np.arange(N)


def counts(rng, mean=20.0, size=N):
    return rng.poisson(mean, size)


def by_second(times):
    return With(np.bincount(times.astype(int))[:N], {"period": 1})


def paused_counts(rng):
    return table("timestamp,counts", 1_700_000_000 + 60 * (TIME + 30 * (TIME // 50)), counts(rng))


COUNTS = Kind(
    "counts",
    {
        "30 minutes": lambda rng: counts(rng, size=30),
        "by the minute": counts,
        "by the second": lambda rng: With(counts(rng, 1 / 3), {"period": 1}),
        "a day by the second": lambda rng: With(counts(rng, 1 / 3, 86_400), {"period": 1}),
        "with dead time": lambda rng: by_second(pulses(rng, 310_000, 100)),
        "paralysable": lambda rng: by_second(paralysable(rng, 930_000, 300)),
        "paused": paused_counts,
    },
    {
        **misordered(counts),
        "dead for the last tenth": lambda rng: counts(rng) * part(TIME, 0, 0.9),
        "each pulse counted twice": lambda rng: counts(rng, 10) * 2 + counts(rng, 0.5),
        "saturated": lambda rng: counts(rng).clip(max=20),
        "a byte that wraps": lambda rng: counts(rng, 240) % 256,
        "the rate rises by half": lambda rng: counts(rng, np.where(TIME < N / 2, 20, 30)),
        "a thermostat's cycle": lambda rng: counts(rng, 20 + 3 * np.sign(np.sin(TIME / 4))),
        "one wild row": lambda rng: counts(rng, np.where(TIME == 1234, 400, 20)),
        "a zero each hour": lambda rng: counts(rng) * (TIME % 60 != 7),
        "a steady signal on top": lambda rng: counts(rng) + 3000,
    },
    {"kind": "counts", "period": 60},
)


def pulses(rng, size=N, rate=10.0):
    return np.cumsum(rng.exponential(1 / rate, size) + DEAD_TIME)


def merged(*trains):
    return np.sort(np.concatenate(trains))[:N]


def thinned(rng, share):
    """Pulses that are kept with a probability which depends on their time."""
    times = pulses(rng, 5 * N, 20)
    return times[rng.random(len(times)) < share(times)][:N]


def paused_pulses(rng):
    """The session of a logger that records 5 seconds in every 10."""
    times = pulses(rng, 3 * N)
    return session_of_pulses(times[times % 10 < 5][:N], cycle=10)


def session_of_pulses(times, cycle):
    items = [("tube", Source("pulses", "A tube", clock="device"))]
    for stretch in np.split(times, np.flatnonzero(np.diff(times // cycle)) + 1):
        items.append(("tube", Pulses(np.rint(stretch * 1e9).astype(np.int64), stretch[-1])))
        items.append(("tube", Break("paused", stretch[-1])))
    return With(session(items), {"kind": None, "unit": None})


def of_intervals(fault):
    return lambda rng: np.cumsum(fault(rng))


PULSES = Kind(
    "pulses",
    {
        "short": lambda rng: pulses(rng, 31),
        "usual": pulses,
        "long": lambda rng: pulses(rng, 100_000, 100),
        "rounded to 1 ms": lambda rng: pulses(rng, rate=100).round(3),
        "coarse: whole seconds": lambda rng: np.floor(pulses(rng, rate=1 / 3)),
        "coarse: 64 Hz, in ms": lambda rng: rounded(pulses(rng), 64, 3),
        "paralysable": lambda rng: paralysable(rng, 2 * N, 1500)[:N],
        "paused": paused_pulses,
    },
    {
        **{
            name: of_intervals(fault)
            for name, fault in misordered(lambda rng: rng.exponential(0.1, N)).items()
        },
        "mains pickup": lambda rng: merged(pulses(rng), np.arange(N) / 60 + 0.003),
        "a tick each second": lambda rng: merged(pulses(rng, rate=1), TIME + 0.5),
        "ringing": lambda rng: (lambda t: merged(t, t[::4] + 0.0004))(pulses(rng)),
        "every other pulse lost": lambda rng: pulses(rng, 2 * N)[::2],
        "uniform intervals": lambda rng: np.cumsum(rng.uniform(0, 0.2, N)),
        "gated at 50 Hz": lambda rng: thinned(rng, lambda t: t % 0.02 < 0.01),
        "the rate doubles": lambda rng: thinned(rng, lambda t: np.where(t < 100, 0.4, 0.8)),
        "deaf for 30 s": lambda rng: thinned(rng, lambda t: 0.5 * (abs(t - 100) > 15)),
    },
    {"kind": "pulses", "unit": "s"},
)
