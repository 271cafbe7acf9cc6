import itertools
import math

import numpy as np
import pytest
from pytest import approx

from streammon.stats.bunching import (
    CountPot,
    PulsePot,
    SlotPot,
    combine_bunching,
    count_bunching,
    pulse_bunching,
    slot_bunching,
    time_bunching,
)
from streammon.stats.bunching.null import pot_null, skewed_p
from streammon_drivers.errors import InputError
from testbed import tubes
from testbed.tubes import DEAD_TIME, assert_rejects_five_percent, fed, intervals


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def literal_pot(places, reach, weights=None):
    events = zip(places, np.ones(len(places)) if weights is None else weights, strict=True)
    pairs = itertools.combinations(events, 2)
    return math.fsum(v * w * math.exp(-abs(a - b) / reach) for (a, v), (b, w) in pairs)


def test_schmidts_example(rng):
    found = slot_bunching(rng.permutation(640) < 35, rng, event_probability=1 / 16)
    assert found.count_z == approx(-0.816, abs=5e-4)
    assert found.mean == approx(32.158, abs=5e-4)
    assert found.sd == approx(3.6715, abs=5e-5)
    r = math.exp(-1 / found.range)
    equation_9a = math.sqrt(r**2 / (1 - r**2) * 35 / 640 * (1 - 35 / 640) ** 2 * 35)
    assert equation_9a == approx(3.847, abs=5e-4)
    assert (35.84 - found.mean) / equation_9a == approx(0.96, abs=5e-3)


def test_seven_slots_of_64(rng):
    found = slot_bunching(np.isin(np.arange(1, 65), [2, 3, 7, 19, 20, 21, 40]), rng)
    assert (found.pot, found.mean, found.sd) == approx((6.731669, 4.898892, 1.190734), abs=5e-7)
    assert (found.events, found.range, found.scale) == approx((7, 64 / 7, 1))


@pytest.mark.parametrize(("scale", "mean", "sd"), [(1, 28.0333, 3.6378), (5, 120.8932, 8.6127)])
def test_thirty_uniform_times(rng, scale, mean, sd):
    times = rng.uniform(10, 70, 30)
    found = time_bunching(times, rng, window=(10, 70), scale=scale, rate=0.6)
    assert (found.mean, found.sd) == approx((mean, sd), abs=5e-5)
    assert found.pot == approx(literal_pot(times, 2 * scale), rel=1e-12)
    assert (found.range, found.count_z) == approx((2 * scale, -1))


def test_pulses_that_mark_the_window_are_not_events(rng):
    times = np.cumsum(intervals(rng, 32, dead_time=0))
    inner = time_bunching(times[1:-1] / 1e9, rng, window=(times[0] / 1e9, times[-1] / 1e9))
    for found in time_bunching(times / 1e9, rng), pulse_bunching(np.diff(times), rng, dead_time=0):
        assert found.events == 30
        assert (found.pot, found.range, found.z) == approx((inner.pot, inner.range, inner.z), 1e-5)


@pytest.mark.parametrize(
    ("times", "window"), [([1.0], None), ([2, 2], None), ([1, np.nan], None), ([1, 5], (0, 4))]
)
def test_times_without_a_fitting_window_are_refused(rng, times, window):
    with pytest.raises(InputError):
        time_bunching(times, rng, window=window)


@pytest.mark.parametrize(
    "counts", [[0, 0, 1, 1, 0, 1, 0], [0, 3, 1, 0, 0, 2, 0], [9, 4, 6], [1, 0]]
)
@pytest.mark.parametrize("scale", [0.5, 1, 1000])
def test_moments_are_those_of_all_orders(rng, counts, scale):
    found = count_bunching(counts, rng, scale=scale)
    weights, places = np.array(counts) - found.baseline, range(len(counts))
    pots = [literal_pot(places, found.range, w) for w in set(itertools.permutations(weights))]
    assert found.pot == approx(literal_pot(places, found.range, weights))
    assert (found.mean, found.sd) == approx((np.mean(pots), np.std(pots)), rel=1e-8)


def test_moments_keep_their_digits_in_a_trillion_slots():
    events, r = 10**12 // 16, math.exp(-1 / 16)
    null = pot_null(10**12, 16, [events] * 4)
    assert null.sd**2 == approx(r**2 / (1 - r**2) / 16 * (15 / 16) ** 2 * events, rel=1e-9)


def test_live_pot_is_the_literal_sum_for_its_range(rng):
    flags = rng.random(2000) < 0.07
    found = fed(SlotPot(0.0625), flags)
    assert found.pot == approx(literal_pot(np.flatnonzero(flags), 16), rel=1e-12)
    assert found.scale == approx(16 * flags.mean())


def test_simulated_p_is_the_share_of_all_placements(rng):
    places = [0, 1, 2, 9]
    pots = np.array([literal_pot(other, 4) for other in itertools.combinations(range(16), 4)])
    found = slot_bunching(np.isin(np.arange(16), places), rng)
    assert found.draws
    assert found.p == approx(2 * np.mean(pots >= found.pot - 1e-12), abs=0.025)


