"""Values, z-scores and sweeps."""

import numpy as np
from scipy import signal

from benchmarks.verdict_sources.kind import Kind, With, misordered, part

N = 2000
TIME = np.arange(N)


def normal(rng, size=N):
    return rng.normal(size=size)


def digits(values, count):
    return np.array([float(f"{value:.{count}g}") for value in values])


def with_hole(values):
    low, high = np.quantile(values, [0.6, 0.75])
    return np.where((low < values) & (values < high), low, values)


OF_SERIES = {
    **misordered(normal),
    "a ramp": lambda rng: normal(rng) + 2 * (TIME / N - 0.5),
    "a random walk": lambda rng: normal(rng).cumsum() / 20,
    "hum": lambda rng: 0.9 * normal(rng) + 0.6 * np.sin(TIME * 1.571),
    "smoothed": lambda rng: np.convolve(normal(rng, N + 3), [0.5] * 4, "valid"),
    "an excursion": lambda rng: normal(rng) + 4 * part(TIME, 0.3, 0.31),
    "the spread changes": lambda rng: normal(rng) * np.where(TIME < N / 2, 0.7, 1.23),
    "two spreads take turns": lambda rng: normal(rng) * np.where(TIME % 2, 0.3, 1.38),
    "a zero each 20 values": lambda rng: normal(rng) * (TIME % 20 != 3),
    "missing codes": lambda rng: with_hole(normal(rng)),
    "9999 for no reading": lambda rng: np.where(rng.random(N) < 0.03, 9999, normal(rng)),
}

VALUES = Kind(
    "values",
    {
        "short": lambda rng: normal(rng, 15),
        "usual": normal,
        "long": lambda rng: normal(rng, 100_000),
        "a converter's volts": lambda rng: (np.rint(512 + 40 * normal(rng)) * 3.3 / 1023).round(3),
        "three digits": lambda rng: digits(rng.lognormal(2, 0.5, N), 3),
        "coarse: dice": lambda rng: rng.integers(1, 7, N),
        "bounded: χ²": lambda rng: normal(rng) ** 2,
        "bounded: uniform": lambda rng: rng.random(N),
        "mostly zeros": lambda rng: (rng.exponential(5, N) * (rng.random(N) < 0.3)).round(1),
        "heavy tails": lambda rng: rng.standard_cauchy(N),
        "two humps": lambda rng: normal(rng) + 5 * (rng.random(N) < 0.4),
    },
    OF_SERIES,
    {"kind": "values"},
)

ZSCORES = Kind(
    "zscores",
    {
        "short": lambda rng: normal(rng, 12),
        "usual": normal,
        "long": lambda rng: normal(rng, 100_000),
        "rounded": lambda rng: normal(rng).round(1),
        "of trials": lambda rng: (rng.binomial(200, 0.5, N) - 100) / 50**0.5,
    },
    {
        **OF_SERIES,
        "shifted": lambda rng: normal(rng) + 0.2,
        "too narrow": lambda rng: normal(rng) * 0.8,
        "signs lost": lambda rng: np.abs(normal(rng)),
        "uniform, right variance": lambda rng: rng.uniform(-(3**0.5), 3**0.5, N),
        "skewed, right variance": lambda rng: (rng.gamma(4, size=N) - 4) / 2,
    },
    {"kind": "zscores"},
)

SWEEPS_EACH, SAMPLES = 40, 128
WAVE = np.exp(-np.arange(SAMPLES) / 40) * np.sin(np.arange(SAMPLES) / 4)
NUMBER = np.arange(SWEEPS_EACH)[:, np.newaxis]
LOW_PASS = signal.butter(4, 30, fs=256, output="sos")


def noise(rng, memory=0.7, sweeps=SWEEPS_EACH, samples=SAMPLES):
    return signal.lfilter([1], [1, -memory], normal(rng, (sweeps, samples + 200)))[:, 200:]


def low_passed(rng):
    return signal.sosfiltfilt(LOW_PASS, noise(rng, 0.9, samples=3 * SAMPLES))[:, SAMPLES:-SAMPLES]


def hum(rng):
    return 10 * np.sin(np.arange(SAMPLES) * 1.227 + rng.uniform(0, 7, (SWEEPS_EACH, 1)))


def shifted(samples):
    return np.array([np.roll(WAVE, by) for by in np.ravel(samples)])


SWEEPS = Kind(
    "sweeps",
    {
        "few": lambda rng: noise(rng, sweeps=5) + 5 * WAVE,
        "many": lambda rng: noise(rng, sweeps=400) + WAVE,
        "short": lambda rng: noise(rng, 0, samples=16) + WAVE[:16],
        "faint slow noise": lambda rng: noise(rng, 0) + 0.03 * noise(rng, 0.97) + WAVE,
        "low-passed": low_passed,
        "in a band": lambda rng: With(noise(rng) + 5 * WAVE, {"band": (0, 25), "rate": 256}),
        "hum and offsets": lambda rng: noise(rng) + hum(rng) + 50 * normal(rng, NUMBER.shape),
        "rounded": lambda rng: np.rint(noise(rng) + 5 * WAVE),
        "uneven noise": lambda rng: noise(rng) * rng.lognormal(0, 0.3, NUMBER.shape) + 5 * WAVE,
    },
    {
        "constant": lambda rng: np.ones((SWEEPS_EACH, SAMPLES)),
        "the amplitude varies": lambda rng: noise(rng) + rng.normal(8, 4, NUMBER.shape) * WAVE,
        "and vastly": lambda rng: noise(rng) + rng.normal(800, 400, NUMBER.shape) * WAVE,
        "and low-passed": lambda rng: low_passed(rng) + rng.normal(30, 15, NUMBER.shape) * WAVE,
        "habituation": lambda rng: noise(rng) + 12 * np.exp(-NUMBER / 15) * WAVE,
        "half lack the response": lambda rng: noise(rng) + 10 * (NUMBER % 2) * WAVE,
        "polarity alternates": lambda rng: noise(rng) + 8 * (-1) ** NUMBER * WAVE,
        "the latency drifts": lambda rng: noise(rng) + 10 * shifted(NUMBER // 3),
        "each sweep twice": lambda rng: noise(rng, sweeps=20).repeat(2, axis=0),
        "stored twice": lambda rng: np.tile(noise(rng, sweeps=20) + 5 * WAVE, (2, 1)),
        "flat from halfway": lambda rng: noise(rng) * (NUMBER < 20),
    },
    {"kind": "sweeps"},
)
