import math

import numpy as np
import pytest

from streammon.core.jsonable import jsonable
from streammon.stats.intermittency import (
    factorial_moment,
    hole_and_spike,
    moment_curve,
    value_intermittency,
)
from streammon.stats.intermittency.factorial import second_moments
from streammon.stats.intermittency.published import published_test
from streammon.stats.intermittency.scan import spike_or_hole_p
from streammon_drivers.errors import InputError

RUNS = np.random.default_rng(1).poisson([[3], [5], [9]], (3, 125))


def literal(runs, order, kind):
    terms = []
    for run, bin_ in np.ndindex(runs.shape):
        among = {"horizontal": runs[run], "vertical": runs[:, bin_], "mixed": runs}[kind]
        terms.append(math.perm(runs[run, bin_], order) / among.mean() ** order)
    return np.mean(terms)


def joined(runs, k):
    return runs[:, : runs.shape[1] // k * k].reshape(len(runs), -1, k).sum(axis=2)


@pytest.mark.parametrize("kind", ["horizontal", "vertical", "mixed"])
@pytest.mark.parametrize("order", [1, 2, 3, 7])
def test_moments_equal_equations_1_to_4(order, kind):
    assert factorial_moment(RUNS, order, kind) == pytest.approx(literal(RUNS, order, kind))
    assert factorial_moment(RUNS[0], order) == pytest.approx(literal(RUNS[:1], order, "mixed"))
    bins, moments = moment_curve(RUNS, order, kind)
    assert bins.tolist() == [62, 41, 31]
    assert moments == pytest.approx([literal(joined(RUNS, k), order, kind) for k in (2, 3, 4)])


@pytest.mark.parametrize("shift", [0, 1])
def test_the_fast_second_moments_equal_equation_4(shift):
    expected = [literal(joined(RUNS[:1, shift:], k), 2, "mixed") for k in (2, 3, 4)]
    assert second_moments(RUNS, shift)[0] == pytest.approx(expected)


def test_empty_runs_and_bins_have_no_moment():
    assert math.isnan(factorial_moment([0, 0]))
    assert factorial_moment([[4, 0, 2, 2], [0, 0, 0, 0]]) == factorial_moment([4, 0, 2, 2]) == 1
    assert factorial_moment([[2, 0], [2, 0]], kind="vertical") == 0.5


def test_beta_comes_from_two_fitted_lines():
    beta, _ = published_test(RUNS[0], RUNS[1:2], np.random.default_rng(1))
    fits = []
    for shift in (0, 1):
        curves = [[joined(RUNS[[run], shift:], k) for k in (2, 3, 4)] for run in (0, 1)]
        points = [[(c.size, literal(c, 2, "mixed")) for c in curve] for curve in curves]
        data, null = (np.polyfit(*np.log(curve).T, 1)[::-1] for curve in points)
        fits.append([*data, *(null - data)])
    assert beta == pytest.approx(np.mean(fits, axis=0))


@pytest.mark.parametrize(
    ("at", "hole", "spike", "beta_3"),
    [
        (0.2, 0.64, 0.08, -0.197),
        (0.2, 0.64, 0.02, -0.529),
        (1, 0.2, 0.02, -0.081),
        (2, 0.64, 0.02, -0.015),
    ],
)
def test_the_holes_and_spikes_of_table_2(at, hole, spike, beta_3):
    rng = np.random.default_rng(2)
    samples = (hole_and_spike(32_000, rng, at, hole, spike) for _ in range(25))
    results = [value_intermittency(sample, rng, 0.01) for sample in samples]
    assert np.mean([result.beta[3] for result in results]) == pytest.approx(beta_3, rel=0.25)
    assert all(result.published.p[3] < 0.05 and result.p < 1e-20 for result in results)


def test_the_null_of_table_2_is_never_rejected_as_published():
    rng = np.random.default_rng(3)
    results = [value_intermittency(rng.normal(size=32_000), rng, 0.01) for _ in range(10)]
    beta = np.mean([result.beta for result in results], axis=0)
    assert beta[0] == pytest.approx(0.84, abs=0.06)
    assert beta[3] == pytest.approx(0, abs=0.0005)
    assert min(result.published.p[3] for result in results) > 0.05


@pytest.mark.parametrize(
    ("draw", "sets"),
    [
        (lambda rng: rng.normal(size=1000), 30),
        (lambda rng: rng.random(3000), 12),
        (lambda rng: rng.gamma(2, size=5000), 12),
        (lambda rng: (rng.normal(0, 150, 20_000).round() * 125 / 256).round(3), 12),
    ],
    ids=["normal", "edges", "skewed", "rounded"],
)
def test_smooth_densities_give_uniform_p(draw, sets):
    rng = np.random.default_rng(4)
    p = [value_intermittency(draw(rng), rng).p for _ in range(sets)]
    assert np.mean(p) == pytest.approx(0.5, abs=3 / math.sqrt(12 * sets))
    assert min(p) > 0.001


SHAPES = {
    "converter": lambda rng, n: (rng.normal(512, 40, n).round() * 3.3 / 1023).round(3),
    "three digits": lambda rng, n: np.array([float(f"{v:.3g}") for v in rng.lognormal(2, 0.6, n)]),
    "pole": lambda rng, n: rng.chisquare(1, n) - 1,
    "two poles": lambda rng, n: rng.beta(0.5, 0.5, n),
    "clipped": lambda rng, n: rng.normal(size=n).clip(-1, 2),
    "long tails": lambda rng, n: rng.standard_cauchy(n),
    "differences": lambda rng, n: rng.normal(20, 3, n).round(1) - rng.normal(20, 3, n).round(1),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_grid_a_bound_or_a_long_tail_is_no_intermittency_and_hides_none(shape):
    rng = np.random.default_rng(11)
    assert all(spike_or_hole_p(np.sort(SHAPES[shape](rng, n))) > 0.05 for n in (200, 100_000))
    values = SHAPES[shape](rng, 5000)
    assert value_intermittency(values, rng).p > 0.01
    low, high = np.quantile(values, [0.55, 0.7])
    values[(values > low) & (values < high)] = low
    assert value_intermittency(values, rng).p < 1e-6


def test_a_code_for_no_reading_is_a_spike_though_it_is_the_greatest_value():
    rng = np.random.default_rng(12)
    values = np.where(rng.random(2000) < 0.05, 9999, rng.normal(20, 1, 2000))
    assert value_intermittency(values, rng).p < 1e-6


def test_the_result_depends_on_the_seed_and_not_on_the_unit():
    values = np.random.default_rng(5).normal(size=2000)
    first, second = (value_intermittency(x, np.random.default_rng(6)) for x in (values, values * 8))
    assert (first.beta, first.p, first.width * 8) == (second.beta, second.p, second.width)
    assert set(jsonable(first)) == {"events", "bins", "width", "beta", "p", "published"}
    assert np.all(np.diff(first.curve.ln_bins) >= 0)


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        (np.arange(99), "100 values"),
        (np.ones(500), "all the same"),
        (np.random.default_rng(7).binomial(200, 0.5, 10_000), "too coarse"),
    ],
)
def test_what_cannot_be_tested_has_a_reason(values, reason):
    result = value_intermittency(values, np.random.default_rng(8))
    assert reason in result.reason
    assert np.isnan([result.p, *result.beta]).all()


def test_the_generator_moves_the_hole_into_the_spike():
    moved = hole_and_spike(5000, np.random.default_rng(9), 1, 0.2, 0.02)
    plain = np.random.default_rng(9).standard_normal(5000)
    inside = (plain >= 1) & (plain < 1.2)
    assert (moved[~inside] == plain[~inside]).all()
    assert 0.98 <= moved[inside].min() < moved[inside].max() < 1


@pytest.mark.parametrize(
    "call",
    [
        lambda rng: value_intermittency([1, math.inf], rng),
        lambda rng: value_intermittency([1, 2], rng, width=0),
        lambda rng: hole_and_spike(10, rng, share=2),
        lambda rng: factorial_moment([1, -1]),
        lambda rng: factorial_moment([[1, 2], [3]]),
        lambda rng: factorial_moment([1, 2], order=0),
        lambda rng: factorial_moment([1, 2], kind="diagonal"),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(InputError):
        call(np.random.default_rng(10))
