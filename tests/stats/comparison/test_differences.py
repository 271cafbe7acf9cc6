import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from streammon.stats.comparison.blocks import PowerSummer, PowerSums
from streammon.stats.comparison.differences import Moments, differences
from streammon.stats.comparison.rates import (
    Counting,
    exact_power,
    iso_limits,
    minutes_to_count,
    rate_differences,
)


def summed(*pieces):
    summer = PowerSummer()
    for piece in pieces:
        summer.update(np.asarray(piece))
    return summer.result()


def compared(a, b, bits=200):
    return differences(Moments(summed(a), bits), Moments(summed(b), bits))


def counted(counts, period=60, dead_time=0.0, is_poisson=True):
    return Counting.of(summed(counts), period, dead_time, is_poisson)


def lag_one(x):
    x = x - x.mean()
    return x[1:] @ x[:-1] / (x @ x)


def test_two_generators_differ_by_what_each_measures():
    rng = np.random.default_rng(11)
    a, b = rng.binomial(200, 0.4, 5000), rng.binomial(200, 0.402, 3000)
    found, welch = compared(a, b), stats.ttest_ind(a / 200, b / 200, equal_var=False)
    assert found["bias"].value == pytest.approx((a.mean() - b.mean()) / 200)
    assert found["bias"].p == pytest.approx(welch.pvalue)
    assert found["bias"].interval == pytest.approx(tuple(welch.confidence_interval()))
    of_a, of_b = (x.var(ddof=1) / (x.mean() * (1 - x.mean() / 200)) for x in (a, b))
    assert found["variance"].value == pytest.approx(of_a - of_b)
    width = 2 * 1.96 * math.sqrt(2 * of_a**2 / 5000 + 2 * of_b**2 / 3000)
    assert np.ptp(found["variance"].interval) == pytest.approx(width, rel=0.05)
    assert found["correlation"].value == pytest.approx(lag_one(a) - lag_one(b))


@given(st.lists(st.integers(0, 3000), max_size=6))
def test_the_sums_do_not_depend_on_the_pieces(cuts):
    trials = np.random.default_rng(2).binomial(200, 0.5, 3000)
    assert np.array_equal(summed(*np.split(trials, sorted(cuts))).blocks, summed(trials).blocks)


def test_joined_series_have_the_moments_of_all_their_values():
    rng = np.random.default_rng(3)
    parts = [rng.normal(1e6, 1, size) for size in (30, 700, 5)]
    side = Moments(PowerSums.joined([summed(part) for part in parts]), None)
    assert side.mean(side).value == pytest.approx(np.concatenate(parts).mean(), abs=1e-8)
    assert side.variance(side).value == pytest.approx(np.concatenate(parts).var(ddof=1))


@pytest.mark.parametrize(
    ("draw", "bits", "sizes"),
    [
        (lambda rng, n: rng.binomial(200, 0.3, n), 200, (400, 400)),
        (lambda rng, n: 2 * rng.binomial(100, 0.5, n), 200, (400, 900)),
        (
            lambda rng, n: rng.binomial(100, 0.5, n + 1).repeat(2)[1:-1].reshape(-1, 2).sum(1),
            200,
            (900, 900),
        ),
        (lambda rng, n: rng.exponential(size=n), None, (40, 900)),
    ],
    ids=["biased", "too wide", "correlated", "skewed and short"],
)
def test_like_sources_seldom_differ_though_they_are_not_fair(draw, bits, sizes):
    rng = np.random.default_rng(4)
    found = [compared(*(draw(rng, n) for n in sizes), bits) for _ in range(200)]
    rates = np.mean([[each.p <= 0.05 for each in one.values()] for one in found], axis=0)
    assert rates.max() < 0.09


def test_each_difference_is_found_under_its_name():
    rng = np.random.default_rng(5)
    fair, halves = rng.binomial(200, 0.5, 4000), rng.binomial(100, 0.5, 4001)
    for name, faulty in {
        "bias": rng.binomial(200, 0.505, 4000),
        "variance": 2 * halves,
        "correlation": halves[1:] + halves[:-1],
    }.items():
        assert [key for key, each in compared(faulty, fair).items() if each.p < 1e-4] == [name]


