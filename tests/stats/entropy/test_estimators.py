import math

import numpy as np
import pytest

from streammon.stats.entropy import predictors
from streammon.stats.entropy.estimates import ESTIMATORS, estimate_each, initial_estimate
from streammon.stats.entropy.restart import restart_test, sanity_cutoff
from streammon.stats.health.cutoffs import proportion_cutoff, repetition_cutoff
from tests.stats.entropy import literal

BINARY_ONLY = "collision", "markov", "compression"


def with_a_long_repeat(rng):
    samples = rng.integers(0, 3, 700)
    samples[350:690] = samples[:340]
    return samples


def with_a_stuck_stretch(rng):
    samples = rng.integers(0, 6, 4300) * 7
    samples[4150:4175] = 14
    return samples


SOURCES = {
    "sticky, biased bits": lambda rng: np.repeat(rng.random(4200) < 0.6, rng.integers(1, 3, 4200)),
    "a long repeat": with_a_long_repeat,
    "a stuck stretch": with_a_stuck_stretch,
    "a noisy period": lambda rng: np.arange(900) % 5 + 2 * (rng.random(900) < 0.2),
    "few bytes": lambda rng: rng.integers(0, 256, 60),
}


@pytest.mark.parametrize("source", SOURCES)
def test_each_estimate_is_the_literal_one(source):
    samples = SOURCES[source](np.random.default_rng(1)).astype(np.uint8)
    (found,) = estimate_each([samples])
    for key in ESTIMATORS:
        if key in BINARY_ONLY and samples.max() > 1:
            assert math.isnan(found[key])
        else:
            wanted = getattr(literal, key)(samples.tolist())
            assert found[key] == pytest.approx(wanted, abs=1e-8, nan_ok=True), key


def test_a_full_dictionary_takes_no_more_contexts():
    rng = np.random.default_rng(2)
    late_pattern = np.tile(rng.integers(0, 40, 300), 3)
    samples = np.append(rng.integers(0, 40, 4600), late_pattern).astype(np.uint8)
    found = predictors.lz78y(samples, 40).min_entropy(40)
    assert found == pytest.approx(literal.lz78y(samples.tolist()), abs=1e-8)
    assert found > 1  # With room left, the pattern would be learnt whole.


@pytest.mark.parametrize(
    ("name", "bits", "result", "original", "bitstring"),
    [
        (
            "nist-ring-oscillator.bin",
            1,
            0.1264457,
            "0.9935141 0.1264457 0.2579794 0.1593227 0.2017085 0.3657986 0.2905192 0.2510670 "
            "0.2510689 0.2510731",
            None,
        ),
        (
            "nist-truerand-4bit.bin",
            4,
            3.6025064,
            "3.9711943 nan nan nan 3.6877537 3.9349657 3.9922853 3.9762710 3.9852626 3.9842772",
            "0.9977304 0.9283609 0.9994695 0.9006266 0.9294337 0.9866874 0.9980801 0.9986486 "
            "0.9982051 0.9993550",
        ),
    ],
    ids=["ring oscillator", "4 bits"],
)
def test_nists_samples_give_nists_values(capture, name, bits, result, original, bitstring):
    found = initial_estimate(np.fromfile(capture(name), np.uint8), bits)
    assert found.min_entropy == pytest.approx(result, abs=1e-6)
    for estimates, wanted in (found.original, original), (found.bitstring, bitstring):
        if wanted is None:
            assert estimates is None
        else:
            wanted = [float(value) for value in wanted.split()]
            assert list(estimates.values()) == pytest.approx(wanted, abs=1e-6, nan_ok=True)


def test_data_without_entropy_get_none():
    assert initial_estimate(np.full(5000, 7, np.uint8), 3).min_entropy == 0
    assert initial_estimate(np.tile(np.arange(7, dtype=np.uint8), 3000), 3).min_entropy == 0


@pytest.mark.parametrize("size", [2, 3, 4, 5, 17, 18, 19])
def test_a_few_samples_give_an_estimate(size):
    samples = np.random.default_rng(size).integers(0, 4, size, np.uint8)
    assert 0 <= initial_estimate(samples, 2).min_entropy <= 2


def test_the_restart_cutoff_is_that_of_nists_simulation():
    assert sanity_cutoff(3.6) == 128
    assert sanity_cutoff(0) == 1000


def test_restarts_that_begin_alike_fail_the_sanity_check():
    matrix = np.random.default_rng(3).integers(0, 2, (1000, 1000), np.uint8)
    matrix[:700, 0] = 1
    found = restart_test(matrix.ravel(), 0.8)
    assert found.largest_count == matrix[:, 0].sum() > found.cutoff
    assert not found.passed and found.min_entropy == 0 and found.h_rows > 0.8


@pytest.mark.parametrize(
    ("entropy", "proportion", "repetition"),
    [(0.5, 410, 41), (1, 311, 21), (2, 177, 11), (4, 62, 6), (8, 13, 4)],
)
def test_the_cutoffs_for_samples_are_the_standards(entropy, proportion, repetition):
    assert proportion_cutoff(entropy, 2**-20, 512) == proportion
    assert repetition_cutoff(entropy, 2**-20) == repetition
