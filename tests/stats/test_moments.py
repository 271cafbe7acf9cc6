import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from streammon.stats.moments import MomentCounter
from streammon.stats.null import Null
from streammon_drivers import InputError


def moments_of(trials, null=None):
    counter = MomentCounter(null)
    counter.update(trials)
    return counter.result()


def test_agrees_with_the_textbook_formulas():
    trials = np.random.default_rng(1).binomial(200, 0.5, 5000)
    centred = trials - trials.mean()
    result = moments_of(trials)
    z = (trials.sum() - 500_000) / math.sqrt(5000 * 50)
    assert result.mean.z == pytest.approx(z)
    assert result.mean.p == pytest.approx(2 * stats.norm.sf(abs(z)))
    assert result.variance.value == pytest.approx(trials.var(ddof=1))
    assert result.correlation.value == pytest.approx(
        centred[1:] @ centred[:-1] / (centred @ centred)
    )


def test_a_short_series_gets_the_exact_binomial_p():
    assert moments_of([4, 4, 3], Null(4)).mean.p == pytest.approx(stats.binomtest(11, 12).pvalue)


@given(st.lists(st.integers(0, 200), max_size=80), st.integers(0, 80))
def test_chunking_changes_nothing(trials, cut):
    counter = MomentCounter()
    counter.update(trials[:cut])
    counter.update(trials[cut:])
    assert repr(counter.result()) == repr(moments_of(trials))


def test_what_is_undefined_is_not_zero():
    assert math.isnan(moments_of([]).mean.z)
    assert math.isnan(moments_of([100] * 50).correlation.value)
    assert moments_of([100] * 50).variance.p < 1e-6


@pytest.mark.parametrize("trials", [[201], [-1], [1.5], [math.nan], [[1]], ["a"]])
def test_impossible_trials_are_refused(trials):
    with pytest.raises(InputError):
        moments_of(trials)


@pytest.mark.parametrize(("null", "length"), [(Null(), 30), (Null(), 500), (Null(8, 0.2), 400)])
def test_each_p_rejects_five_percent_of_null_series(null, length):
    series = np.random.default_rng(2).binomial(null.bits, null.p, (3000, length))
    results = [moments_of(trials, null) for trials in series]
    for name in ("mean", "variance", "correlation"):
        assert 0.036 < np.mean([getattr(result, name).p <= 0.05 for result in results]) < 0.064


def test_the_event_cutoff_has_the_tail_nearest_one_sixteenth():
    assert (Null().event_cutoff, Null(4).event_cutoff) == (111, 4)
    assert Null().event_probability == pytest.approx(0.06868, abs=5e-6)
    assert Null(16_384, 0.3).pmf == pytest.approx(stats.binom.pmf(range(16_385), 16_384, 0.3))
