"""Peterson's Table 2 beside ours, and the calibrated p on healthy but awkward counters.

Usage: python benchmarks/intermittency.py [SERIES]
"""

import sys
import time

import numpy as np
from scipy import stats

from streammon.stats import intermittency as method

rng = np.random.default_rng(1)

TABLE_2 = {  # where the hole starts, its width, the spike's width: the paper's β₃
    (0, 0, 0): 0.0,
    (0.2, 0.64, 0.08): -0.197,
    (0.2, 0.64, 0.02): -0.529,
    (1, 0.2, 0.02): -0.081,
    (2, 0.64, 0.02): -0.015,
}


def pulses(count, rate, dead_time, tick):
    times = np.cumsum(rng.exponential(1 / rate, count) + dead_time)
    updater = method.PulseIntermittency()
    updater.update(np.diff((times / tick).astype(np.int64)) * round(tick * 1e9))
    return updater.result(rng)


HEALTHY = {
    "30 pulses": lambda: pulses(30, 1, 0, 1e-6),
    "20,000 pulses, 49% dead": lambda: pulses(20_000, 5000, 190e-6, 1e-6),
    "20,000 pulses, 100 a tick": lambda: pulses(20_000, 100, 0, 1),
}


def reproduces_table_2():
    print("at, hole, spike       β₀      β₃   paper  power: published  calibrated")
    agreed = []
    for shape, paper in TABLE_2.items():
        samples = (method.hole_and_spike(32_000, rng, *shape) for _ in range(100))
        results = [method.value_intermittency(sample, rng, 0.01) for sample in samples]
        beta = np.mean([result.beta for result in results], axis=0)
        power = np.mean([(one.published.p[3] < 0.05, one.p <= 0.05) for one in results], axis=0)
        row = f"{shape!s:18}{beta[0]:6.2f}{beta[3]:8.3f}{paper:8.3f}"
        print(f"{row}{power[0]:18.2f}{power[1]:12.2f}")
        agreed.append(abs(beta[3] - paper) <= max(0.25 * abs(paper), 0.001))
    return all(agreed)


def is_calibrated(series):
    print("\nsource                     tested  p ≤ 0.05  p ≤ 0.01  CPU ms")
    calibrated = []
    for name, test in HEALTHY.items():
        start = time.process_time()
        p = np.array([test().p for _ in range(series)])
        cost = 1000 * (time.process_time() - start) / series
        p = p[~np.isnan(p)]
        print(f"{name:27}{len(p):6}{np.mean(p <= 0.05):10.1%}{np.mean(p <= 0.01):10.1%}{cost:8.0f}")
        low, high = stats.binom.interval(1 - 0.01 / len(HEALTHY), len(p), 0.05)
        calibrated.append(low <= np.sum(p <= 0.05) <= high)
    return all(calibrated)


if __name__ == "__main__":
    met = [reproduces_table_2(), is_calibrated(int(sys.argv[1]) if sys.argv[1:] else 500)]
    sys.exit(not all(met))
