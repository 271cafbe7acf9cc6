import itertools
import math

import numpy as np
import pytest
from scipy import linalg, signal, stats

from streammon.core.jsonable import jsonable
from streammon.stats.homogeneity import homogeneity
from streammon.stats.homogeneity.filters import _prediction_errors
from streammon.stats.homogeneity.tails import drift_p, effective_sizes
from streammon_drivers.errors import InputError

RESPONSE = 4 * np.exp(-(((np.arange(128) - 64) / 10) ** 2))
LOW_PASS = signal.butter(8, 30, fs=256, output="sos")


def literal(x):
    n, samples = x.shape
    mean = x.mean(axis=0)
    c = [np.mean(x[i] * np.delete(x, i, axis=0).mean(axis=0)) for i in range(n)]
    noise = sum(np.mean((row - mean) ** 2) for row in x) / (n - 1)
    power = np.mean(mean**2) - noise / n
    share = (n - 2) / (n - 1)
    expected = noise / samples * share * (share * power + noise / (n - 1))
    successive = sum(np.mean((x[i] - x[i + 1]) ** 2) for i in range(n - 1)) / (2 * (n - 1))
    return np.var(c, ddof=1) / expected, noise / successive, power / noise


def rhythmic_noise(rng, n):
    return signal.lfilter([1], [1, -1.6, 0.75], rng.normal(size=(n, 228)))[:, 100:]


def rejected(results):
    return np.mean([(result.A_p <= 0.05, result.B_p <= 0.05) for result in results], axis=0)


def test_it_equals_the_papers_equations():
    x = np.random.default_rng(1).normal(size=(12, 128)) + RESPONSE
    a, b, snr = literal(x)
    result = homogeneity(x)
    assert (result.A, result.B, result.snr) == pytest.approx((a, b, snr))
    assert result.A_p == result.published.A_p == pytest.approx(stats.chi2.sf(11 * a, 11))
    assert result.published.B_p == pytest.approx(stats.norm.sf(11 * math.sqrt(12.8) * (b - 1)))
    assert result.mean == pytest.approx(x.mean(axis=0))
    assert {"A", "A_p", "B", "B_p", "snr"} <= set(jsonable(result)) - {"mean"}
    assert pytest.approx(a) == homogeneity(x * 1e-200).A


@pytest.mark.parametrize("snr", [0, 0.05, 1])
@pytest.mark.parametrize(("n", "variance"), [(30, 0.069), (64, 0.032)])
def test_table_1(n, variance, snr):
    rng = np.random.default_rng(n)
    results = [homogeneity(rng.normal(math.sqrt(snr), size=(n, 16))) for _ in range(1500)]
    a = np.array([result.A for result in results])
    assert a.mean() == pytest.approx(1, abs=0.02)
    assert a.var() == pytest.approx(variance, rel=0.16)
    assert rejected(results) == pytest.approx([0.05, 0.05], abs=0.017)
    assert rejected(result.published for result in results)[1] > rejected(results)[1]


@pytest.mark.parametrize(("n", "samples", "sets"), [(3, 100, 2000), (3, 100_000, 60)])
def test_centred_trials_are_rejected_one_time_in_twenty(n, samples, sets):
    rng = np.random.default_rng(2)
    trials = rng.binomial(200, 0.5, 10**6) - 100
    results = [homogeneity(rng.choice(trials, (n, samples))) for _ in range(sets)]
    assert rejected(results) == pytest.approx([0.05, 0.05], abs=3 * math.sqrt(0.0475 / sets))
    assert not any(result.coloured for result in results)


@pytest.mark.parametrize("b", [0.7, 1.0, 1.3, 1.8, 1.99])
def test_the_tail_of_b_is_that_of_the_exact_beta_for_three_sweeps(b):
    assert drift_p(b, 3, 16) == pytest.approx(stats.beta.cdf(1 / b - 0.5, 8, 8), rel=0.01, abs=0)


def test_the_effective_size_gives_the_variance_over_all_orders():
    rng = np.random.default_rng(3)
    x = rng.normal(size=(6, 9)) * rng.random((6, 1))
    variance = np.var(
        [1 / literal(x[list(order)])[1] for order in itertools.permutations(range(6))]
    )
    assert 4 / (5 * (5 * effective_sizes(x)[1] + 2)) == pytest.approx(variance)


@pytest.mark.parametrize("n", [4, 20])
@pytest.mark.parametrize("options", [{"prewhiten": True}, {"taper": 0.25}])
def test_prewhitened_noise_is_rejected_one_time_in_twenty(n, options):
    rng = np.random.default_rng(4)
    sets = (rhythmic_noise(rng, n) + RESPONSE for _ in range(800))
    results = [homogeneity(x, band=(0, 60), rate=256, **options) for x in sets]
    assert rejected(results) == pytest.approx([0.045, 0.05], abs=0.024)


def test_the_first_samples_are_whitened_exactly():
    taps = np.array([1, -1.6, 0.75])
    impulse = signal.lfilter([1], taps, np.eye(1, 500)[0])
    covariance = linalg.toeplitz([impulse[: 500 - lag] @ impulse[lag:] for lag in range(8)])
    matrix = _prediction_errors(np.eye(8), taps)
    assert matrix.T @ covariance @ matrix == pytest.approx(np.eye(8), abs=1e-9)