def test_the_skewed_p_holds_in_the_far_tail(rng):
    places = np.sort(rng.random((200_000, 30)), axis=1)
    pot, field = np.zeros((2, len(places)))
    for gaps in np.diff(places).T:
        field = (field + 1) * np.exp(-30 * gaps)
        pot += field
    null = time_bunching(places[0], rng, window=(0, 1))
    z = np.sort(pot - null.mean) / null.sd
    assert np.mean(z**3) == approx(0.9, abs=0.05)
    assert 0.006 < np.mean(z > 3.09) < 0.01
    assert skewed_p(z[5000], null.skewness) == approx(0.05, rel=0.25)
    assert skewed_p(z[-5000], null.skewness) == approx(0.05, rel=0.1)
    assert 1 < skewed_p(z[-100], null.skewness) / 1e-3 < 2


@pytest.mark.parametrize(("slots", "series"), [(200, 300), (10_000, 2000)])
def test_null_slots_are_rejected_five_times_in_a_hundred(rng, slots, series):
    rows = rng.random((series, slots)) < 0.0687
    assert_rejects_five_percent([slot_bunching(row, rng).p for row in rows])


@pytest.mark.parametrize("resolution", [1e-9, 1e-3])
@pytest.mark.parametrize("stated", [None, DEAD_TIME])
def test_a_healthy_tube_is_rejected_five_times_in_a_hundred(rng, resolution, stated):
    rows = intervals(rng, 500 * 1000, rate=1000, resolution=resolution).reshape(500, -1)
    assert_rejects_five_percent([pulse_bunching(row, rng, dead_time=stated).p for row in rows])
    assert_rejects_five_percent([fed(PulsePot(dead_time=stated), row).p for row in rows])


@pytest.mark.parametrize("rate", [0.3, 100])
def test_healthy_counts_are_rejected_five_times_in_a_hundred(rng, rate):
    rows = rng.poisson(rate, (600, 1000))
    assert_rejects_five_percent([count_bunching(row, rng).p for row in rows])
    assert_rejects_five_percent([fed(CountPot(), row).p for row in rows])


def test_dead_time_looks_like_anti_bunching_until_it_is_taken_out(rng):
    exact = intervals(rng, 100_000)
    assert time_bunching(np.cumsum(exact) / 1e9, rng).z == approx(-8.3, abs=3)
    rounded = np.diff(np.cumsum(exact) // 10**6) * 10**6
    for series, stated in itertools.product([exact, rounded], [None, DEAD_TIME]):
        assert pulse_bunching(series, rng, dead_time=stated).p > 0.01
        assert fed(PulsePot(dead_time=stated), series).p > 0.01
    assert count_bunching(tubes.per_second(exact), rng).p > 0.01


def test_a_tube_that_recovers_gradually_is_healthy(rng):
    recovery = rng.integers(150_000, 220_000, 300_000)
    series = intervals(rng, 300_000, rate=1000, dead_time=0) + recovery
    assert pulse_bunching(series, rng, dead_time=0).z < -5
    assert pulse_bunching(series, rng).p > 0.01
    assert fed(PulsePot(), series).p > 0.01


def test_bunched_series_are_found(rng):
    busy = np.repeat(rng.choice([0.6, 1.4], 2000), 5)
    waits = (rng.exponential(1e7 / busy) + 190_000).astype(np.int64)
    for found in (
        slot_bunching(rng.random(160_000) < np.repeat(busy, 16) / 16, rng),
        pulse_bunching(waits, rng),
        fed(PulsePot(), np.diff(np.cumsum(waits) // 10**6) * 10**6),
        count_bunching(rng.poisson(busy / 2), rng),
        fed(CountPot(), rng.poisson(1000 + 30 * busy)),
    ):
        assert found.z > 0
        assert found.p < 1e-6


def test_a_gross_fault_in_a_short_series_gets_a_p_below_the_simulations_floor(rng):
    crowded, regular = (
        slot_bunching(f, rng) for f in (np.arange(999) < 60, np.arange(999) % 16 < 1)
    )
    assert crowded.draws
    assert crowded.p < 1e-12
    assert regular.z < 0
    assert regular.p < 1e-6


def test_a_range_as_long_as_the_series_is_simulated(rng):
    found = time_bunching(rng.random(2100), rng, scale=1000)
    assert found.draws
    assert found.p > 0.01


def test_stouffers_sum_over_short_runs(rng):
    runs = [fed(SlotPot(1 / 16), row) for row in rng.random((8000, 256)) < 1 / 16]
    combined = combine_bunching([*runs[:4], SlotPot(0.5).result()])
    assert combined.runs == 4
    assert combined.z == approx(sum(run.z for run in runs[:4]) / 2)
    assert combined.count_z == approx(sum(run.count_z for run in runs[:4]) / 2)
    assert_rejects_five_percent([combine_bunching(runs[i::1000]).p for i in range(1000)])
    assert math.isnan(combine_bunching([]).p)


def test_real_counters_are_healthy(rng, capture):
    assert pulse_bunching(tubes.radpro(capture), rng, dead_time=0).z == approx(-0.8, abs=0.05)
    for series in tubes.radpro(capture), tubes.picocosmo(capture):
        assert min(pulse_bunching(series, rng).p, fed(PulsePot(), series).p) > 0.05
    counts = tubes.geigerlog(capture)
    assert min(count_bunching(counts, rng).p, fed(CountPot(), counts).p) > 0.05
