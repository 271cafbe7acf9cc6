"""Do bunching and gaps reject 5% of healthy counters, and what do their updaters cost?

    python -m benchmarks.events [--series 1000] [--pulses 100000]

The tube sees 100 particles a second and is dead for 190 µs after each pulse. A share outside the
binomial band that is 99% simultaneous, or a fault reported for a healthy tube, misses the target.
"""

import argparse
import sys
import time
from collections import defaultdict
from typing import Any

import numpy as np
from scipy import stats

from streammon.stats.bunching import CountPot, PulsePot, SlotPot, count_bunching, pulse_bunching
from streammon.stats.counter import CountSummary, PulseSummary
from streammon.stats.gaps import CountGaps, PulseGaps, SlotGaps, count_gaps, pulse_gaps
from streammon.stats.null import Null
from testbed.tubes import DEAD_TIME, fed, intervals, per_second

COLUMNS = "Pot, whole", "Pot, live", "gaps, whole", "gaps, live"
MOST_NS_PER_TRIAL = 4


def one_tube(pulses: int, rng: np.random.Generator) -> dict[str, list[Any]]:
    """For each way of recording the same pulses: the results of COLUMNS, then the summary."""
    exact = intervals(rng, pulses)
    rounded = np.diff(np.cumsum(exact) // 10**6) * 10**6
    rows = {}
    for name, series in {"exact": exact, "rounded to 1 ms": rounded}.items():
        for how, dead_time in {"stated": DEAD_TIME, "estimated": None}.items():
            rows[f"{name}, dead time {how}"] = [
                pulse_bunching(series, rng, dead_time=dead_time),
                fed(PulsePot(dead_time=dead_time), series),
                pulse_gaps(series, rng, dead_time=dead_time),
                fed(PulseGaps(dead_time=dead_time), series),
                fed(PulseSummary(dead_time=dead_time), series),
            ]
    counts = per_second(exact)
    rows["counted per second"] = [
        count_bunching(counts, rng),
        fed(CountPot(), counts),
        count_gaps(counts, rng),
        fed(CountGaps(), counts),
        fed(CountSummary(), counts),
    ]
    return rows


def calibration(series: int, pulses: int, rng: np.random.Generator) -> bool:
    hits: dict[str, Any] = defaultdict(int)
    for _ in range(series):
        for name, (*tests, summary) in one_tube(pulses, rng).items():
            # A missing p counts as a rejection, so that it cannot pass unseen.
            hits[name] += np.array([*(not test.p > 0.05 for test in tests), bool(summary.faults)])
    low, high = stats.binom.interval(1 - 0.01 / (len(hits) * len(COLUMNS)), series, 0.05)
    print(f"{series:,} series of {pulses:,} pulses; band {low / series:.1%} to {high / series:.1%}")
    print(f"{'':38}", *(f"{column:>12}" for column in (*COLUMNS, "faults")))
    for name, row in hits.items():
        print(f"{name:38}", *(f"{n / series:12.1%}" for n in row[:-1]), f"{row[-1]:12}")
    return all(
        low <= min(row[:-1]) and max(row[:-1]) <= high and not row[-1] for row in hits.values()
    )


def speed(rng: np.random.Generator) -> bool:
    probability = Null().event_probability
    flags = rng.random(1 << 20) < probability
    pot, gaps = SlotPot(probability), SlotGaps(probability)
    works = {
        "SlotPot and SlotGaps": lambda: (pot.update(flags), gaps.update(flags)),
        "numpy.cumsum": lambda: np.cumsum(flags),
    }
    costs = []
    for name, work in works.items():
        work()
        start = time.process_time()
        for _ in range(40):
            work()
        costs.append((time.process_time() - start) * 1e9 / (40 * len(flags)))
        print(f"{name:38} {costs[-1]:.1f} ns of CPU a trial")
    return costs[0] <= MOST_NS_PER_TRIAL


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=1000)
    parser.add_argument("--pulses", type=int, default=100_000)
    options, rng = parser.parse_args(), np.random.default_rng(1)
    return 0 if all([speed(rng), calibration(options.series, options.pulses, rng)]) else 1


if __name__ == "__main__":
    sys.exit(main())
