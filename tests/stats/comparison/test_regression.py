import math

import numpy as np
import pytest

from streammon.stats.comparison.regression import Regression

N = 1000
TIMES = 1.7e9 + 60.0 * np.arange(N)
WAVE = 20 + 3 * np.sin(np.arange(N) / 25)


def fitted(amounts, covariate=WAVE, exposures=None, times=TIMES, pieces=1):
    regression = Regression()
    columns = amounts, np.ones(len(amounts)) if exposures is None else exposures, covariate, times
    for piece in zip(*(np.array_split(column, pieces) for column in columns), strict=True):
        regression.update(*piece)
    return regression.result()


def least_squares(y, *columns):
    design = np.column_stack([np.ones(len(y)), *(c - c.mean() for c in columns)])
    fit, (squares,), *_ = np.linalg.lstsq(design, y)
    variance = squares / (len(y) - design.shape[1]) * np.linalg.inv(design.T @ design)[1, 1]
    return fit[1], math.sqrt(variance)


@pytest.mark.parametrize("pieces", [1, 37])
def test_it_is_least_squares_on_the_covariate_and_time(pieces):
    counts = np.random.default_rng(1).poisson(WAVE / 2 + np.arange(N) / 100)
    found, (slope, error) = fitted(counts, pieces=pieces), least_squares(counts, WAVE, TIMES)
    assert (found.slope, np.ptp(found.interval)) == pytest.approx(
        (slope, 2 * 1.96235 * error), 1e-5
    )
    assert found.p < 1e-9
    assert not (found.wanders or found.like_time or found.one_episode)


def test_wandering_residuals_take_the_jackknifes_error():
    rng = np.random.default_rng(2)
    y = rng.normal(size=N) + rng.normal(size=20).repeat(50)
    kept = [np.arange(N) // 50 != block for block in range(20)]
    slopes = [least_squares(y[rows], WAVE[rows], TIMES[rows])[0] for rows in kept]
    found = fitted(y)
    assert found.wanders
    assert np.ptp(found.interval) == pytest.approx(2 * 2.093 * math.sqrt(19 * np.var(slopes)), 1e-4)


def test_a_ramp_cannot_be_told_from_drift():
    rng = np.random.default_rng(3)
    y, ramp = rng.normal(size=N), np.arange(N) / 100 + rng.normal(0, 0.3, N)
    found = fitted(y, ramp)
    assert found.like_time
    assert found.slope == pytest.approx(least_squares(y, ramp)[0])


def test_a_heater_that_was_on_once_keeps_the_models_error():
    rng = np.random.default_rng(4)
    heater = 1.0 * (np.abs(np.arange(N) - 525) < 20)
    y = rng.normal(size=N) + rng.normal(size=20).repeat(50) + 9 * heater
    found, (_, error) = fitted(y, heater), least_squares(y, heater, TIMES)
    assert found.one_episode
    assert np.ptp(found.interval) == pytest.approx(2 * 1.96235 * error, 1e-5)


def test_what_has_no_slope_says_why():
    y = np.random.default_rng(5).normal(size=N)
    assert fitted(y, np.full(N, 21.3)).reason == "it is constant"
    assert fitted(np.full(N, 7.0)).reason == "the data never vary"
    found = fitted(y, np.where(np.arange(N) < 5, WAVE, np.nan))
    assert (found.values, found.missing, math.isnan(found.p)) == (5, 995, True)


def test_the_p_of_timed_pulses_is_calibrated():
    rng = np.random.default_rng(6)
    p = []
    for _ in range(300):
        minutes = rng.exponential(1 / 20, N)
        times = minutes.cumsum()
        p.append(fitted(np.ones(N), np.sin(times), minutes, times).p)
    assert np.mean(np.array(p) <= 0.05) == pytest.approx(0.05, abs=0.03)
