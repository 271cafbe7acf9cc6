from itertools import groupby

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from streammon.stats.longest_run import RunTracker
from streammon.stats.moments import binomial_p
from streammon.stats.null import Null


def tracked(trials, null, any_bias=False, cuts=()):
    tracker = RunTracker(null, any_bias)
    for piece in np.split(np.asarray(trials, np.uint16), sorted(cuts)):
        tracker.update(piece)
    return tracker


@settings(derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 6), st.integers(1, 14)), min_size=2, max_size=12),
    st.lists(st.integers(0, 100), max_size=5),
)
def test_it_finds_the_least_likely_run_however_the_trials_are_cut(runs, cuts):
    trials = [value for value, length in runs for _ in range(length)]
    found = [(value, len(list(run))) for value, run in groupby(trials)]
    value, length = min(found, key=lambda run: stats.binom.pmf(run[0], 6, 0.4) ** (run[1] - 1))
    p = (len(trials) - length + 1) * stats.binom.pmf(value, 6, 0.4) ** (length - 1)
    whole, cut = tracked(trials, Null(6, 0.4)), tracked(trials, Null(6, 0.4), cuts=cuts)
    result = whole.result()
    assert (result.value, result.length, result.p) == (value, length, pytest.approx(min(1, p)))
    assert trials[result.first_trial - 1 :][:length] == [value] * length
    assert (cut.result(), cut.stuck) == (result, whole.stuck)


@pytest.mark.parametrize(
    ("bits", "p", "any_bias"), [(200, 0.5, False), (1, 0.5, False), (8, 0.1, True), (1, 0.9, True)]
)
def test_chance_gives_a_small_p_no_more_often_than_it_says(bits, p, any_bias):
    rng = np.random.default_rng(1)
    null = Null(bits, 0.5 if any_bias else p)
    found = [tracked(rng.binomial(bits, p, 500), null, any_bias).result().p for _ in range(1000)]
    assert np.mean(np.array(found) <= 0.05) <= 0.06


@pytest.mark.parametrize("value", [0, 77, 100, 200])
def test_a_stuck_stretch_is_found_whatever_the_bias(value):
    trials = np.random.default_rng(2).binomial(200, 0.45, 5000)
    trials[3000:3050] = value
    (run,) = tracked(trials, Null(), any_bias=True).stuck
    assert (run.value, run.first_trial, run.broken) == (value, 3001, 3051) and run.found <= 3040


@pytest.mark.parametrize(("count", "slots"), [(0, 40), (3, 40), (40, 40), (2**28, 2**32 + 10**5)])
def test_the_p_of_a_count_is_twice_its_smaller_tail(count, slots):
    null = stats.binom(slots, 1 / 16)
    expected = min(1, 2 * min(null.cdf(count), null.sf(count - 1)))
    assert binomial_p(count, slots, 1 / 16) == pytest.approx(expected)
