import json
import math
import pickle
import re
import shutil
import subprocess
from itertools import groupby, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

from streammon.core.jsonable import to_json
from streammon.stats.health import Health, HealthTests, cutoffs, fips_rate
from streammon.stats.health.continuous import STEP, ContinuousTests


def noise(size, seed=1):
    return np.frombuffer(np.random.default_rng(seed).bytes(size), np.uint8).copy()


def troubled_bits(seed, size=90_000):
    """Healthy bits, with runs and leans near the cutoffs."""
    rng = np.random.default_rng(seed)
    bits = rng.integers(2, size=size, dtype=np.uint8)
    for start in rng.integers(size - 3000, size=6):
        bits[start : start + 3000] = rng.random(3000) < rng.choice([0.36, 0.64, 0.9])
    for start in rng.integers(size, size=30):
        bits[start : start + rng.integers(50, 70)] = rng.integers(2)
    for window in rng.integers(1, size // 1024, size=20):
        start = 1024 * window - rng.integers(70)
        bits[start : start + rng.integers(55, 65)] = rng.integers(2)
    return bits


def feed(tests, bits, cuts=()):
    """Spare bits are set to ones, which must not matter."""
    failures = []
    for piece in np.split(bits, sorted(cuts)):
        spare = -len(piece) % 8
        failures += tests.update(np.packbits(np.append(piece, np.ones(spare, np.uint8))), spare)
    return failures


def literal_failures(bits, most_repeats, most_alike):
    repeats, windows, start = [], [], 0
    for _, run in groupby(bits.tolist()):
        length = len(list(run))
        if length >= most_repeats:
            repeats.append(start + most_repeats - 1)
        start += length
    for start in range(0, len(bits), 1024):
        alike = np.flatnonzero(bits[start : start + 1024] == bits[start])
        if len(alike) >= most_alike:
            windows.append(start + alike[most_alike - 1])
    return repeats, windows


@pytest.mark.parametrize(
    ("entropy", "proportion", "repetition"),
    [(0.2, 941, 101), (0.4, 840, 51), (0.6, 748, 35), (0.8, 664, 26), (1, 589, 21)],
)
def test_cutoffs_are_those_of_the_standard(entropy, proportion, repetition):
    assert cutoffs.proportion_cutoff(entropy, 2**-20) == proportion
    assert cutoffs.repetition_cutoff(entropy, 2**-20) == repetition


@pytest.mark.parametrize("rate", [None, 0, math.nan, 1, 4e5, 3.3e6, 8e9])
@pytest.mark.parametrize("entropy", [0.01, 0.5, 1])
def test_the_stated_false_alarm_rate_holds(rate, entropy):
    health, common = HealthTests(rate, entropy).result(), 2.0**-entropy
    bits = (rate if rate and rate > 0 else 1e11) * 365.25 * 86_400
    per_window = sum(
        p * binom.sf(health.proportion.cutoff - 2, 1023, p) for p in (common, 1 - common)
    )
    assert bits * common ** (health.repetition.cutoff - 1) <= health.false_alarms_per_year
    assert bits / 1024 * per_window <= health.false_alarms_per_year
    assert health.repetition.cutoff > STEP


@pytest.mark.parametrize("seed", range(20))
def test_failures_fall_on_the_bits_that_the_standard_names(seed):
    bits = troubled_bits(seed)
    tests = ContinuousTests(60, 640)
    found = tests.update(np.append(np.packbits(bits), np.zeros(8, np.uint8)), 0, len(bits))
    expected = literal_failures(bits, 60, 640)
    assert all(expected)
    assert [each.tolist() for each in found] == list(expected)
    assert tests.ones == bits.sum()
    assert tests.pairs == np.bincount(2 * bits[:-1] + bits[1:]).tolist()


@given(st.integers(0, 1000), st.lists(st.integers(0, 90_000), max_size=30))
def test_chunking_changes_nothing(seed, cuts):
    bits, whole, pieces = troubled_bits(seed), HealthTests(1e4), HealthTests(1e4)
    assert feed(pieces, bits, cuts) == feed(whole, bits)
    assert pieces.result() == whole.result()


def test_one_bit_at_a_time_and_many_slices_at_once():
    for bits, cuts in (
        (np.repeat(np.unpackbits(noise(8)), 33), range(2112)),
        (np.unpackbits(noise(1_200_000))[:-3], range(5, 9_000_000, 999_983)),
    ):
        whole, pieces = HealthTests(1e4), HealthTests(1e4)
        assert feed(pieces, bits, cuts) == feed(whole, bits)
        assert pieces.result() == whole.result()


def test_nothing_spans_a_break():
    tests = HealthTests(4e5)
    for _ in range(500):
        assert tests.update(np.zeros(7, np.uint8)) == []
        tests.cut()
    health = tests.result()
    assert (health.bits, health.pairs, health.fips.blocks) == (500 * 56, (500 * 55, 0, 0, 0), 0)


def test_resuming_from_json_equals_a_break():
    first, second, tests = troubled_bits(1), troubled_bits(2), HealthTests(4e5)
    feed(tests, first)
    resumed = HealthTests(4e5, 1.0, Health.from_json(json.loads(to_json(tests.result()))))
    tests = pickle.loads(pickle.dumps(tests))
    tests.cut()
    feed(tests, second)
    feed(resumed, second)
    assert resumed.result() == tests.result()


def test_no_bits_give_no_estimate():
    health = Health.from_json(json.loads(to_json(HealthTests().result())))
    assert math.isnan(health.min_entropy.markov)
    assert math.isnan(health.min_entropy.most_common_value)


def test_a_stuck_source_is_reported_once_and_again_after_a_recovery():
    tests, stuck = HealthTests(4e5), np.zeros(20_000_000, np.uint8)
    failures = tests.update(stuck)
    health = tests.result()
    assert [(failure.test, failure.bit) for failure in failures] == [
        ("repetition", health.repetition.cutoff - 1),
        ("proportion", health.proportion.cutoff - 1),
        ("fips", 32 + 3 * 20_000 - 1),
    ]
    assert health.proportion.failures == health.bits // 1024
    assert health.fips.failures == health.fips.blocks and health.fips.excessive
    assert health.min_entropy.markov == health.min_entropy.most_common_value == 0
    tests.update(noise(20_000_000))
    assert [failure.test for failure in tests.update(stuck[:100_000])] == ["proportion", "fips"]


def test_a_healthy_source_fails_blocks_by_chance_and_nothing_else():
    tests = HealthTests()
    assert not any(tests.update(noise(10_000_000, seed)) for seed in range(25))
    fips = tests.result().fips
    assert abs(fips.failures - fips.expected) < 3 * math.sqrt(fips.expected)
    assert not fips.excessive


def test_the_bound_on_failed_blocks_holds_under_watching(monkeypatch):
    def first_alarms(rate, failures, after=0):
        runs = after + rng.geometric(rate, (200, failures)).cumsum(axis=1)
        return [fips_rate.FailureRate().update(run)[:1] for run in runs]

    rng = np.random.default_rng(1)
    assert np.median(first_alarms(0.05, 60, after=10**8)) < 10**8 + 400
    monkeypatch.setattr(fips_rate, "FALSE_ALARM_PROBABILITY", 0.05)
    assert sum(map(len, first_alarms(fips_rate.TOLERATED_RATE, 300))) <= 10


def marginal_blocks(kind):
    """Data on which many blocks lie near a limit, so that the least departure shows."""
    rng = np.random.default_rng(4)
    size = 32 + 20_000 * 1000
    if kind == "leaning":
        return np.packbits(rng.random(size, np.float32) < 0.5137)
    if kind == "sticky":
        return np.packbits(np.bitwise_xor.accumulate(rng.random(size, np.float32) < 0.485))
    if kind == "restless":
        return np.packbits(np.bitwise_xor.accumulate(rng.random(size, np.float32) < 0.515))
    bits = rng.integers(2, size=size, dtype=np.uint8)
    for block in range(1, 999):
        start = 32 + 20_000 * block + rng.choice([rng.integers(-64, 64), rng.integers(20_000)])
        if block % 3:
            bits[start : start + rng.integers(23, 27)] = rng.integers(2)
        else:
            start -= start % 32
            bits[start : start + 32] = bits[start - 32 : start]
    return np.packbits(bits)


@pytest.mark.skipif(not shutil.which("rngtest"), reason="rngtest (rng-tools) is not installed")
@pytest.mark.parametrize("kind", ["leaning", "sticky", "restless", "runs and repeats"])
def test_block_counts_equal_those_of_rngtest(kind):
    data, tests = marginal_blocks(kind), HealthTests()
    report = subprocess.run(["rngtest"], input=data.tobytes(), capture_output=True).stderr.decode()
    for start, end in pairwise(range(0, len(data) + 99_999, 99_999)):
        tests.update(data[start:end])
    fips = tests.result().fips
    assert 100 < fips.failures < 900
    assert [int(count) for count in re.findall(r"FIPS 140-2.*: (\d+)", report)] == [
        fips.blocks - fips.failures,
        fips.failures,
        fips.monobit,
        fips.poker,
        fips.runs,
        fips.long_run,
        fips.continuous,
    ]


def test_the_estimates_are_nists_on_its_ring_oscillator(capture):
    tests = HealthTests()
    failures = feed(tests, np.fromfile(capture("nist-ring-oscillator.bin"), np.uint8))
    estimates = tests.result().min_entropy
    assert estimates.most_common_value == pytest.approx(0.993514, abs=5e-7)
    assert estimates.markov == pytest.approx(0.257979, abs=5e-7)
    assert "fips" in {failure.test for failure in failures}


def test_real_captures_get_the_right_verdict(capture):
    tests = HealthTests()
    assert feed(tests, np.fromfile(capture("nist-truerand.bin"), np.uint8)) == []
    assert tests.result().min_entropy.markov > 0.829677  # NIST's least of all ten estimates
    assert HealthTests(4e5).update(np.fromfile(capture("rngkit-2019.bin"), np.uint8)) == []
    assert HealthTests(4e5).update(np.fromfile(capture("infnoise-raw.bin"), np.uint8))
