"""False passes and false failures of `calibrate`, at the edge of what it tolerates.

Usage: tolerance.py [RUNS]
"""

import math
import sys

import numpy as np

from streammon.monitor.calibration import Criteria
from streammon.monitor.monitor import Monitor
from streammon.monitor.settings import Settings
from streammon.stats import tolerance
from streammon.stats.evidence.boundary import bias, boundary
from streammon.stats.null import Null
from streammon_drivers.readings import Samples, Source, Trials
from streammon_drivers.simulation import Noise, SampleModel

ALPHA, MAX_BIAS, BITS = 0.01, 0.01, 200
TRIALS, SAMPLES, PIECE = 100_000, 300_000, 100


def by_interval(rng, runs):
    """The bias is exactly the limit, so either decision is false. It looks after every trial."""
    trials = np.arange(1, TRIALS + 1)
    margins, decisions = boundary(trials, Null(BITS), ALPHA), []
    for _ in range(runs):
        ones = rng.binomial(BITS, 0.5 + MAX_BIAS, TRIALS).cumsum()
        furthest = int((abs(ones - (0.5 + MAX_BIAS) * BITS * trials) / margins).argmax())
        found = bias(int(ones[furthest]), furthest + 1, BITS, ALPHA)
        decisions.append(tolerance.is_within(found, MAX_BIAS))
    return decisions.count(True), decisions.count(False)


def whole_runs(rng, runs):
    """The same through the monitor, with all its alarms, up to the decision."""
    outcomes = []
    for seed in range(runs):
        settings = Settings(steady=True, seed=seed)
        monitor = Monitor("unit", Source("trials", "", BITS), settings)
        criteria, size = Criteria(settings, MAX_BIAS), PIECE
        while monitor.trials < TRIALS and not criteria.is_decided("unit"):
            values = rng.binomial(BITS, 0.5 + MAX_BIAS, size).astype(np.uint16)
            result = monitor.update(Trials(values, math.nan))
            criteria.look(monitor, at_once=bool(result.alarms))
            size = max(PIECE, monitor.trials // 4)
        outcomes.append(criteria.judge(monitor.snapshot(), math.nan)[0])
    return outcomes.count("passed"), outcomes.count("failed")


def converters(rng, runs):
    """Noise with the most correlation that is usual, and a claim of all its codes' entropy."""
    noise, failed = Noise(10, 512, 10, correlation=0.05), 0
    claim = -math.log2(math.erf(0.5 / noise.sd / math.sqrt(2)))
    for seed in range(runs):
        settings = Settings(seed=seed, min_entropy=claim)
        monitor = Monitor("unit", Source("values", "", sample_bits=10), settings)
        monitor.update(Samples(SampleModel(rng, noise).take(SAMPLES), math.nan))
        failed += Criteria(settings).judge(monitor.snapshot(), math.nan)[0] != "passed"
    return 0, failed


def main(runs=400):
    rng, met = np.random.default_rng(1), True
    for simulate, count in (by_interval, 10 * runs), (whole_runs, runs), (converters, runs):
        passes, failures = simulate(rng, count)
        print(
            f"{simulate.__name__:12} {passes} false passes, {failures} false failures in {count:,}"
        )
        met &= max(passes, failures) <= ALPHA * count
    return int(not met)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