def faint_slow_noise(rng):
    slow = signal.lfilter([0.03], [1, -0.97], rng.normal(size=(40, 400)))[:, -128:]
    return rng.normal(size=(40, 128)) + slow + np.sin(np.pi * np.arange(128) / 128)


def low_passed(rng):
    noise = signal.lfilter([1], [1, -0.9], rng.normal(size=(40, 528)))
    return signal.sosfiltfilt(LOW_PASS, noise)[:, 200:328]


@pytest.mark.parametrize(
    ("draw", "has_empty_band"), [(faint_slow_noise, False), (low_passed, True)]
)
def test_slow_and_low_passed_noise_is_rejected_one_time_in_twenty(draw, has_empty_band):
    rng = np.random.default_rng(8)
    results = [homogeneity(draw(rng), prewhiten=True) for _ in range(120)]
    assert rejected(results) == pytest.approx([0.05, 0.05], abs=0.05)
    assert all((result.empty_frequencies > 30) == has_empty_band for result in results)


@pytest.mark.parametrize("decay", [0, 4])
def test_the_evidence_grows_with_the_variation(decay):
    rng = np.random.default_rng(9)
    time = np.arange(128) / 128
    response = np.exp(-decay * time) * np.sin(16 * np.pi * time)
    noise, sizes = signal.lfilter([1], [1, -0.7], rng.normal(size=(40, 128))), rng.normal(size=40)
    varied = (noise + np.outer(sd * (2.5 + sizes), response) for sd in (2, 4, 8, 32))
    p = [homogeneity(sweeps, prewhiten=True).A_p for sweeps in varied]
    assert p == sorted(p, reverse=True)
    assert p[0] < 1e-3


def test_coloured_noise_is_flagged_unless_prewhitened():
    x = rhythmic_noise(np.random.default_rng(5), 20)
    assert homogeneity(x).coloured
    assert not homogeneity(x, prewhiten=True).coloured


def test_each_test_finds_its_own_fault():
    rng = np.random.default_rng(6)
    noise = rhythmic_noise(rng, 60)
    varied = homogeneity(noise + rng.normal(4, 2, (60, 1)) * RESPONSE, prewhiten=True)
    drifting = np.array([np.roll(8 * RESPONSE, i - 30) for i in range(60)])
    assert varied.A_p < 1e-6 < 0.01 < varied.B_p
    assert homogeneity(noise + drifting, prewhiten=True).B_p < 1e-6


def test_the_papers_band_leaves_16_numbers_and_equals_a_filter():
    x = np.random.default_rng(7).normal(size=(20, 128)) + RESPONSE
    spectra = np.fft.rfft(x)
    spectra[:, 0] = spectra[:, 9:] = 0
    a, b, snr = literal(np.fft.irfft(spectra))
    result = homogeneity(x, band=(0, 25.6), rate=408.5)
    assert result.effective_samples == 16
    assert (result.A, result.B, result.snr) == pytest.approx((a * 16 / 128, b, snr))


@pytest.mark.parametrize("channel", [1, 2, 3, 4])
def test_real_eeg_cut_at_random_is_seldom_rejected(capture, channel):
    eeg = np.loadtxt(capture("muse-p300.csv"), delimiter=",", skiprows=1, usecols=channel)
    rng = np.random.default_rng(channel)
    results = []
    for _ in range(100):
        starts = rng.permutation(len(eeg) // 256)[:32] * 256 + rng.integers(0, 50, 32)
        sweeps = eeg[starts[:, np.newaxis] + np.arange(205)]
        results.append(homogeneity(sweeps, prewhiten=True, band=(0, 25), rate=256))
    assert (rejected(results) < 0.125).all()


@pytest.mark.parametrize(
    ("sweeps", "options", "reason"),
    [
        (np.empty((0, 8)), {}, "3 sweeps"),
        (np.eye(8)[:2], {}, "3 sweeps"),
        (np.eye(3), {}, "4 samples"),
        (np.full((5, 8), 0.1), {}, "all the same"),
        (np.tile(RESPONSE, (5, 1)), {"prewhiten": True}, "all the same"),
        (np.arange(5)[:, None] + RESPONSE, {"prewhiten": True}, "after filtering"),
        (np.eye(8), {"band": (0, 1), "rate": 8}, "after filtering, it needs 4 samples"),
        (np.arange(5)[:, None] + RESPONSE, {"band": (0, 4), "rate": 8}, "after filtering"),
    ],
)
def test_what_cannot_be_tested_has_a_reason(sweeps, options, reason):
    result = homogeneity(sweeps, **options)
    assert reason in result.reason
    assert np.isnan([result.A, result.A_p, result.B, result.B_p, result.snr]).all()


@pytest.mark.parametrize(
    ("sweeps", "options"),
    [
        ([1, 2, 3], {}),
        ([[1, 2], [3]], {}),
        ([[1, math.nan]], {}),
        (np.eye(8), {"taper": 0.5}),
        (np.eye(8), {"band": (0, 25)}),
        (np.eye(8), {"band": (60, 70), "rate": 100}),
    ],
)
def test_bad_input_is_refused(sweeps, options):
    with pytest.raises(InputError):
        homogeneity(sweeps, **options)
