"""A counter's present rate, and its baseline and excursions in hindsight."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streammon.stats.counter.excursions import _best_stretch, rate_course
from streammon.stats.counter.recent import PresentRate


def course_of(factors, seed=0, period=60.0):
    pulses = np.random.default_rng(seed).poisson(np.asarray(factors) * 20 * period / 60)
    return rate_course(pulses.astype(float), np.full(len(pulses), period))


def with_changes(length, *changes):
    factors = np.ones(length)
    for start, stop, factor in changes:
        factors[start:stop] = factor
    return factors


@given(st.lists(st.integers(0, 30), min_size=1, max_size=25), st.sampled_from([0.1, 1.3, 10]))
def test_the_best_stretch_is_the_best_of_all(counts, factor):
    pulses, expected = np.array(counts, float), np.full(len(counts), 5.0)
    scores = pulses * np.log(factor) - (factor - 1) * expected
    every = [scores[i:j].sum() for i in range(len(counts)) for j in range(i, len(counts) + 1)]
    start, stop, evidence = _best_stretch(pulses, expected, factor)
    assert evidence == pytest.approx(max(every)) == pytest.approx(scores[start:stop].sum())


@pytest.mark.parametrize("swing", [0, 0.1])
def test_a_healthy_week_has_no_excursion(swing):
    factors = 1 + swing * np.sin(np.arange(7 * 1440) * 2 * np.pi / 1440)
    assert not any(course_of(factors, seed).excursions for seed in range(100))


@pytest.mark.parametrize(
    "changes",
    [
        [(1000, 1120, 1.4), (4000, 4120, 1.4), (9000, 9120, 1.4)],
        [(1000, 1120, 100), (1500, 1620, 100)],
        [(0, 1, 50), (3000, 3360, 0), (9000, 10_000, 0.5)],
        [(2000, 3000, 1.5), (3000, 3001, 100), (3001, 5000, 1.5)],
        [(1000, 10_000, 30)],
        [(1000, 10_000, 0)],
        [(0, 7000, 0)],
    ],
)
def test_each_change_is_found_with_its_size_beside_the_baseline(changes):
    course = course_of(with_changes(10_000, *changes))
    assert course.baseline == pytest.approx(20, rel=0.03)
    for found, (start, stop, factor) in zip(course.excursions, changes, strict=True):
        assert (found.start, found.stop) == pytest.approx((start, stop), abs=15)
        assert found.level.cpm == pytest.approx(20 * factor, rel=0.1)


def test_a_decay_has_the_baseline_that_it_ends_on():
    course = course_of(1 + 100 * np.exp(-np.arange(3600) / 200), period=1.0)
    assert course.baseline == pytest.approx(20, rel=0.2) and course.excursions[0].start == 0


@given(st.lists(st.integers(0, 400), max_size=5), st.integers(1, 400))
def test_the_present_rate_is_that_of_two_minutes_or_since_a_change(cuts, change):
    counts = np.random.default_rng(0).poisson(3, 400)
    rate = PresentRate(period=1.0)
    for part in np.split(counts, sorted(cuts)):
        rate.update(part)
    assert rate.cpm == pytest.approx(60 * counts[-120:].mean())
    rate.forget_before(change)
    assert rate.cpm == pytest.approx(60 * counts[max(280, change - 1) :].mean())


def test_a_fast_counters_present_rate_takes_bounded_memory():
    rate = PresentRate(period=None)
    for nanoseconds in (10**7, 10**6):
        for _ in range(130):
            rate.update(np.full(10**9 // nanoseconds, nanoseconds))
    assert rate.cpm == pytest.approx(60_000) and len(rate._totals) <= 2048
