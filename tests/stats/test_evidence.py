import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from streammon.stats.evidence.bets import CORRELATION, MEAN, TIERS, VARIANCE, bets_against
from streammon.stats.evidence.boundary import bias, boundary
from streammon.stats.evidence.detector import PATTERN_BLOCK, Detector
from streammon.stats.evidence.exponential import LARGEST_EXPONENT, exponentiate
from streammon.stats.null import Null


def feed(detector, trials):
    no_patterns = np.empty((len(trials) // PATTERN_BLOCK + 1, 0))
    return detector.update(np.asarray(trials, np.uint16), no_patterns, no_patterns)[0]


@pytest.mark.parametrize("null", [Null(), Null(4), Null(1, 0.1), Null(200, 0.3)])
def test_no_direct_bet_can_expect_to_win(null):
    pmf = stats.binom.pmf(np.arange(null.bits + 1), null.bits, null.p)
    deviations = np.arange(null.bits + 1) - null.mean
    for channel, stake, price, _ in bets_against(null, 0)[0].tolist():
        for last in (-null.mean, 1.0, 7.0):
            gain, exposure = {
                MEAN: (deviations, 1),
                VARIANCE: (deviations**2, 1),
                CORRELATION: (deviations * last, last**2),
            }[channel]
            assert pmf @ np.exp(stake * gain - price * exposure) <= 1 + 1e-9


def test_the_exponential_is_the_c_librarys_to_the_last_digit_but_one():
    values = np.append(np.random.default_rng(1).normal(0, 60, 100_000), [0, 1e-300, -np.inf, 1e9])
    expected = np.exp(values.clip(-LARGEST_EXPONENT, LARGEST_EXPONENT))
    exponentiate(values)
    np.testing.assert_array_max_ulp(values, expected, 1)


def test_each_tier_stakes_exactly_its_money():
    bets, starts = bets_against(Null(), 71)
    assert np.add.reduceat(bets["weight"], starts[:-1]) == pytest.approx(1)


def test_the_level_agrees_with_a_literal_e_detector():
    trials = np.random.default_rng(1).binomial(200, 0.5005, 32_768)
    deviations = trials - 100.0
    last = np.append(0, deviations[:-1])
    gains = {MEAN: deviations, VARIANCE: deviations**2, CORRELATION: deviations * last}
    exposures = {MEAN: np.ones(len(trials)), VARIANCE: np.ones(len(trials)), CORRELATION: last**2}
    bets, starts = bets_against(Null(), 0)
    levels = []
    for tier, low, high in zip(TIERS, starts, starts[1:], strict=False):
        blocks = len(trials) // tier.block
        worth = math.log(2) / math.log(blocks + 2)
        for channel, stake, price, weight in bets[low:high].tolist():
            logs = (stake * gains[channel] - price * exposures[channel]).reshape(blocks, -1).sum(1)
            wealth = 0
            for j, log_factor in enumerate(logs, 1):
                fresh = math.log(2) * (1 / math.log(j + 1) - 1 / math.log(j + 2))
                wealth = (wealth + fresh) * math.exp(log_factor)
            worth += weight * wealth
        levels.append(worth / len(TIERS))
    detector = Detector(Null(), 0, 1e-9)
    assert feed(detector, trials) == []
    assert detector.level == pytest.approx(max(levels))


@given(st.lists(st.integers(0, 6000), max_size=6))
def test_chunking_moves_no_crossing(cuts):
    trials = np.random.default_rng(2).binomial(200, np.repeat([0.5, 0.51], 3000))
    whole, split = Detector(Null(), 0, 0.01), Detector(Null(), 0, 0.01)
    expected = [(c.trial, c.channel, c.onset, c.gain) for c in feed(whole, trials)]
    found = [c for piece in np.split(trials, sorted(cuts)) for c in feed(split, piece)]
    assert expected
    assert [(c.trial, c.channel, c.onset, c.gain) for c in found] == expected


def test_healthy_runs_cross_less_often_than_alpha():
    runs = np.random.default_rng(3).binomial(200, 0.5, (1000, 5000))
    crossed = sum(bool(feed(Detector(Null(), 0, 0.2), trials)) for trials in runs)
    assert 0 < crossed < 200


def test_the_boundary_holds_under_watching_where_two_sigma_does_not():
    walks = abs(np.cumsum(np.random.default_rng(4).binomial(200, 0.5, (500, 10_000)) - 100, axis=1))
    trials = np.arange(1, 10_001)
    assert 0 < (walks > boundary(trials, Null(), 0.05)).any(axis=1).mean() < 0.05
    assert 0.55 < (walks > 1.96 * np.sqrt(50 * trials)).any(axis=1).mean() < 0.67


def test_the_bias_interval_covers_the_truth_at_every_look():
    ones = np.cumsum(np.random.default_rng(5).binomial(200, 0.4993, 20_000))
    intervals = [bias(int(ones[n - 1]), n, 200, 0.01).interval for n in range(1, 20_001, 37)]
    assert all(low < 0.4993 < high for low, high in intervals)
    assert intervals[-1][1] - intervals[-1][0] < 0.002
