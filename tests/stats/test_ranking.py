import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from streammon.stats.moments import MomentCounter
from streammon.stats.ranking import CountRanker, IntervalRanker, LevelRanker, stream_of


def intervals_of(rng, count, rate, dead_time=190e-6, tick=1e-3):
    times = np.cumsum(dead_time + rng.exponential(1 / rate, count + 1))
    return np.diff(np.floor(times / tick).astype(np.int64)) * round(tick * 1e9)


def test_agrees_with_the_literal_definition():
    values = np.random.default_rng(1).integers(0, 12, 300)
    uniforms = np.random.default_rng(2).random(300)
    ranks = [
        (np.sum(values[: i + 1] < value) + uniforms[i] * np.sum(values[: i + 1] == value)) / (i + 1)
        for i, value in enumerate(values)
    ]
    trials = LevelRanker(12, np.random.default_rng(2)).update(values)
    assert trials.tolist() == stats.binom.ppf(ranks, 200, 0.5).tolist()


@pytest.mark.parametrize(("rate", "dead_time"), [(100, 190e-6), (2000, 190e-6), (300, 2e-3)])
def test_dead_time_and_rounding_leave_null_trials(rate, dead_time):
    rng = np.random.default_rng(3)
    counter = MomentCounter()
    counter.update(IntervalRanker(rng, 1e-3).update(intervals_of(rng, 500_000, rate, dead_time)))
    result = counter.result()
    assert min(result.mean.p, result.variance.p, result.correlation.p) > 0.002


def test_short_series_are_null_too():
    rng = np.random.default_rng(4)
    trials = np.array([CountRanker(rng).update(rng.poisson(0.3, 5)) for _ in range(4000)])
    assert trials.mean(axis=0) == pytest.approx(100, abs=0.4)
    assert np.cov(trials.T) == pytest.approx(50 * np.eye(5), abs=4)


def test_short_intervals_and_high_counts_give_high_trials():
    rng = np.random.default_rng(5)
    assert IntervalRanker(rng, 1e-3).update([10**9] * 500 + [1000])[-1] > 115
    assert CountRanker(rng).update([3] * 500 + [1000])[-1] > 115


@pytest.mark.parametrize("ranker", [CountRanker, IntervalRanker])
@given(
    values=st.lists(st.integers(0, 3) | st.integers(0, 2**62), max_size=60), cut=st.integers(0, 60)
)
def test_chunking_changes_nothing(ranker, values, cut):
    values = np.array(values, np.int64)
    split = ranker(stream_of(1, "tube"))
    pieces = [*split.update(values[:cut]), *split.update(values[cut:])]
    assert pieces == list(ranker(stream_of(1, "tube")).update(values))


def test_two_counters_are_not_correlated_by_their_ties():
    quiet = np.zeros(5000, int)
    one, other = (CountRanker(stream_of(1, name)).update(quiet) for name in ("a", "b"))
    assert abs(np.corrcoef(one, other)[0, 1]) < 0.05
