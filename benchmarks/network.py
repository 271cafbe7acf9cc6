"""How often does the network's alarm ring on healthy days, and how soon on an excess?

    python -m benchmarks.network [--days 200] [--faults 60]

Stouffer's Z is drawn as normal. It exits with 1 if too many healthy days ring.
"""

import argparse
import math
import sys

import numpy as np
from scipy import special

from streammon.stats.evidence.squares import ExcessDetector
from streammon.stats.seconds import SecondRows

ALPHA, HOUR, DAY = 0.01, 3600, 86_400


def first_alarm(z):
    """The second at which four devices with these Z ring."""
    sums = np.column_stack([2 * z, 2 * z, np.full(len(z), 4), np.zeros(len(z))])
    rows, detector = SecondRows(np.arange(len(z)), sums), ExcessDetector(ALPHA)
    for start in range(0, len(rows), HOUR):
        if episodes := detector.update(rows[start : start + HOUR]):
            return episodes[0].place
    return math.inf


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=int, default=200)
    parser.add_argument("--faults", type=int, default=60)
    given, rng = parser.parse_args(), np.random.default_rng(0)
    rang = sum(first_alarm(rng.normal(size=DAY)) < math.inf for _ in range(given.days))
    print(f"{rang} of {given.days} healthy days ring.")
    for variance in 2, 1.36, 1.1:
        spread = np.repeat([1, math.sqrt(variance)], [HOUR, DAY])
        delays = [first_alarm(rng.normal(0, spread)) - HOUR for _ in range(given.faults)]
        print(
            f"A variance of {variance} after a healthy hour: a median of {np.median(delays):,.0f} s"
        )
    return int(special.bdtrc(rang - 1, given.days, ALPHA) < 0.01)


if __name__ == "__main__":
    sys.exit(main())
