import math

import numpy as np
import pytest
from scipy import stats

from streammon.stats.network import network_variance
from streammon.stats.null import Null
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
