import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from streammon.stats.evidence.squares import ExcessDetector
from streammon.stats.network import NetworkSum, network_variance, rows_of_matrix
from streammon.stats.null import Null
from streammon.stats.seconds import SecondRows, first_in_each_second
from streammon_drivers.errors import InputError


def test_it_equals_a_literal_sum_over_seconds():
    rng = np.random.default_rng(1)
    trials = np.where(rng.random((20_000, 3)) < 0.3, -1, rng.binomial(200, 0.5, (20_000, 3)))
    seconds = [[(x - 100) / math.sqrt(50) for x in row if x >= 0] for row in trials.tolist()]
    squares = np.array([sum(z) ** 2 / len(z) for z in seconds if z])
    result = network_variance(trials.astype(np.int16))
    assert (result.df, result.devices) == (len(squares), 3)
    assert result.chi2 == pytest.approx(squares.sum())
    assert result.cumulative == pytest.approx(np.cumsum(squares - 1))
    assert result.p == pytest.approx(stats.chi2.sf(squares.sum(), len(squares)), abs=0.001)


def test_an_hour_of_the_global_consciousness_project(capture):
    lines = capture("gcp-one-hour.csv").read_text("utf-8").splitlines()
    rows = [[int(x or -1) for x in line.split(",")[3:]] for line in lines if line[:3] == "13,"]
    result = network_variance(np.array(rows, dtype=np.int16))
    assert (round(result.chi2, 2), result.df, result.devices) == (3666.81, 3600, 19)
    assert (result.z, result.p) == pytest.approx((0.787, 0.215), abs=0.001)


@pytest.mark.parametrize("null", [Null(), Null(2, 0.5), Null(8, 0.05)])
def test_it_rejects_one_null_in_twenty(null):
    rng = np.random.default_rng(2)
    p = [network_variance(rng.binomial(null.bits, null.p, (200, 3)), null).p for _ in range(2000)]
    assert np.mean(np.array(p) <= 0.05) == pytest.approx(0.05, abs=0.015)


def test_devices_that_move_together_are_found():
    rng = np.random.default_rng(3)
    assert network_variance(rng.binomial(200, rng.normal(0.5, 0.01, (600, 1)), (600, 20))).p < 1e-9


@pytest.mark.parametrize("trials", [np.empty((0, 4)), [[100], [90]], [[100, -1], [-1, 90]]])
def test_it_needs_two_devices_at_once(trials):
    result = network_variance(trials)
    assert "no two devices" in result.reason
    assert math.isnan(result.p)


@pytest.mark.parametrize("trials", [[100, 100], [[100, 201]], [[100, -2]]])
def test_impossible_trials_are_refused(trials):
    with pytest.raises(InputError):
        network_variance(trials)


def rows_with(rng, *stretches):
    """Rows of four devices whose Z has each variance for so many seconds."""
    z = np.concatenate([rng.normal(0, variance**0.5, seconds) for variance, seconds in stretches])
    return SecondRows(np.arange(len(z)), np.column_stack([2 * z, 2 * z, 4 + 0 * z, 0 * z]))


def test_a_device_gives_the_first_trial_of_each_second():
    times = np.array([5.1, 5.9, math.nan, 7.0, 6.5, 7.2, 8.9])
    assert first_in_each_second(times).tolist() == [0, 3, 6]
    assert first_in_each_second(times, after=7).tolist() == [6]


def test_devices_are_aligned_to_the_last_digit_in_any_order():
    trials = np.random.default_rng(4).binomial(200, 0.5, (50, 9))
    devices = [SecondRows.of_device(range(50), column, Null()) for column in trials.T]
    for order in devices, devices[::-1]:
        assert np.array_equal(SecondRows.merged(order).sums, rows_of_matrix(trials, Null())[0].sums)


@given(st.lists(st.integers(0, 2500), max_size=5))
def test_the_pieces_change_no_result(cuts):
    def results(edges):
        total, detector, episodes = NetworkSum(), ExcessDetector(0.01), []
        for start, end in pairwise(edges):
            total.update(rows[start:end])
            episodes += detector.update(rows[start:end])
        found = total.result(4)
        return found.chi2, found.p, found.curve.sums.tolist(), detector.anytime_p, episodes

    rows = rows_with(np.random.default_rng(5), (1, 500), (9, 100), (1, 1900))
    assert results([0, *sorted(cuts), 2500]) == results([0, 2500])


def test_an_excess_rings_once_and_ends():
    rows = rows_with(np.random.default_rng(6), (1, 1600), (4, 800), (1, 1600))
    began, ended = ExcessDetector(0.01).update(rows)
    assert (began.onset, began.place) == pytest.approx((1600, 1620), abs=64)
    assert 2400 < ended.end < 3200


def test_the_alarm_holds_under_watching_and_finds_a_third_more_variance():
    def delay(*stretches):
        found = ExcessDetector(0.2).update(rows_with(rng, *stretches))
        return found[0].place if found else math.inf

    rng = np.random.default_rng(7)
    assert np.isfinite([delay((1, 2000)) for _ in range(100)]).mean() <= 0.2
    assert np.median([delay((1.36, 1000)) for _ in range(20)]) < 500
