"""The health tests' speed beside `rngtest`'s, and the share of FIPS blocks that chance fails.

Usage: health.py [GIGABYTES]
"""

import math
import resource
import shutil
import subprocess
import sys
import time

import numpy as np

from streammon.stats.health import HealthTests
from streammon.stats.health.fips_rate import CHANCE_RATE, TOLERATED_RATE

PIECE_BYTES = 4_000_000
MOST_NANOSECONDS = 2.0


def rngtest_seconds(data):
    subprocess.run(["rngtest"], input=data, capture_output=True)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main(gigabytes=10.0):
    rng, tests = np.random.default_rng(1), HealthTests()
    HealthTests().update(np.zeros(10_000, np.uint8))  # compile
    seconds, alarms = 0.0, 0
    for _ in range(round(gigabytes * 1e9 / PIECE_BYTES)):
        data = rng.bit_generator.random_raw(PIECE_BYTES // 8).view(np.uint8)
        started = time.process_time()
        alarms += len(tests.update(data))
        seconds += time.process_time() - started
    fips, per_byte = tests.result().fips, seconds / gigabytes
    rate, error = fips.failures / fips.blocks, math.sqrt(fips.failures) / fips.blocks
    print(f"CPU ns per byte           {per_byte:.2f}  (target {MOST_NANOSECONDS:.0f})")
    if shutil.which("rngtest"):
        ratio = rngtest_seconds(rng.bytes(50_000_000)) / 0.05 / per_byte
        print(f"Times as fast as rngtest  {ratio:.0f}")
    print(f"Blocks failed             {fips.failures:,} of {fips.blocks:,}")
    print(f"Share                     {rate:.6f} ± {error:.6f}  (stated {CHANCE_RATE})")
    print(f"Alarms                    {alarms}")
    stated_rightly = abs(rate - CHANCE_RATE) < 3 * error and rate < TOLERATED_RATE
    return int(per_byte > MOST_NANOSECONDS or alarms or not stated_rightly)


if __name__ == "__main__":
    sys.exit(main(*map(float, sys.argv[1:])))
