import math

import numpy as np
import pytest
from scipy import special, stats

from streammon.stats import event_tests, normal_scores
from streammon.stats.event_tests import IN_PLACE, EventTest, Span, chi2_z
from streammon.stats.normal_scores import ValueCounts

KINDS = ("mean", "squared_mean", "network")
EVENTS = [Span(10, 40), Span(70, 85, -1), Span(100, 130)]


def slow_statistic(kind, sums, counts, events):
    parts = [(sums[e.first : e.end], counts[e.first : e.end], e.sign) for e in events]
    if kind == "mean":
        total = sum(sign * s.sum() for s, _, sign in parts)
        return total / math.sqrt(sum(n.sum() for _, n, _ in parts))
    if kind == "squared_mean":
        return sum(s.sum() ** 2 / n.sum() for s, n, _ in parts)
    z = [stats.norm.isf(stats.chi2.sf((s**2 / n).sum(), len(s))) for s, n, _ in parts]
    return sum(z) / math.sqrt(len(z))


@pytest.mark.parametrize(("kind", "tails"), [("mean", 2), *((kind, 1) for kind in KINDS)])
def test_the_statistic_and_its_control_are_those_of_turning_the_recording(kind, tails):
    rng = np.random.default_rng(1)
    counts = rng.integers(1, 4, 150).astype(float)
    sums = rng.normal(size=150) * np.sqrt(counts)
    turned = np.array(
        [slow_statistic(kind, np.roll(sums, -k), np.roll(counts, -k), EVENTS) for k in range(150)]
    )
    test = EventTest(kind, sums, counts, ranked=False)
    assert test.statistic(EVENTS, np.arange(150)) == pytest.approx(turned)
    turned = np.abs(turned) if tails == 2 else turned
    assert test.control_p(EVENTS, tails) == np.mean(turned >= turned[0])


def test_ties_count_as_at_least_as_extreme():
    test = EventTest("mean", np.full(1000, 0.1), np.ones(1000), ranked=False)
    assert test.control_p([Span(5, 50)], 2) == 1


def test_a_long_recording_is_turned_through_evenly_spaced_offsets(monkeypatch):
    monkeypatch.setattr(event_tests, "MAX_OFFSETS", 100)
    sums = np.zeros(1000)
    sums[:10] = 1
    assert EventTest("mean", sums, np.ones(1000), False).control_p([Span(0, 10)], 1) == 1 / 100


@pytest.mark.parametrize("kind", KINDS)
def test_each_p_is_calibrated_and_sees_an_effect(kind):
    rng, found, with_effect = np.random.default_rng(2), [], []
    for _ in range(400):
        sums = rng.normal(size=200)
        test = EventTest(kind, sums, np.ones(200), ranked=False)
        p = test.p(EVENTS, 1)
        found.append((p, test.control_p(EVENTS, 1), test.outside_p(EVENTS)))
        for event in EVENTS:
            sums[event.first : event.end] += event.sign
        test = EventTest(kind, sums, np.ones(200), ranked=False)
        with_effect.append(test.p(EVENTS, 1))
    rates = np.mean(np.array(found) <= 0.05, axis=0)
    assert rates == pytest.approx([0.05] * 3, abs=0.03)
    assert np.mean(np.array(with_effect) <= 0.05) > 0.95


def test_normal_scores_of_a_large_event_have_the_variance_of_a_sample_without_replacement():
    rng = np.random.default_rng(3)
    values = rng.poisson(2, 200)
    pool = ValueCounts.of(values)
    scores = pool.scores()[np.searchsorted(pool.values, values)]
    tests = (EventTest("mean", rng.permutation(scores), np.ones(200), True) for _ in range(1000))
    z = [test.statistic([Span(0, 120), Span(150, 170, -1)], IN_PLACE)[0] for test in tests]
    assert np.std(z) == pytest.approx(1, abs=0.06)


def test_the_scores_of_very_many_values_are_those_of_the_list(monkeypatch):
    pool = ValueCounts.of(np.random.default_rng(4).binomial(200, 0.5, 100_000))
    listed = pool.scores()
    monkeypatch.setattr(normal_scores, "MAX_LISTED", 0)
    assert pool.scores() == pytest.approx(listed, abs=0.02)


@pytest.mark.parametrize(
    "outside",
    [lambda rng: rng.normal(0.2, 1, 2000), lambda rng: rng.normal(np.sin(np.arange(2000) / 50))],
    ids=["biased", "wandering"],
)
def test_data_that_are_not_chance_outside_the_events_are_noticed(outside):
    test = EventTest("squared_mean", outside(np.random.default_rng(5)), np.ones(2000), False)
    assert test.outside_p(EVENTS) < 1e-6


def test_the_z_of_a_chi_square_goes_on_smoothly_where_its_tail_underflows():
    z = chi2_z(np.geomspace(1, 1e5, 4000), 1440)
    assert np.isfinite(z).all()
    assert (np.diff(z) > 0).all()
    assert np.abs(np.diff(z, 2)).max() < 0.005
    assert float(chi2_z(4000, 2)) == pytest.approx(-special.ndtri_exp(-2000), rel=1e-6)
