"""Which faults of raw bits are caught and rightly named, beside `ent` and `rngtest`.

Usage: python -m benchmarks.bit_faults [PART…]
Parts: listed varied late lasting biased healthy long speed

MB are 10^6 bytes. `ent` catches a fault if its chi-square, mean or serial correlation has
p < 10^-4, and `rngtest` if it fails more blocks than chance would with that p.
"""

import math
import os
import re
import subprocess
import sys
import time
from copy import deepcopy

import numpy as np
from scipy import stats

from streammon.stats.health.fips_rate import CHANCE_RATE
from streammon.stats.rawbits.suite import Detection, RawBitTests
from streammon_drivers.bit_faults import BIT_FAULTS, Bias, FaultyBitModel
from streammon_drivers.simulation import BitModel, Faults
from testbed.bit_faults import CAUSES, VARIANTS, faulty_bytes

MB = 10**6
LEVEL = 1e-4
LISTED = {name: (fault, CAUSES[name]) for name, fault in BIT_FAULTS.items()}
BIASES = 0.4993, 0.496, 0.45


def ent_catches(data):
    table = subprocess.run(["ent", "-t"], input=data.tobytes(), capture_output=True, check=True)
    size, _, squares, mean, _, serial = map(float, table.stdout.split()[-1].split(b",")[1:])
    z = max(abs(mean - 127.5) / math.sqrt((256**2 - 1) / 12), abs(serial)) * math.sqrt(size)
    return (
        min(stats.chi2.sf(squares, 255), stats.chi2.cdf(squares, 255), 2 * stats.norm.sf(z)) < LEVEL
    )


def rngtest_catches(data):
    report = subprocess.run(["rngtest"], input=data.tobytes(), capture_output=True).stderr.decode()
    passed, failed = (
        int(re.search(rf"{word}: (\d+)", report)[1]) for word in ("successes", "failures")
    )
    return stats.binom.sf(failed - 1, passed + failed, CHANCE_RATE) < LEVEL


def table(title, faults, megabytes, start, biased=None, peers=False):
    """Each fault after the tests `start`. Right is one alarm, with the fault's cause."""
    print(f"\n{title}")
    right = by_ent = by_rngtest = 0
    for seed, (name, (fault, cause)) in enumerate(faults.items()):
        data, tests = faulty_bytes(fault, megabytes * MB, seed, biased), deepcopy(start)
        found = tests.update(data) + tests.finish()
        causes = [each.fault.cause if isinstance(each, Detection) else "end" for each in found]
        delay = (
            f"{(found[0].fault.byte - start.result.bytes) / MB:6.2f} MB" if found else "   missed"
        )
        right += causes == [cause]
        line = f"{name:28} {delay}  {'right' if causes == [cause] else f'WRONG {causes}'}"
        if peers:
            ent, rngtest = ent_catches(data), rngtest_catches(data)
            by_ent, by_rngtest = by_ent + ent, by_rngtest + rngtest
            line += f"  ent {'yes' if ent else 'no ':3}  rngtest {'yes' if rngtest else 'no'}"
        print(line, flush=True)
    beside = f"; ent catches {by_ent}, rngtest {by_rngtest}" if peers else ""
    print(f"Caught and rightly named: {right} of {len(faults)}{beside}")
    return right == len(faults)


def healthy_run(seed, megabytes, p=None):
    """The tests after so many healthy bytes, and their alarms."""
    rng, tests, alarms = np.random.default_rng([1, seed]), RawBitTests(fair=p is None), 0
    model = BitModel(rng) if p is None else FaultyBitModel(rng, 200, Faults(), Bias(p))
    for _ in range(megabytes // 8):
        alarms += len(tests.update(model.take(8 * MB)))
    return tests, alarms


def false_alarms(title, runs, megabytes, p=None):
    alarms, least = 0, 1.0
    for seed in range(runs):
        tests, raised = healthy_run(seed + megabytes, megabytes, p)
        alarms += raised + len(tests.finish())
        least = min(least, tests.result.p)
    print(f"{title}: {alarms} alarms in {runs} × {megabytes:,} MB, least p {least:.2g}", flush=True)
    return not alarms


def listed():
    return table("The listed faults, within 16 MB", LISTED, 16, RawBitTests(), peers=True)


def varied():
    return table("Their variants, within 16 MB", VARIANTS, 16, RawBitTests(), peers=True)


def late():
    start, _ = healthy_run(0, 256)
    return table("After 256 healthy MB, within 32 MB", LISTED | VARIANTS, 32, start)


def lasting():
    return table("One alarm in 200 MB, and no end", LISTED, 200, RawBitTests())


def biased():
    faults = {name: each for name, each in LISTED.items() if "bias" not in name}
    results = [false_alarms(f"Steady bias of {p}", 4, 64, p) for p in BIASES]
    title = "On top of a steady bias of {}, within 16 MB"
    return all(
        results + [table(title.format(p), faults, 16, RawBitTests(fair=False), p) for p in BIASES]
    )


def healthy():
    return false_alarms("Healthy", 200, 64)


def long():
    return false_alarms("Healthy", 1, 20_000)


def speed():
    tests, _ = healthy_run(0, 64)
    model, seconds = BitModel(np.random.default_rng(2)), 0.0
    for _ in range(64):
        data, started = model.take(8 * MB), time.process_time()
        tests.update(data)
        seconds += time.process_time() - started
    data, started = model.take(64 * MB).tobytes(), sum(os.times()[2:4])
    subprocess.run(["ent"], input=data, capture_output=True, check=True)
    ent = 8 * (sum(os.times()[2:4]) - started)
    rate = 8 * 512 / seconds
    print(f"{seconds / 0.512:.2f} CPU-seconds a GB: {rate:,.0f} Mbit/s, {ent / seconds:.1f} × ent")
    return rate > 100


if __name__ == "__main__":
    parts = {
        part.__name__: part
        for part in (listed, varied, late, lasting, biased, healthy, long, speed)
    }
    results = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(not all(results))
