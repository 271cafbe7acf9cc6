import math

import numpy as np
import pytest
from pytest import approx

from streammon.stats.counter import CountSummary, PulseSummary
from testbed import tubes
from testbed.tubes import DEAD_TIME, fed, intervals


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def with_afterpulses(rng, series, delays, share=1.0, resolution=1):
    times = np.cumsum(series)
    followed = times[rng.random(len(times)) < share]
    times = np.sort(np.concatenate([times, *(followed + delay for delay in delays)]))
    return np.diff(times // resolution * resolution)


def test_the_rate_has_garwoods_interval():
    counter = fed(CountSummary(period=2.0), [3, 1, 0, 4, 2])
    assert (counter.pulses, counter.seconds, counter.rate, counter.cpm) == (10, 10, 1, 60)
    assert counter.rate_interval == approx((0.4795, 1.8390), abs=5e-5)
    assert counter.dispersion == 1.25
    assert fed(CountSummary(), [0] * 10).rate_interval == approx((0, 0.3689), abs=5e-5)
    assert math.isnan(CountSummary().result().rate)


def test_the_dose_comes_from_the_corrected_rate():
    counter = fed(CountSummary(dead_time=200e-6), [1000] * 10)
    assert counter.dead_time_stated
    assert counter.corrected_rate == approx(1250)
    dose, (low, high) = counter.dose_rate(150)
    assert low < dose == approx(500)
    assert high == approx(counter.corrected_interval[1] * 60 / 150)


def test_huge_counts_keep_their_digits():
    assert fed(CountSummary(), [2**32 - 1, 2**32 - 3] * 2).dispersion == 4 / 3 / (2**32 - 2)


@pytest.mark.parametrize("resolution", [1e-9, 4e-6, 1e-4])
def test_intervals_cover_the_truth(rng, resolution):
    rows = intervals(rng, 400 * 2000, rate=1500, resolution=resolution).reshape(400, -1)
    counters = [fed(PulseSummary(), row) for row in rows]
    for name, truth in {
        "dead_time_interval": DEAD_TIME,
        "rate_interval": 1 / (1 / 1500 + DEAD_TIME),
        "corrected_interval": 1500,
    }.items():
        low, high = np.array([getattr(counter, name) for counter in counters]).T
        assert np.mean((low <= truth) & (truth <= high)) > 0.92
        assert np.mean(high - low) < 0.15 * truth


def test_dead_time_is_estimated_from_exact_times_from_ties_and_from_counts(rng):
    exact = fed(PulseSummary(), intervals(rng, 100_000))
    assert not exact.dead_time_stated
    assert exact.dead_time == approx(DEAD_TIME, abs=5e-7)
    assert exact.corrected_rate == approx(100, rel=0.01)
    rounded = fed(PulseSummary(), intervals(rng, 100_000, resolution=1e-3))
    assert (rounded.resolution, rounded.dead_time) == approx((1e-3, DEAD_TIME), abs=4e-5)
    counted = fed(CountSummary(), tubes.per_second(intervals(rng, 2_000_000, rate=2000)))
    assert counted.dead_time == approx(DEAD_TIME, abs=3e-5)


def test_a_dead_time_that_the_data_cannot_show_is_only_a_limit(rng):
    for counter in (
        fed(PulseSummary(), intervals(rng, 500, rate=0.3)),
        fed(CountSummary(), rng.poisson(0.3, 5000)),
    ):
        assert math.isnan(counter.dead_time)
        assert counter.dead_time_interval[1] > DEAD_TIME
        assert counter.corrected_rate == counter.rate


def test_an_impossible_dead_time_is_named(rng):
    counter = fed(CountSummary(dead_time=0.19), rng.poisson(100, 50))
    assert "Check the stated dead time" in counter.faults[0]
    assert math.isnan(counter.corrected_rate)


@pytest.mark.parametrize(("rate", "pulses"), [(0.3, 60), (100, 500), (100, 50_000)])
@pytest.mark.parametrize("resolution", [1, 4000, 10**6])
def test_ringing_is_named(rng, rate, pulses, resolution):
    series = with_afterpulses(rng, intervals(rng, pulses, rate), [50_000, 100_000], 1, resolution)
    (fault,) = fed(PulseSummary(), series).faults
    assert fault.startswith("Ringing")
    assert "hardware fault" in fault


@pytest.mark.parametrize(("rate", "pulses"), [(0.3, 2000), (100, 20_000)])
def test_afterpulses_are_named(rng, rate, pulses):
    series = with_afterpulses(rng, intervals(rng, pulses, rate), [300_000], share=0.03)
    (fault,) = fed(PulseSummary(), series).faults
    assert fault.startswith("After-pulses")
    assert "within 524 µs" in fault
    assert "hardware fault" in fault


@pytest.mark.parametrize("rate", [0.3, 100, 5000])
@pytest.mark.parametrize("dead_time", [0, DEAD_TIME])
def test_a_healthy_tube_never_shows_a_fault(rng, rate, dead_time):
    for resolution in 1e-9, 4e-6, 1e-3, 1e-2, 1.0:
        summary = PulseSummary()
        series = intervals(rng, 100_000, rate, dead_time, resolution=resolution)
        for chunk in np.split(series, 2 ** np.arange(1, 18)):
            assert not fed(summary, chunk).faults
    summary = CountSummary()
    counts = tubes.per_second(intervals(rng, 300_000, rate, dead_time))
    for chunk in np.split(counts, 2 ** np.arange(1, 18)):
        assert not fed(summary, chunk).faults


@pytest.mark.parametrize("near", [30, 300, 10_000])
@pytest.mark.parametrize(("usual", "rate"), [(0.3, 50), (0.3, 5000), (100, 1000), (500, 1200)])
def test_a_source_brought_near_is_no_fault(rng, near, usual, rate):
    parts = [(3000, usual), (near, rate)] * 10
    series = np.concatenate([intervals(rng, *part) for part in parts])
    for resolution in 1, 10**6, 10**7:
        assert not fed(PulseSummary(), np.diff(np.cumsum(series) // resolution * resolution)).faults
    if near > 3 * rate:
        assert not fed(CountSummary(), tubes.per_second(series)).faults


def test_a_clock_whose_step_cannot_be_seen_shows_no_fault(rng):
    series = np.concatenate([intervals(rng, 9000, rate, resolution=1.0) for rate in (2000, 2)])
    counter = fed(PulseSummary(), series)
    assert (counter.faults, counter.resolution) == ((), None)


@pytest.mark.parametrize(("rate", "seconds"), [(0.3, 300), (100, 300), (0.3, 50_000)])
def test_a_rolling_average_is_named(rng, rate, seconds):
    rolling = np.convolve(rng.poisson(rate, seconds + 59), np.ones(60, int), "valid")
    (fault,) = fed(CountSummary(), rolling).faults
    assert "rolling average" in fault


def test_faults_in_counts_are_named(rng):
    counts = rng.poisson(2, 3000)
    assert "multiple of 60" in fed(CountSummary(), 60 * counts).faults[0]
    assert "after-pulses" in fed(CountSummary(), counts + rng.binomial(counts, 0.3)).faults[0]
    assert "stuck" in fed(CountSummary(), [50] * 40).faults[0]


def test_real_counters_are_healthy(capture):
    radpro = fed(PulseSummary(), tubes.radpro(capture))
    assert (radpro.pulses, radpro.resolution) == (262_688, 125e-9)
    assert radpro.seconds / 3600 == approx(120.05, abs=0.005)
    assert 300e-6 < radpro.dead_time < 324.75e-6
    picocosmo = fed(PulseSummary(), tubes.picocosmo(capture))
    assert picocosmo.resolution == 0.01
    geigerlog = fed(CountSummary(), tubes.geigerlog(capture))
    assert (geigerlog.seconds, geigerlog.rate) == approx((4974, 0.3233), abs=5e-5)
    assert geigerlog.dispersion == approx(1.006, abs=1e-3)
    assert radpro.faults == picocosmo.faults == geigerlog.faults == ()
