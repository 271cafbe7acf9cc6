import itertools

import numpy as np
import pytest
from scipy import special, stats

from streammon.stats.order import order_tests

N = 2000
TIME = np.arange(N)


def order_of(values, seed=0):
    return order_tests(np.asarray(values, float), np.random.default_rng(seed))


def test_the_statistics_equal_their_definitions():
    values = np.random.default_rng(1).standard_cauchy(101)
    scores = stats.zscore(special.ndtri((stats.rankdata(values) - 0.5) / 101))
    order = order_of(values)
    assert (order.trend.value, order.trend.p) == pytest.approx(stats.pearsonr(scores, range(101)))
    lags = [scores[lag:] @ scores[:-lag] / 101 for lag in range(1, 101)]
    assert order.correlation.value == pytest.approx(lags[0])
    assert order.repeat.value == pytest.approx(max(lags[1:], key=abs))
    assert order.repeat.value == pytest.approx(lags[order.repeat.length - 1])
    power = [abs(scores @ np.exp(2j * np.pi * k * np.arange(101) / 101)) ** 2 for k in range(1, 51)]
    assert order.period.value == pytest.approx(max(power) / sum(power))
    first, width = order.shift.first - 1, order.shift.length
    sd = (width * (101 - width) / 100) ** 0.5
    assert order.shift.value == pytest.approx(scores[first : first + width].sum() / sd)


def test_the_chance_of_a_run_is_that_over_all_orders():
    orders = list(itertools.combinations(range(12), 5))
    share = np.mean([any(ones[i + 3] - ones[i] == 3 for i in (0, 1)) for ones in orders])
    stuck = order_of([0, 0, 1, 1, 1, 1, 0, 0, 0, 1, 0, 0]).stuck
    assert (stuck.value, stuck.first, stuck.length) == (1, 3, 4)
    assert stuck.p == pytest.approx(2 * share)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.normal(size=10),
        lambda rng: rng.poisson(0.3, 40),
        lambda rng: rng.random(300),
    ],
    ids=["short", "mostly tied", "longer"],
)
def test_no_test_rejects_independent_values_too_often(draw):
    rng = np.random.default_rng(2)
    p = np.array([list(order_of(draw(rng), seed).p_values.values()) for seed in range(600)])
    assert (p <= 0.05).mean(axis=0).max() < 0.075
    assert (p[:, :2] <= 0.05).mean() > 0.03
    assert (p.min(axis=1) * p.shape[1] <= 0.01).mean() < 0.015


FAULTS = {
    "trend": lambda x: x + TIME / N,
    "lag-1 correlation": lambda x: x + 0.3 * np.roll(x, 1),
    "change of level": lambda x: x + 5 * (abs(TIME - 700) < 8),
    "change of spread": lambda x: x * np.where(abs(TIME - 700) < 50, 0.2, 1),
    "periodicity": lambda x: x + 0.5 * np.sin(TIME * 1.57),
    "repetition": lambda x: np.concatenate([x[:1500], x[200:700]]),
    "correlation of spread": lambda x: x * (1 + TIME % 2),
    "stuck value": lambda x: np.where(abs(TIME - 700) < 7, 0, x),
}


@pytest.mark.parametrize("name", FAULTS)
def test_each_test_finds_its_own_fault(name):
    values = FAULTS[name](np.random.default_rng(3).normal(size=N).round(1))
    assert order_of(values).p_values[name] < 1e-6


def test_a_sorted_series_is_no_less_likely_than_one_order_of_all():
    assert order_of(range(10)).trend.p >= 2 / special.factorial(10)
    assert order_of(range(10)).trend.p < 1e-5


@pytest.mark.parametrize(
    ("values", "reason"),
    [(range(9), "10 values"), ([3] * 50, "the same"), ([3] * 99 + [4], "but 1")],
)
def test_what_cannot_be_tested_has_a_reason(values, reason):
    order = order_of(values)
    assert reason in order.reason
    assert order.p_values == {}
