"""Simulated and real counters, for the tests of bunching, gaps and the counter's summary."""

import numpy as np
from scipy import stats

from streammon_drivers.simulation import PulseModel, Tube

DEAD_TIME = 190e-6


def intervals(rng, count, rate=100.0, dead_time=DEAD_TIME, **tube):
    return np.diff(PulseModel(rng, Tube(rate, dead_time, **tube)).take(count + 1))


def paralysable(rng, particles, rate, dead_time=DEAD_TIME):
    """The pulse times, in seconds, of a tube whose dead time starts again with every particle."""
    waits = rng.exponential(1 / rate, particles)
    return np.cumsum(waits)[waits > dead_time]


def rounded(seconds, hertz, digits):
    """Times as a clock of so many ticks a second gives them, written with so many decimals."""
    return (np.floor(seconds * hertz) / hertz).round(digits)


def windows(seconds, recorded, cycle):
    """The stretches of a logger that records for a part of each cycle, both in seconds."""
    kept = seconds[seconds % cycle < recorded]
    return np.split(kept, np.flatnonzero(np.diff(kept // cycle)) + 1)


def per_second(nanoseconds):
    return np.bincount(np.cumsum(nanoseconds) // 10**9)[:-1]


def fed(updater, values):
    updater.update(values)
    return updater.result()


def assert_rejects_five_percent(p_values, conservative=False):
    """Within the 99.9% binomial band."""
    assert not np.isnan(p_values).any()
    low, high = stats.binom.interval(0.999, len(p_values), 0.05)
    assert (low / 2 if conservative else low) <= np.sum(np.array(p_values) <= 0.05) <= high


def radpro(capture):
    return np.fromfile(capture("radpro-intervals.bin"), ">u4").astype(np.int64) * 125


def picocosmo(capture):
    seconds = np.loadtxt(capture("picocosmo-gamma.dat"), delimiter=",", usecols=1)
    return np.diff(np.rint(seconds * 1e9).astype(np.int64))


def geigerlog(capture):
    return np.loadtxt(capture("geigerlog-background.log"), delimiter=",", usecols=2) // 60