def test_a_wandering_series_takes_the_jackknifes_error():
    rng = np.random.default_rng(6)
    a = rng.binomial(200, rng.normal(0.5, 0.01, 20).repeat(50))
    b = rng.binomial(200, 0.5, 1000)
    error = math.hypot(stats.sem(a.reshape(20, 50).mean(axis=1)), stats.sem(b)) / 200
    assert (summed(a).wanders, summed(b).wanders) == (True, False)
    assert np.ptp(compared(a, b)["bias"].interval) == pytest.approx(2 * 2.093 * error, rel=1e-3)
    assert not summed(np.arange(39)).wanders


def test_rare_events_get_the_exact_test():
    found = compared(np.zeros(20), np.arange(8000) * 7919 % 8009 < 500, bits=1)
    assert found["bias"].p > 0.4
    assert "variance" not in found


def test_a_stuck_generator_differs_from_a_healthy_one():
    healthy = np.random.default_rng(7).binomial(200, 0.5, 1000)
    assert compared(np.full(1000, 100), healthy)["variance"].p < 1e-30
    assert compared(np.zeros(1000), healthy)["bias"].p < 1e-30


def test_the_check_values_of_a_sample_and_its_background():
    sample, background = counted([24] * 10), counted([20] * 60)
    found = rate_differences(sample, background)
    assert found["cpm"].value == pytest.approx(4.0)
    assert np.ptp(found["cpm"].interval) / 2 / 1.96 == pytest.approx(1.653, abs=5e-4)
    assert found["cpm"].p == pytest.approx(0.0125, abs=5e-5)
    assert iso_limits(sample, background) == pytest.approx((2.513, 5.296), abs=5e-4)
    shares = np.array(stats.binomtest(240, 1440).proportion_ci())
    assert found["ratio"].interval == pytest.approx(6 * shares / (1 - shares))


def test_few_pulses_get_an_interval_but_no_iso_limits():
    sample, background = counted([0] * 5), counted([0] * 5)
    found = rate_differences(sample, background)
    assert (found["cpm"].p, math.isnan(found["ratio"].value)) == (1, True)
    assert found["cpm"].interval == pytest.approx((-3.689 / 5, 3.689 / 5), rel=1e-3)
    assert iso_limits(sample, counted([99])) is None


def test_a_stated_dead_time_shortens_the_live_time():
    assert counted([6000] * 10, dead_time=1e-3).cpm == pytest.approx(6000 / 0.9)


def test_pulses_compare_with_counts_and_seldom_wander():
    rng = np.random.default_rng(8)
    sides = [
        (counted(rng.exponential(3e9, 300), None), counted(rng.poisson(1 / 3, 900), 1))
        for _ in range(400)
    ]
    assert 0.02 < np.mean([rate_differences(*pair)["cpm"].p <= 0.05 for pair in sides]) < 0.08
    assert np.mean([side.wanders for pair in sides for side in pair]) < 0.03


def test_the_time_to_count_gives_the_exact_test_its_power():
    minutes = minutes_to_count(4, 20, 0.01, 60)
    rng = np.random.default_rng(9)
    n, n0 = rng.poisson(24 * minutes, 20_000), rng.poisson(1200, 20_000)
    found = 2 * stats.binom.sf(n - 1, n + n0, minutes / (minutes + 60)) < 0.01
    assert found.mean() == pytest.approx(0.95, abs=0.005)
    assert exact_power(4, 20, 0.95 * minutes, 60, 0.01) < 0.95


def test_no_time_makes_up_for_too_short_a_background():
    assert minutes_to_count(1, 20, 0.01, 60) is None
    assert minutes_to_count(1, 20, 0.01) == pytest.approx(41 * (2.576 + 1.645) ** 2, rel=0.02)
