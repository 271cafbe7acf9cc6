import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streammon.stats.combination import bonferroni, combine, leave_one_out, smallest_sum_cdf
from streammon_drivers.errors import InputError

TABLE_5 = [0.0032, 0.0122, 0.0579, 0.0739, 0.0741, 0.1062, 0.1185] + [0.5] * 9


def rational_q(x, m, cases):
    return sum(
        Fraction((-1) ** (m - k) * k**m, math.factorial(k) * math.factorial(m - k))
        * (1 - max(1 - Fraction(x) / k, 0) ** cases)
        for k in range(1, m + 1)
    )


def test_table_5():
    result = combine(TABLE_5[::-1])
    assert [round(c, 4) for c in result.C] == [0.05, 0.0128, 0.0238, 0.0171, 0.0077, 0.0043, 0.0021]
    assert result.conspicuous
    assert result.smallest == (15, 14, 13, 12, 11, 10, 9)


def test_q_keeps_its_digits_where_doubles_cancel():
    assert smallest_sum_cdf(1e-5, 7, 48) == pytest.approx(1.4607e-31, rel=1e-4, abs=0)


@given(st.floats(-320, 0.9), st.integers(1, 7), st.integers(7, 60))
def test_q_equals_rational_arithmetic(exponent, m, cases):
    x = 10**exponent
    exact = float(rational_q(x, m, cases))
    assert smallest_sum_cdf(x, m, cases) == pytest.approx(exact, rel=1e-14, abs=1e-320)


@pytest.mark.parametrize("cases", [7, 48, 3000])
def test_c_is_uniform_under_the_null(cases):
    rng = np.random.default_rng(cases)
    results = [combine(rng.random(cases)) for _ in range(1000)]
    criteria = np.array([result.C for result in results])
    assert (criteria <= 0.05).mean(axis=0) == pytest.approx([0.05] * 7, abs=0.024)
    assert criteria.mean(axis=0) == pytest.approx([0.5] * 7, abs=0.03)
    assert np.mean([result.conspicuous for result in results]) == pytest.approx(0.035, abs=0.018)


def test_missing_p_are_left_out_and_counted():
    result = combine([0.001, math.nan, 0.002, 0.003])
    assert (result.cases, result.left_out, result.smallest) == (3, 1, (0, 2, 3))
    assert result.C[:3] == combine([0.001, 0.002, 0.003]).C[:3]
    assert np.isnan(result.C[3:]).all()
    assert not result.conspicuous
    assert np.isnan(combine([]).C).all()


def test_two_methods_give_the_larger_c():
    other = [0.0001, 0.05, *TABLE_5[2:]]
    assert list(combine(TABLE_5, other).C) == list(np.maximum(combine(TABLE_5).C, combine(other).C))
    assert combine(TABLE_5, [math.nan] * 16) == combine(TABLE_5)


def test_leaving_out_equals_combining_the_rest():
    rng = np.random.default_rng(1)
    p, second = np.where(rng.random((2, 90)) < 0.3, np.nan, rng.random((2, 90)))
    names = rng.integers(0, 30, 90).astype(str)
    results = leave_one_out(p, names.tolist(), second)
    assert set(results) == set(names)
    for name, result in results.items():
        others = np.flatnonzero(names != name)
        rest = combine(p[others], second[others])
        assert (result.C, result.cases, result.left_out) == (rest.C, rest.cases, rest.left_out)
        assert result.smallest == tuple(others[list(rest.smallest)])


def test_leaving_out_the_only_participant_leaves_nothing():
    assert leave_one_out([0.1, 0.2], ["a", "a"])["a"].cases == 0


def test_bonferroni_counts_only_the_tests_that_were_made():
    overall = bonferroni({"gaps": math.nan, "mean": 0.3, "bunching": 0.004})
    assert (overall.p, overall.tests, overall.smallest) == (0.008, 2, "bunching")
    assert bonferroni({"a": 0.9, "b": 0.8}).p == 1
    assert math.isnan(bonferroni({"a": math.nan}).p)


@pytest.mark.parametrize("p", [[1.5], [-0.1], [[0.5]]])
def test_impossible_p_are_refused(p):
    with pytest.raises(InputError):
        combine(p)
