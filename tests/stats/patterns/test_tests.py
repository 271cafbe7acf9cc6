"""The tests of a family: right statistics, right false-alarm rates, and no false p."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

from streammon.stats.null import Null
from streammon.stats.patterns import Family, PatternCounter, PatternSpec, simulation
from streammon.stats.patterns.statistics import statistics_of
from streammon.stats.patterns.tails import allow_for_skew, martingale_bound
from streammon.stats.patterns.tests import (
    TESTS,
    calibrated,
    fullsim,
    hybsim,
    mean_correlation,
    shared_length,
)
from streammon_drivers.errors import InputError

NULL, PAPER = Null(), PatternSpec()


def counted(trials, null=NULL, spec=PAPER):
    counter = PatternCounter(null, spec)
    counter.update(trials)
    return counter.result()


def healthy(size, seed=1, null=NULL):
    return np.random.default_rng(seed).binomial(null.bits, null.p, size)


def judged(trials, null=NULL, spec=PAPER):
    return calibrated(counted(trials, null, spec), null, spec, len(trials), seed=1)


def p_values(tests):
    return np.array([[*test.p.values()] for test in tests.values()])


def test_the_statistics_are_the_papers():
    for family in counted(healthy(10_000)).values():
        test = hybsim(family, np.random.default_rng(1))
        chi2 = family.M @ np.linalg.solve(family.V, family.M)
        expected = chi2, abs(family.Z).max(), family.Z.max(), -family.Z.min()
        assert test.statistic == pytest.approx(dict(zip(TESTS, expected, strict=True)))
        assert test.p["chi2"] == pytest.approx(stats.chi2.sf(chi2, len(family.M)))
        assert test.lambda_min == pytest.approx(np.linalg.eigvalsh(family.V)[0])
        assert (test.method, test.reason) == ("hybsim", None)


def test_hybsim_uses_the_correlation_that_it_is_given():
    Z = np.array([2.0, 0.0, -1.0])
    family, rng = Family(np.zeros(3, int), Z, np.eye(3), Z), np.random.default_rng(1)
    independent, identical = hybsim(family, rng), hybsim(family, rng, np.ones((3, 3)))
    assert independent.p["plus"] == pytest.approx(1 - stats.norm.cdf(2) ** 3, abs=0.003)
    assert independent.p["minus"] == pytest.approx(1 - stats.norm.cdf(1) ** 3, abs=0.005)
    assert identical.p["max"] == pytest.approx(2 * stats.norm.sf(2), abs=0.003)


@pytest.mark.parametrize(
    ("null", "trials", "cases", "method"),
    [(NULL, 200, 600, "fullsim"), (NULL, 10_000, 400, "hybsim"), (Null(8), 20_000, 100, "hybsim")],
)
def test_each_p_rejects_5_percent_of_healthy_series(null, trials, cases, method):
    study = [counted(healthy(trials, seed, null), null) for seed in range(cases)]
    correlations = {name: mean_correlation(case[name] for case in study) for name in study[0]}
    tests = [calibrated(case, null, PAPER, trials, 1, correlations) for case in study]
    assert {test.method for test in tests[0].values()} == {method}
    p = np.array([p_values(case) for case in tests])
    assert not np.isnan(p).any()
    low, high = stats.binom.interval(1 - 0.01 / 40, cases, 0.05)
    rejected = (p <= 0.05).sum(axis=0)
    assert low <= rejected.min() <= rejected.max() <= high
    assert (p <= 0.05).mean() == pytest.approx(0.05, abs=0.2 / cases**0.5)


@pytest.mark.parametrize(
    ("null", "spec"),
    [(NULL, PAPER), (Null(16_384, 0.3), PatternSpec(d=5, alphas=np.linspace(0.02, 0.3, 15)))],
)
def test_fullsim_computes_what_the_counter_does(null, spec, monkeypatch):
    series = healthy((3, 300), null=null)
    series[1, 100:110] = 0

    def draw_these(words, ceilings, guide, out):
        out[: spec.d], out[spec.d :] = 0, series.ravel()

    monkeypatch.setattr(simulation, "_invert", draw_these)
    simulated = fullsim(null, spec, 300, seed=1, series=3).statistics
    cases = [counted(trials, null, spec) for trials in series]
    for name, rows in simulated.items():
        expected = np.sort([statistics_of(case[name])[0] for case in cases], axis=0).T
        np.testing.assert_allclose(rows, expected, rtol=1e-5, atol=1e-5)


def test_fullsim_is_the_same_however_it_is_spread():
    told = []
    alone = fullsim(NULL, PAPER, 100, 7, 1200, progress=lambda *state: told.append(state))
    with ThreadPoolExecutor(3) as pool:
        spread = pickle.loads(pickle.dumps(fullsim(NULL, PAPER, 100, 7, 1200, map=pool.map)))
    other = fullsim(NULL, PAPER, 100, 8, 1200)
    for name, rows in alone.statistics.items():
        assert rows.tobytes() == spread.statistics[name].tobytes()
        assert rows.tobytes() != other.statistics[name].tobytes()
    assert told == [(500, 1200), (1000, 1200), (1200, 1200)]


@pytest.mark.parametrize(("trials", "series"), [(-1, 10), (10, 0), (10**8, 1), (10**7, 50_000)])
def test_fullsim_refuses_what_it_cannot_do(trials, series):
    with pytest.raises(InputError):
        fullsim(NULL, PAPER, trials, 1, series)


def test_each_family_gets_its_own_method():
    methods = {name: test.method for name, test in judged(healthy(2500)).items()}
    assert [name for name in methods if methods[name] != "hybsim"] == ["altu", "altd"]


@pytest.mark.parametrize("length", [8, 14])
def test_rare_patterns_on_a_long_series_get_a_bound(length):
    trials = healthy(100_000)
    trials[:14] = range(100, 114)
    test = judged(trials, spec=PatternSpec(monotone_lengths=(2, length)))["inc"]
    assert test.method == "bound"
    assert "upper bound" in test.reason
    assert min(test.p.values()) > 0.05


@pytest.mark.parametrize("size", [0, 1, 3])
def test_too_few_trials_give_a_reason(size):
    tests = judged(healthy(size))
    assert np.isnan([*tests["lv2"].p.values()]).all()
    assert all(test.reason for test in tests.values())
    assert not (p_values(tests) < 0.05).any()


@pytest.mark.parametrize("size", [200, 10_000])
@pytest.mark.parametrize("value", [0, 100, 200])
def test_a_stuck_source_is_seen_though_V_is_singular(size, value):
    tests = judged(np.full(size, value))
    assert tests["altu"].reason
    assert np.nanmin(p_values(tests)) < 1e-30


def test_the_bound_holds_where_the_normal_law_does_not():
    p = [[martingale_bound(f) for f in counted(healthy(30, seed)).values()] for seed in range(100)]
    assert (np.array(p) < 1).mean() > 0
    assert (np.array(p) <= 0.05).mean() <= 0.05


@pytest.mark.parametrize("expected", [5, 50, 5000])
def test_the_allowance_covers_a_poisson_tail(expected):
    count = stats.poisson.isf(1e-6, expected) + 1
    M, V = np.array([count - expected]), np.array([[float(expected)]])
    normal, exact = stats.norm.sf(M[0] / expected**0.5), stats.poisson.sf(count, expected)
    allowed = allow_for_skew(np.array([0.5, 0.01, normal, np.nan]), Family(count, M, V, M))
    assert allowed[:2].tolist() == [0.5, 0.01]
    assert normal < allowed[2]
    assert exact / 2 < allowed[2] < 4 * exact
    assert np.isnan(allowed[3])


def test_series_that_share_a_shorter_simulation_keep_their_false_alarm_rate():
    assert {shared_length(trials) for trials in range(311, 348)} == {310}
    rng = np.random.default_rng(1)
    series = (counted(rng.binomial(200, 0.5, 347)) for _ in range(150))
    tests = [test for found in series for test in calibrated(found, NULL, PAPER, 310, 0).values()]
    for name in TESTS:
        assert 0.03 < np.mean([test.p[name] <= 0.05 for test in tests]) < 0.07
