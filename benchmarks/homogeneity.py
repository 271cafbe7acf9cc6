"""How often A and B reject null sweeps at the 5% level, calibrated and as published.

Usage: python benchmarks/homogeneity.py [EEG.csv]

The file is a muse-lsl recording at 256 Hz. Sweeps cut from it at random hold no response.
"""

import sys

import numpy as np
from scipy import signal

from benchmarks.verdict_sources.measurements import low_passed, noise
from streammon.stats.homogeneity import homogeneity

rng = np.random.default_rng(1)

RESPONSE = 4 * np.exp(-(((np.arange(128) - 64) / 10) ** 2))
MEASURED = {"prewhiten": True, "band": (0, 25), "rate": 256}


def rhythmic(n):
    return signal.lfilter([1], [1, -1.6, 0.75], rng.normal(size=(n, 228)))[:, 100:] + RESPONSE


def faint_slow_noise():
    return noise(rng, 0) + 0.03 * noise(rng, 0.97) + RESPONSE


SIMULATED = {
    "white 30 × 16, SNR 0.05": (lambda: rng.normal(0.05**0.5, size=(30, 16)), {}),
    "white 64 × 16, SNR 0.05": (lambda: rng.normal(0.05**0.5, size=(64, 16)), {}),
    "trials 3 × 100": (lambda: rng.binomial(200, 0.5, (3, 100)) - 100, {}),
    "rhythmic 4 × 128, prewhitened": (lambda: rhythmic(4), {"prewhiten": True}),
    "rhythmic 30 × 128, prewhitened": (lambda: rhythmic(30), {"prewhiten": True}),
    "rhythmic 30 × 128, taper 0.25": (lambda: rhythmic(30), {"taper": 0.25}),
    "faint slow noise 40 × 128": (faint_slow_noise, {"prewhiten": True}),
    "low-passed 40 × 128": (lambda: low_passed(rng), {"prewhiten": True}),
}


def report(name, draw, options, sets):
    results = [homogeneity(draw(), **options) for _ in range(sets)]
    a = np.array([result.A for result in results])
    p = np.array([(one.A_p, one.B_p, one.published.A_p, one.published.B_p) for one in results])
    rates = (p <= 0.05).mean(axis=0)
    print(f"{name:32}{a.mean():7.3f}{a.var():8.3f}", *(f"{rate:7.1%}" for rate in rates))
    return rates[:2]


def report_eeg(path):
    for number, eeg in enumerate(np.loadtxt(path, delimiter=",", skiprows=1).T[1:5], start=1):

        def cut(eeg=eeg):
            starts = rng.permutation(len(eeg) // 256)[:32] * 256 + rng.integers(0, 50, 32)
            return eeg[starts[:, np.newaxis] + np.arange(205)]

        report(f"EEG {number}, unfiltered", cut, {}, 500)
        report(f"EEG {number}, prewhitened", cut, {"prewhiten": True}, 500)
        report(f"EEG {number}, and 0 to 25 Hz", cut, MEASURED, 500)


if __name__ == "__main__":
    print(f"{'sweeps':32} mean A   var A       A       B  pub. A  pub. B")
    rates = np.array(
        [report(name, *case, 1000 if "40 ×" in name else 4000) for name, case in SIMULATED.items()]
    )
    if sys.argv[1:]:
        report_eeg(sys.argv[1])
    # A filter that is fitted to the same sweeps makes A conservative: it may reject too few.
    sys.exit(
        bool(
            rates[:6].max() > 0.062
            or rates.max() > 0.072
            or min(rates[:3, 0].min(), rates[:6, 1].min()) < 0.038
        )
    )
