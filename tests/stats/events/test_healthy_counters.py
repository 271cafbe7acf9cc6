"""Healthy tubes as real loggers record them pass every test and raise no alarm."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from streammon import analyze
from streammon.monitor.monitor import Monitor
from streammon.monitor.settings import Settings
from streammon.stats.events.spans import SpanJoiner
from streammon.stats.events.tick import tick_of
from streammon_drivers import Pulses, Source
from testbed.tubes import DEAD_TIME, paralysable, rounded, windows


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def assert_healthy(case):
    assert case.p > 0.01
    assert (case.alarms, case.counter.faults) == ((), ())
    assert min(case.bunching.p, case.gaps.p) > 1e-3


def joined(stretches, lost=None):
    joiner, parts = SpanJoiner(), []
    for stretch in stretches:
        parts.append(joiner.update(np.rint(stretch * 1e9).astype(np.int64)))
        joiner.cut(lost)
    return np.concatenate(parts) / 1e9


@pytest.mark.parametrize(
    ("rate", "particles", "dead_time"),
    [(1000, 360_000, None), (3000, 150_000, None), (3000, 150_000, DEAD_TIME)],
)
def test_a_paralysable_tube_passes(rng, rate, particles, dead_time):
    case = analyze(paralysable(rng, particles, rate), "pulses", dead_time=dead_time).cases[0]
    assert_healthy(case)
    assert case.counter.dead_time == approx(DEAD_TIME, rel=0.01)


@pytest.mark.parametrize(("rate", "hertz", "digits"), [(5, 64, 3), (100, 60, 3), (5, 18.2065, 2)])
def test_a_coarse_clock_in_a_finer_unit_passes(rng, rate, hertz, digits):
    times = rounded(paralysable(rng, 40_000, rate), hertz, digits)
    case = analyze(times, "pulses").cases[0]
    assert_healthy(case)
    assert case.counter.resolution == approx(1 / hertz, rel=1e-3)


@pytest.mark.parametrize("rate", [0.3, 5, 100])
def test_the_tick_is_found_in_any_unit_and_none_is_made_up(rng, rate):
    for _ in range(10):
        exact = paralysable(rng, 257, rate)
        for hertz, digits in (64, 3), (256, 3), (300, 3), (1024, 6), (1000, 3), (100, 2):
            intervals = np.diff(np.rint(rounded(exact, hertz, digits) * 1e9).astype(np.int64))
            assert tick_of(intervals, 10.0**-digits) == approx(1e9 / hertz, rel=5e-3)


@settings(max_examples=5)
@given(cuts=st.lists(st.integers(0, 600), max_size=4))
def test_chunking_changes_no_rank_on_a_coarse_clock(cuts):
    times = rounded(paralysable(np.random.default_rng(2), 600, 50), 64, 3)

    def ranks(cuts):
        monitor = Monitor("tube", Source("pulses", "", resolution=1e-3), Settings())
        pieces = np.split(np.rint(times * 1e9).astype(np.int64), sorted(cuts))
        return np.concatenate([monitor.update(Pulses(piece, 0.0)).trials for piece in pieces])

    assert ranks(cuts).tolist() == ranks([]).tolist()


def test_a_logger_that_pauses_thousands_of_times_passes_with_its_true_rate(rng, tmp_path):
    stretches = windows(paralysable(rng, 40_000, 1), 5, 10)
    lines = ["time", *(line for s in stretches for line in (*map("{:.6f}".format, s), "garbled"))]
    (tmp_path / "log.csv").write_text("\n".join(lines))
    case = analyze(tmp_path / "log.csv", "pulses").cases[0]
    assert_healthy(case)
    assert case.counter.rate == approx(1, abs=0.03)


def test_joining_drops_the_ends_of_each_stretch_and_keeps_its_span(rng):
    stretches = [s for s in windows(np.cumsum(rng.exponential(1, 40_000)), 3, 7) if len(s) > 1]
    intervals = joined(stretches)
    assert len(intervals) == approx(sum(len(s) - 2 for s in stretches), abs=5)
    assert intervals.sum() == approx(sum(np.ptp(s) for s in stretches), rel=0.005)
    assert intervals.std() == approx(1, abs=0.05)


def test_stretches_that_a_pulse_ends_are_not_joined(rng):
    times = np.cumsum(rng.exponential(1, 40_000))
    garbled = [part[1:] for part in np.split(times, np.flatnonzero(rng.random(40_000) < 0.05))]
    for intervals in joined(garbled, lost=1), joined(times.reshape(-1, 20)[:, :10]):
        assert (intervals.mean(), intervals.std()) == approx((1, 1), abs=0.03)


def test_joining_is_the_same_pulse_by_pulse_and_foretells_the_pulses_needed(rng):
    stretches = windows(np.cumsum(rng.exponential(1, 400)), 4, 9)
    joiner, found = SpanJoiner(), []
    for stretch in stretches:
        times = np.rint(stretch * 1e9).astype(np.int64)
        needed, before = joiner.pulses_needed(1, times), len(found)
        for place in range(len(times)):
            found += joiner.update(times[place : place + 1]).tolist()
            assert (len(found) > before) == (place + 1 >= needed)
        joiner.cut(None)
    assert np.array(found) / 1e9 == approx(joined(stretches))
