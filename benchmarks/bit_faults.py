"""Which faults of raw bits are caught and rightly named, beside PractRand and `ent`.

Usage: python -m benchmarks.bit_faults [PART…]
Parts: drawn examples listed late lasting ending biased healthy long speed

MB are 10^6 bytes. A peer is used if it is on the path. PractRand's `RNG_test` catches a fault if
its core tests call anything "very suspicious" or worse, and `ent` if its chi-square, mean or serial
correlation has p < 10^-4.
"""

import math
import os
import re
import shutil
import subprocess
import sys
import time
from collections import Counter
from copy import deepcopy

import numpy as np
from scipy import stats

from streammon.stats.rawbits.suite import Detection, RawBitTests
from streammon_drivers.bit_faults import BIT_FAULTS, Bias, FaultyBitModel
from streammon_drivers.simulation import BitModel, Faults
from testbed.bit_faults import CAUSES, VARIANTS, faulty_bytes
from testbed.random_faults import EXAMPLES, KINDS, capture, noise

MB = 10**6
LEVEL = 1e-4
LISTED = {name: (fault, CAUSES[name]) for name, fault in BIT_FAULTS.items()}
SEED, DRAWS = 271_828, 3
"""Of the drawn faults. Whoever tunes the tests on these must choose a new seed afterwards."""
BIASES = 0.4993, 0.496, 0.45


def ent_catches(data):
    table = subprocess.run(["ent", "-t"], input=data.tobytes(), capture_output=True, check=True)
    size, _, squares, mean, _, serial = map(float, table.stdout.split()[-1].split(b",")[1:])
    z = max(abs(mean - 127.5) / math.sqrt((256**2 - 1) / 12), abs(serial)) * math.sqrt(size)
    return (
        min(stats.chi2.sf(squares, 255), stats.chi2.cdf(squares, 255), 2 * stats.norm.sf(z)) < LEVEL
    )


def practrand_catches(data):
    length = f"{len(data) // 1024}KB"
    command = "RNG_test", "stdin", "-tlmin", length, "-tlmax", length
    # It reads ahead of what it tests.
    report = subprocess.run(command, input=data.tobytes() + bytes(MB), capture_output=True).stdout
    if b"length=" not in report:
        raise RuntimeError(f"PractRand gave no result: {report.decode()}")
    return bool(re.search(rb"FAIL|very suspicious", report, re.IGNORECASE))


PEERS = {"RNG_test": practrand_catches, "ent": ent_catches}


def changes(data, start=None):
    tests = deepcopy(start) if start else RawBitTests()
    return tests.update(data) + tests.finish()


def beside_peers(name, data):
    """Prints what each tool makes of the data, and returns the names of those that catch it."""
    found = [each.fault for each in changes(data) if isinstance(each, Detection)]
    caught = [peer for peer, catches in PEERS.items() if shutil.which(peer) and catches(data)]
    if found:
        caught.insert(0, "streammon")
    print(f"{name:22} {', '.join(caught) or 'missed by all'}", flush=True)
    for fault in found:
        print(f"    {fault.byte / MB:5.2f} MB, {fault.channel}, {fault.cause}: {fault.message}")
    return caught


def drawn():
    print(f"\n{DRAWS} faults of each kind, drawn with the seed {SEED}, within 16 MB")
    totals = Counter()
    for draw in range(DRAWS):
        for number, (name, kind) in enumerate(KINDS.items()):
            fault = kind(np.random.default_rng([SEED, number, draw]))
            totals.update(beside_peers(name, capture(fault, 16 * MB, [SEED, number, draw, 1])))
        print(f"Caught, of {(draw + 1) * len(KINDS)}: {dict(totals)}")
    return totals["streammon"] == max(totals.values())


def examples():
    print("\nOne fault of each general kind, within 16 MB")
    caught = [beside_peers(name, capture(fault, 16 * MB, SEED)) for name, fault in EXAMPLES.items()]
    return all("streammon" in each for each in caught)


def table(title, faults, megabytes, start, biased=None):
    """Each fault after the tests `start`. Right is one alarm, with the fault's cause."""
    print(f"\n{title}")
    right = 0
    for seed, (name, (fault, cause)) in enumerate(faults.items()):
        found = changes(faulty_bytes(fault, megabytes * MB, seed, biased), start)
        causes = [each.fault.cause if isinstance(each, Detection) else "end" for each in found]
        delay = (
            f"{(found[0].fault.byte - start.result.bytes) / MB:6.2f} MB" if found else "   missed"
        )
        right += causes == [cause]
        verdict = "right" if causes == [cause] else f"WRONG {causes}"
        print(f"{name:28} {delay}  {verdict}", flush=True)
    print(f"Caught and rightly named: {right} of {len(faults)}")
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
    return table("The simulator's faults and variants", LISTED | VARIANTS, 16, RawBitTests())


def late():
    start, _ = healthy_run(0, 256)
    return table("After 256 healthy MB, within 32 MB", LISTED | VARIANTS, 32, start)


def lasting():
    return table("One alarm in 200 MB, and no end", LISTED, 200, RawBitTests())


def ending():
    """How long after a fault of 8 MB its episode ends."""
    print("\nHealthy MB until the end of an episode")
    rng, delays = np.random.default_rng(3), []
    for seed, (name, (fault, _)) in enumerate(LISTED.items()):
        tests = RawBitTests()
        if not tests.update(faulty_bytes(fault, 8 * MB, seed)):
            continue
        for megabytes in range(1, 2001):
            if any(not isinstance(each, Detection) for each in tests.update(noise(rng, MB))):
                delays.append(megabytes)
                break
        else:
            delays.append(math.inf)
        print(f"{name:28} {delays[-1]}", flush=True)
    return math.inf not in delays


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
        for part in (drawn, examples, listed, late, lasting, ending, biased, healthy, long, speed)
    }
    results = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(not all(results))
