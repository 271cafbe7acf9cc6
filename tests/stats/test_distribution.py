import numpy as np
import pytest
from scipy import stats

from streammon import analyze
from streammon.stats.distribution import TrialHistogram
from streammon.stats.null import Null


def result_of(trials, null):
    histogram = TrialHistogram(null)
    histogram.update(trials.astype(np.uint16))
    return histogram.result()


def test_it_is_pearsons_test_with_the_rare_values_joined():
    trials = np.random.default_rng(1).binomial(6, 0.5, 1000)
    cells = [[0, 1], [2], [3], [4], [5, 6]]
    found = [np.isin(trials, cell).sum() for cell in cells]
    wanted = stats.chisquare(found, [1000 * stats.binom.pmf(cell, 6, 0.5).sum() for cell in cells])
    result = result_of(trials, Null(6))
    assert (result.chi2, result.df, result.p) == pytest.approx((wanted.statistic, 4, wanted.pvalue))


@pytest.mark.parametrize(("null", "count"), [(Null(), 200), (Null(), 3000), (Null(16, 0.1), 500)])
def test_its_false_alarm_rate(null, count):
    series = np.random.default_rng(2).binomial(null.bits, null.p, (2000, count))
    p = np.array([result_of(trials, null).p for trials in series])
    assert 0.035 < np.mean(p < 0.05) < 0.065 and np.mean(p < 0.002) < 0.005


def test_a_value_that_never_occurs_decides_the_verdict():
    rng = np.random.default_rng(3)
    trials = rng.binomial(200, 0.5, 5000)
    trials = np.where(trials == 100, rng.choice([99, 101], 5000), trials)
    answer = analyze(trials, "trials").answer
    assert "most clearly in the distribution test: χ² of the values = 423, where chance" in answer
