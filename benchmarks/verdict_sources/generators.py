"""Bytes, trials and events."""

import base64

import numpy as np

from benchmarks.verdict_sources.kind import Kind, With, misordered, part, table

N = 10_000
TIME = np.arange(N)


def octets(rng, trials=N):
    return rng.integers(0, 256, 25 * trials, np.uint8)


def biased_octets(rng, p):
    return np.packbits(rng.random(200 * N) < p)


def without(data, *values):
    return data[~np.isin(data, values)][: 25 * N]


def with_parity(data):
    return data & 0x7F | np.bitwise_count(data & 0x7F) % 2 << 7


def framed(data, marker, length):
    data[::length] = marker
    return data


BYTES = Kind(
    "bytes",
    {
        "short": lambda rng: octets(rng, 200),
        "usual": octets,
        "long": lambda rng: octets(rng, 200_000),
        "a stated bias": lambda rng: With(biased_octets(rng, 0.47), {"p": 0.47}),
        "steady bias": lambda rng: With(biased_octets(rng, 0.47), {"null": "steady"}),
    },
    {
        **misordered(octets),
        "one line high, one low": lambda rng: octets(rng) & 0x7F | 1,
        "a parity bit": lambda rng: with_parity(octets(rng)),
        "XON and XOFF swallowed": lambda rng: without(octets(rng, 2 * N), 0x11, 0x13),
        "a balanced frame marker": lambda rng: framed(octets(rng), 0xA5, 64),
        "a counter": lambda rng: (np.arange(25 * N) + rng.integers(256)).astype(np.uint8),
        "base64 text": lambda rng: With(base64.b64encode(octets(rng, 7500)), {"dtype": "u8"}),
        "nibbles mirrored": lambda rng: octets(rng) % 16 * 17,
        "zeros in the last 1%": lambda rng: octets(rng) * part(range(25 * N), 0, 0.99),
    },
    {"kind": "bytes"},
)


def trials(rng, p=0.5, size=N):
    return rng.binomial(200, p, size)


def paused_trials(rng, p=0.5):
    seconds = 1_700_000_000 + TIME + 600 * (TIME // 100)
    return table("timestamp,trial", seconds, trials(rng, p))


def changes(p):
    """Faults of trials that show whatever their usual bias."""
    return {
        **misordered(lambda rng: trials(rng, p)),
        "up, then down": lambda rng: trials(rng, p + np.where(TIME < N / 2, 0.01, -0.01)),
        "a ripple": lambda rng: trials(rng, p + 0.02 * np.sin(TIME * np.pi / 2 + 0.7)),
        "a slow swing": lambda rng: trials(rng, p + 0.02 * np.sin(TIME / 100)),
        "a dropout each 1,000": lambda rng: trials(rng, p) * (TIME % 1000 != 500),
        "20 wild trials": lambda rng: trials(rng, np.where(abs(TIME - 6000) < 10, 0.8, p)),
        "wider from halfway": lambda rng: trials(rng, p + rng.normal(0, 0.04, N) * (TIME > N / 2)),
    }


TRIALS = Kind(
    "trials",
    {
        "very short": lambda rng: trials(rng, size=20),
        "short": lambda rng: trials(rng, size=200),
        "usual": trials,
        "long": lambda rng: trials(rng, size=500_000),
        "coarse: 4 bits": lambda rng: With(rng.binomial(4, 0.5, 640), {"trial_bits": 4}),
        "paused": paused_trials,
    },
    {
        **changes(0.5),
        "even only": lambda rng: (lambda x: x + x % 2 * rng.choice([-1, 1], N))(trials(rng)),
        "clipped at 2 sd": lambda rng: trials(rng).clip(86, 114),
        "uniform, right variance": lambda rng: np.rint(rng.uniform(87.8, 112.2, N)).astype(int),
        "two values, right variance": lambda rng: rng.choice([93, 107], N),
        "100 never comes": lambda rng: (lambda x: x[x != 100][:N])(trials(rng, size=2 * N)),
    },
    {"kind": "trials"},
)

STEADY = Kind(
    "trials, steady",
    {
        "short": lambda rng: trials(rng, 0.45, 200),
        "usual": lambda rng: trials(rng, 0.45),
        "coarse: mostly zeros": lambda rng: With(trials(rng, 0.01), {"trial_bits": 200}),
        "paused": lambda rng: paused_trials(rng, 0.45),
    },
    {**changes(0.45), "all zeros": lambda rng: np.zeros(N, int)},
    {"kind": "trials", "null": "steady"},
)


def events(rng, p=1 / 16, size=N):
    return (rng.random(size) < p).astype(int)


def spaced(gaps):
    return np.isin(TIME, np.cumsum(gaps)).astype(int)


EVENTS = Kind(
    "events",
    {
        "25 games": lambda rng: events(rng, 0.5, 25),
        "a run of Schmidt's": lambda rng: With(events(rng, size=640), {"p": 1 / 16}),
        "usual": events,
        "rare": lambda rng: With(events(rng, 0.0005, 100_000), {"p": 0.0005}),
        "nearly all": lambda rng: events(rng, 0.95),
    },
    {
        **misordered(lambda rng: events(rng, 0.25)),
        "twice the stated rate": lambda rng: With(events(rng, 1 / 8), {"p": 1 / 16}),
        "a clock with jitter": lambda rng: spaced(rng.integers(14, 19, N)),
        "a refractory time": lambda rng: spaced(8 + rng.geometric(1 / 8, N)),
        "only in even slots": lambda rng: events(rng, 1 / 8) * (TIME % 2),
        "the rate doubles": lambda rng: events(rng, np.where(TIME < N / 2, 1 / 16, 1 / 8)),
        "silent for a tenth": lambda rng: events(rng) * ~part(TIME, 0.6, 0.7),
    },
    {"kind": "events"},
)
