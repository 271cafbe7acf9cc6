"""The share of FIPS 140-2 blocks that chance fails, against the share that we state.

Usage: health.py [GIGABYTES]
"""

import math
import sys

import numpy as np

from streammon.stats.health import HealthTests
from streammon.stats.health.fips_rate import CHANCE_RATE, TOLERATED_RATE

PIECE_BYTES = 4_000_000


def main(gigabytes=10.0):
    rng, tests, alarms = np.random.default_rng(1), HealthTests(), 0
    for _ in range(round(gigabytes * 1e9 / PIECE_BYTES)):
        alarms += len(tests.update(rng.bit_generator.random_raw(PIECE_BYTES // 8).view(np.uint8)))
    fips = tests.result().fips
    rate, error = fips.failures / fips.blocks, math.sqrt(fips.failures) / fips.blocks
    print(f"Blocks failed  {fips.failures:,} of {fips.blocks:,}")
    print(f"Share          {rate:.6f} ± {error:.6f}  (stated {CHANCE_RATE})")
    print(f"Alarms         {alarms}")
    stated_rightly = abs(rate - CHANCE_RATE) < 3 * error and rate < TOLERATED_RATE
    return int(alarms > 0 or not stated_rightly)


if __name__ == "__main__":
    sys.exit(main(*map(float, sys.argv[1:])))
